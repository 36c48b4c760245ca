//! Turns UTF-16 into UTF-8, and drops a byte-order mark.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::stream::Stream;

/// The encoding that a byte-order mark at the start of `head` declares.
pub(super) fn marked(head: &[u8]) -> Option<&'static Encoding> {
    let is_utf32 = head.starts_with(b"\xff\xfe\0\0");
    Encoding::for_bom(head).filter(|_| !is_utf32).map(|(encoding, _)| encoding)
}

/// UTF-16 without a mark, which shows by the zero bytes of its first few characters, if ASCII.
pub(super) fn unmarked(head: &[u8]) -> Option<&'static Encoding> {
    let pairs = head.as_chunks::<2>().0.iter().take(4);
    let is = |unit: fn([u8; 2]) -> u16| {
        pairs.len() > 1 && pairs.clone().all(|&pair| matches!(unit(pair), 9..0x7f))
    };
    [(UTF_16LE, is(u16::from_le_bytes)), (UTF_16BE, is(u16::from_be_bytes))]
        .into_iter()
        .find_map(|(encoding, is)| is.then_some(encoding))
}

/// The start of a stream in UTF-8, unless it is not valid in `encoding`.
pub(super) fn preview(head: &[u8], encoding: &'static Encoding) -> Option<String> {
    let mut text = String::with_capacity(3 * head.len() + 16);
    let (result, _) = encoding
        .new_decoder_with_bom_removal()
        .decode_to_string_without_replacement(head, &mut text, false);
    (result == DecoderResult::InputEmpty).then_some(text)
}

/// `stream`, which starts with a mark if `encoding` is UTF-8, as UTF-8 without one.
pub(super) fn to_utf8<'a>(
    mut stream: Stream<'a>,
    encoding: &'static Encoding,
) -> io::Result<Stream<'a>> {
    if encoding == UTF_8 {
        stream.read_exact(&mut [0; 3])?;
        return Ok(stream);
    }
    let (inner, decoder) =
        (BufReader::with_capacity(64 << 10, stream), Some(encoding.new_decoder_with_bom_removal()));
    Ok(Box::new(Utf16 { inner, decoder, decoded: Cursor::default() }))
}

/// Text that should be UTF-8, but may be in the code page of Western Windows, a superset of Latin-1.
pub(super) fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

struct Utf16<'a> {
    inner: BufReader<Stream<'a>>,
    /// `None` after the end.
    decoder: Option<Decoder>,
    /// The decoder needs room for a whole character, however little the caller asks for.
    decoded: Cursor<String>,
}

impl Read for Utf16<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty()
            && let Some(decoder) = &mut self.decoder
        {
            let input = self.inner.fill_buf()?;
            let (is_last, mut text) =
                (input.is_empty(), String::with_capacity(2 * input.len() + 16));
            let (result, read) =
                decoder.decode_to_string_without_replacement(input, &mut text, is_last);
            self.inner.consume(read);
            self.decoded = Cursor::new(text);
            if let DecoderResult::Malformed(..) = result {
                return Err(io::Error::new(io::ErrorKind::InvalidData, "it is not valid UTF-16"));
            } else if is_last {
                self.decoder = None;
            }
        }
        self.decoded.read(buffer)
    }
}
