//! Recognises compression by content, and undoes it.

use std::io::{self, Read};

use super::stream::{Stream, failure, peek};
use crate::model::{Meter, Result};

/// The memory that a decoder may take: enough for `xz -9` and `zstd --long`.
const LARGE_WINDOW: usize = 128 << 20;
/// Where that cannot be spared: enough for the default levels of both.
const SMALL_WINDOW: usize = 16 << 20;
/// A gzip member ends with its checksum and its length, which are zero only if it is empty.
const EMPTY_MEMBER_END: [u8; 8] = [0; 8];

/// Takes one layer of compression off `stream`. False if there is none.
pub(super) fn unwrap(stream: &mut Stream, meter: &mut Meter) -> Result<bool> {
    let head = peek(stream, 16)?;
    let inner = std::mem::replace(stream, Box::new(io::empty()));
    *stream = match head[..] {
        [0x1f, 0x8b, 8, 4, _, _, _, _, _, _, _, _, b'B', b'C', ..] => {
            Box::new(flate2::read::MultiGzDecoder::new(WholeBgzf { inner, tail: Vec::new() }))
        }
        [0x1f, 0x8b, 8, ..] | [0x1f, 0x8b] => Box::new(flate2::read::MultiGzDecoder::new(inner)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::new(inner).map_err(|error| failure(error, 1))?;
            decoder
                .window_log_max(claim_window(meter)?.ilog2())
                .map_err(|error| failure(error, 1))?;
            Box::new(decoder)
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            let decoder = liblzma::stream::Stream::new_stream_decoder(
                claim_window(meter)? as u64,
                liblzma::stream::CONCATENATED,
            );
            Box::new(liblzma::read::XzDecoder::new_stream(
                inner,
                decoder.map_err(|error| failure(error.into(), 1))?,
            ))
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => {
            meter.reserve(4 << 20)?;
            Box::new(bzip2::read::MultiBzDecoder::new(inner))
        }
        _ => {
            *stream = inner;
            return Ok(false);
        }
    };
    Ok(true)
}

fn claim_window(meter: &mut Meter) -> Result<usize> {
    if meter.reserve_spare(LARGE_WINDOW) {
        Ok(LARGE_WINDOW)
    } else {
        meter.reserve(SMALL_WINDOW).map(|()| SMALL_WINDOW)
    }
}

/// A BGZF file that is cut between two members is still valid gzip. It only lacks the empty
/// member with which every whole one ends.
struct WholeBgzf<'a> {
    inner: Stream<'a>,
    tail: Vec<u8>,
}

impl Read for WholeBgzf<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.tail.extend_from_slice(&buffer[len.saturating_sub(EMPTY_MEMBER_END.len())..len]);
        self.tail.drain(..self.tail.len().saturating_sub(EMPTY_MEMBER_END.len()));
        if len == 0 && !buffer.is_empty() && self.tail != EMPTY_MEMBER_END {
            return Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                "it lacks the end marker of BGZF",
            ));
        }
        Ok(len)
    }
}
