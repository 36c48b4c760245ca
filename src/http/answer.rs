//! Writes a JSON answer of any size, within the job's memory and deadline.

use std::io;

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde::Serialize;

use crate::model::{Code, Control, Error, Meter, Result};
use crate::pool::{Memory, Worker};

/// The answer's memory stays claimed until the client has received it.
pub(super) fn write(
    worker: &Worker,
    control: Control,
    answer: &impl Serialize,
) -> Result<Response> {
    let mut writer = Answer { json: Vec::new(), meter: control.meter(), failure: None };
    if let Err(error) = serde_json::to_writer(&mut writer, answer) {
        return Err(writer.failure.unwrap_or_else(|| Code::Internal.because(error.to_string())));
    }
    let claimed =
        Claimed { _memory: worker.memory().split_off(writer.json.capacity()), json: writer.json };
    Ok(([(CONTENT_TYPE, "application/json")], Bytes::from_owner(claimed)).into_response())
}

/// A buffer that claims its memory, and minds the deadline, each time it grows.
struct Answer<'a> {
    json: Vec<u8>,
    meter: Meter<'a>,
    failure: Option<Error>,
}

impl Answer<'_> {
    #[cold]
    fn grow(&mut self, needed: usize) -> io::Result<()> {
        // The allocator keeps blocks of up to about a kilobyte at hand.
        let more = needed.max(self.json.capacity().clamp(1000, 4 << 20));
        if let Err(error) = self.meter.reserve(more).and_then(|()| self.meter.spend(3 * more)) {
            self.failure = Some(error);
            return Err(io::ErrorKind::Other.into());
        }
        self.json.reserve_exact(more);
        Ok(())
    }
}

impl io::Write for Answer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.len() > self.json.capacity() - self.json.len() {
            self.grow(bytes.len())?;
        }
        self.json.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Claimed {
    json: Vec<u8>,
    _memory: Memory,
}

impl AsRef<[u8]> for Claimed {
    fn as_ref(&self) -> &[u8] {
        &self.json
    }
}
