//! The byte streams that the readers are stacked from.

use std::io::{self, Cursor, Read};

use crate::model::{Code, Error, Result};

pub(super) type Stream<'a> = Box<dyn Read + 'a>;

/// The next `len` bytes of `stream`, or all that it has. They stay in the stream.
pub(super) fn peek(stream: &mut Stream, len: usize) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    // A failure is put back too, so that it is met where the line is known.
    let rest = match stream.by_ref().take(len as u64).read_to_end(&mut head) {
        Ok(_) => std::mem::replace(stream, Box::new(io::empty())),
        Err(error) if head.is_empty() => return Err(failure(error, 1)),
        Err(error) => Box::new(Broken(Some(error))),
    };
    *stream = Box::new(Cursor::new(head.clone()).chain(rest));
    Ok(head)
}

struct Broken(Option<io::Error>);

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0.take().unwrap_or_else(|| io::ErrorKind::UnexpectedEof.into()))
    }
}

/// Why reading failed at `line`: an error of our own that was passed through, or a decoder's.
pub(super) fn failure(error: io::Error, line: u64) -> Error {
    match error.downcast::<Error>() {
        Ok(own) => own,
        Err(error) if error.raw_os_error().is_some() => {
            Code::Unavailable.because(format!("cannot read it: {error}"))
        }
        Err(error) => Error::invalid_file(
            line,
            format!(
                "the file is cut short, damaged, or packed beyond what is read ({error}); get it again, and send it with `curl -T FILE`, not `-d`"
            ),
        ),
    }
}
