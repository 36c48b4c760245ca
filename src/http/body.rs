//! Receives a request's body: whole for JSON, and as a stream for an upload.

use std::borrow::Cow;
use std::io::{self, BufReader, Read, Write};
use std::ops::Deref;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use bytes::{Buf, Bytes};
use bytesize::ByteSize;
use flate2::bufread::MultiGzDecoder;
use http_body_util::BodyExt;
use hyper::body::Body as _;
use memmap2::MmapMut;

use crate::model::{Code, Control, Error, Host, Result};
use crate::pool::{Memory, Worker};
use crate::store::Wait;

/// A body counts this many times against the memory: itself, a copy while it is taken apart, and the
/// strings that are parsed from it.
const COPIES: usize = 3;
/// A client must send this much within each `--client-timeout`.
const PACE: usize = 64 << 10;

/// A whole request body, as it was sent.
#[derive(Clone)]
pub(super) struct Received {
    bytes: Bytes,
    is_gzipped: bool,
    limit: usize,
}

impl Received {
    /// Refuses a body of a declared length before reading any of it.
    pub async fn read(
        headers: &HeaderMap,
        mut body: Paced,
        limit: usize,
        memory: &Memory,
    ) -> Result<Self> {
        let is_gzipped = is_gzipped(headers)?;
        let declared = usize::try_from(body.declared_length()).unwrap_or(usize::MAX);
        if declared > limit {
            return Err(too_large(limit));
        }
        // Memory is claimed as the bytes arrive, so that a client cannot hold it by promising them.
        memory.check(COPIES * declared)?;
        if let Some(mut map) = map_huge_pages(declared) {
            let mut room = &mut map[..declared];
            while let Some(chunk) = body.next_chunk().await? {
                memory.claim(COPIES * chunk.len())?;
                room.write_all(&chunk).map_err(|_| too_large(declared))?;
            }
            return Ok(Self { bytes: Bytes::from_owner(map).slice(..declared), is_gzipped, limit });
        }
        let mut bytes = Vec::with_capacity(declared);
        while let Some(chunk) = body.next_chunk().await? {
            if bytes.len() + chunk.len() > limit {
                return Err(too_large(limit));
            }
            memory.claim(COPIES * chunk.len())?;
            bytes.extend_from_slice(&chunk);
        }
        Ok(Self { bytes: bytes.into(), is_gzipped, limit })
    }

    /// The body without its gzip, if it had any. `control` is given as much of it as there is so far.
    pub fn inflate<'c>(&self, control: impl Fn(&[u8]) -> Control<'c>) -> Result<Cow<'_, [u8]>> {
        const STEP: usize = 256 << 10;
        if !self.is_gzipped {
            return Ok(Cow::Borrowed(self));
        }
        let (mut decoder, mut inflated) = (MultiGzDecoder::new(&self[..]), Vec::new());
        loop {
            let mut meter = control(&inflated).meter();
            meter.reserve(COPIES * STEP)?;
            meter.check()?;
            match (&mut decoder).take(STEP as u64).read_to_end(&mut inflated) {
                Ok(0) => return Ok(Cow::Owned(inflated)),
                Ok(_) if inflated.len() > self.limit => return Err(too_large(self.limit)),
                Ok(_) => {}
                Err(error) => {
                    let detail = format!(
                        "the body is not whole gzip ({error}); send it with `--data-binary`, or drop `Content-Encoding`"
                    );
                    return Err(Code::MalformedBody.because(detail));
                }
            }
        }
    }
}

impl Deref for Received {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Memory for a large body. On ordinary pages, the faults would take longer than the transfer.
fn map_huge_pages(len: usize) -> Option<MmapMut> {
    const HUGE_PAGE: usize = 2 << 20;
    let map =
        (len >= 2 * HUGE_PAGE).then(|| MmapMut::map_anon(len.next_multiple_of(HUGE_PAGE)))?.ok()?;
    #[cfg(target_os = "linux")]
    map.advise(memmap2::Advice::HugePage).ok()?;
    Some(map)
}

/// An upload's body, read from a worker as it arrives.
pub(super) struct Streamed<'a> {
    body: Paced,
    chunk: Bytes,
    worker: &'a Worker,
}

impl<'a> Streamed<'a> {
    pub fn open(body: Paced, is_gzipped: bool, worker: &'a Worker) -> Box<dyn Read + 'a> {
        let streamed = Self { body, chunk: Bytes::new(), worker };
        if is_gzipped {
            Box::new(MultiGzDecoder::new(BufReader::with_capacity(64 << 10, streamed)))
        } else {
            Box::new(streamed)
        }
    }
}

impl Read for Streamed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.is_empty() {
            let next =
                self.worker.give_way().and_then(|()| self.worker.wait(self.body.next_chunk())?);
            let Some(chunk) = next.map_err(io::Error::other)? else { return Ok(0) };
            self.chunk = chunk;
        }
        (&mut self.chunk).reader().read(buffer)
    }
}

/// A form would be stored with its boundaries and headers as part of the text.
pub(super) fn refuse_form(headers: &HeaderMap) -> Result<()> {
    if headers
        .get(CONTENT_TYPE)
        .is_some_and(|value| value.as_bytes().starts_with(b"multipart/form-data"))
    {
        return Err(Code::MalformedBody
            .because("the body is a form; send the file itself, with `curl -T FILE`"));
    }
    Ok(())
}

/// A body that must keep coming.
pub(super) struct Paced {
    body: Body,
    patience: Duration,
    /// Since the last [`PACE`] bytes were complete. Time in which nobody asks for more does not count.
    waited: Duration,
    received: usize,
}

impl Paced {
    pub fn new(body: Body, patience: Duration) -> Self {
        Self { body, patience, waited: Duration::ZERO, received: 0 }
    }

    /// The `Content-Length`, or 0 if there is none.
    pub fn declared_length(&self) -> u64 {
        self.body.size_hint().lower()
    }

    async fn next_chunk(&mut self) -> Result<Option<Bytes>> {
        if self.body.is_end_stream() {
            return Ok(None);
        }
        let started = Instant::now();
        let Ok(frame) =
            tokio::time::timeout(self.patience.saturating_sub(self.waited), self.body.frame())
                .await
        else {
            let detail = format!(
                "the body came at under {} in {:?}; send it faster, or raise `--client-timeout`",
                ByteSize(PACE as u64),
                self.patience
            );
            return Err(Code::MalformedBody.because(detail));
        };
        let frame = frame
            .transpose()
            .map_err(|_| Code::MalformedBody.because("the body ended early; send it again"))?;
        let chunk = frame.map(|frame| frame.into_data().unwrap_or_default());
        self.received += chunk.as_ref().map_or(0, Bytes::len);
        self.waited += started.elapsed();
        if self.received >= PACE {
            (self.received, self.waited) = (0, Duration::ZERO);
        }
        Ok(chunk)
    }
}

pub(super) fn is_gzipped(headers: &HeaderMap) -> Result<bool> {
    match headers
        .get(CONTENT_ENCODING)
        .map(|value| value.as_bytes().to_ascii_lowercase())
        .as_deref()
    {
        None | Some(b"identity") => Ok(false),
        Some(b"gzip" | b"x-gzip") => Ok(true),
        Some(_) => {
            Err(Code::MalformedBody
                .because("that `Content-Encoding` is not read; use gzip, or none"))
        }
    }
}

fn too_large(limit: usize) -> Error {
    Code::TooLarge.because(format!(
        "the body is over the limit of {} ({limit} bytes); upload the text to /v1/texts, or raise `--max-body`",
        ByteSize(limit as u64)
    ))
}
