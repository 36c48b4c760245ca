//! A request's body as a JSON document, with its text cut out.
//!
//! Nearly all of a large request is one string. Vector instructions find its end several times
//! sooner than the parser would, and unless it has escapes it is searched where it lies.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;

use super::json;
use crate::formats::is_clean;
use crate::model::{Alphabet, Code, Meter, Result, utf8};
use crate::simd::{Kernel, LANES, Level, Simd, prefetch};

/// A shorter body is left to the parser.
const LONG: usize = 16 << 10;
/// So many bytes are taken at a time. They fit the second-level cache.
const STEP: usize = 256 << 10;

pub(super) struct Document<'a> {
    whole: &'a [u8],
    /// The document with an empty `text` or `text_base64`, and the string that stood there.
    parts: Option<(Vec<u8>, Inline<'a>)>,
}

/// The content of a JSON string.
pub(super) struct Inline<'a> {
    pub utf8: Cow<'a, [u8]>,
    pub known: Known,
}

/// What was seen of a string while its end was looked for, and saves reading it once more.
#[derive(Clone, Copy, Default)]
pub(super) struct Known {
    pub is_ascii: bool,
    /// Whether it is `dna` that needs no cleaning.
    pub is_clean_dna: bool,
}

impl<'a> Document<'a> {
    pub fn new(whole: &'a [u8], level: Level, meter: &mut Meter) -> Result<Self> {
        let mut parts = None;
        if whole.len() >= LONG
            && let Some(string) = find_text(whole, meter)?
            && let Some((text, after)) = read_string(string, level, meter)?
        {
            let mut rest = Vec::new();
            append(&mut rest, &whole[..whole.len() - string.len()], meter)?;
            append(&mut rest, after, meter)?;
            parts = Some((rest, text));
        }
        Ok(Self { whole, parts })
    }

    pub fn parse<T: DeserializeOwned>(&self, meter: &mut Meter) -> Result<T> {
        match self.parts.as_ref().map(|(rest, _)| json::parse(rest, meter)) {
            // Such an error has a line and a column, which must be those in the whole body.
            Some(Err(error)) if error.kind() == Code::MalformedJson => {
                json::parse(self.whole, meter)
            }
            Some(outcome) => outcome,
            None => json::parse(self.whole, meter),
        }
    }

    /// The request's `text` or `text_base64`, given what was parsed for it.
    pub fn text(&self, parsed: String) -> Inline<'_> {
        match &self.parts {
            Some((_, text)) => Inline { utf8: Cow::Borrowed(&text.utf8), known: text.known },
            None => Inline { utf8: parsed.into_bytes().into(), known: Known::default() },
        }
    }
}

/// Takes off a byte-order mark, and decodes UTF-16. Anything else is taken for UTF-8, unchecked.
pub(super) fn decode<'a>(body: &'a [u8], meter: &mut Meter) -> Result<Cow<'a, [u8]>> {
    // JSON starts with an ASCII character, so a zero byte there gives UTF-16 away.
    let (encoding, mark) = Encoding::for_bom(body).unwrap_or(match body {
        [0, 1..=0x7f, ..] => (UTF_16BE, 0),
        [1..=0x7f, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let body = &body[mark..];
    if body.starts_with(b"\x1f\x8b") {
        return Err(Code::MalformedBody.because(
            "the body is gzip; say so with `Content-Encoding: gzip`, or upload a file to /v1/texts",
        ));
    }
    if encoding == UTF_8 {
        return Ok(Cow::Borrowed(body));
    }
    let (mut decoder, mut decoded) = (encoding.new_decoder_without_bom_handling(), Vec::new());
    meter.reserve(body.len())?;
    let mut buffer = vec![0; 2 * body.len().min(STEP) + 16];
    for (step, is_last) in body.chunks(STEP).map(|step| (step, false)).chain([(&[][..], true)]) {
        let (DecoderResult::InputEmpty, _, len) =
            decoder.decode_to_utf8_without_replacement(step, &mut buffer, is_last)
        else {
            let detail = "the body starts as UTF-16 but is not; save it as UTF-8";
            return Err(Code::MalformedBody.because(detail));
        };
        append(&mut decoded, &buffer[..len], meter)?;
    }
    Ok(decoded.into())
}

/// What follows the opening quote of `text` or `text_base64`. Only the request itself may have such
/// a field, so if one is found anywhere else the parser refuses the rest.
fn find_text<'a>(json: &'a [u8], meter: &mut Meter) -> Result<Option<&'a [u8]>> {
    const KEY: &[u8] = b"\"text";
    for at in memchr::memmem::find_iter(json, KEY) {
        let after = &json[at + KEY.len()..];
        let after = after.strip_prefix(b"_base64").unwrap_or(after).strip_prefix(b"\"");
        let value = after.and_then(|after| after.trim_ascii_start().strip_prefix(b":"));
        if let Some([b'"', string @ ..]) = value.map(<[u8]>::trim_ascii_start) {
            return Ok(Some(string));
        }
        meter.spend(50)?;
    }
    Ok(None)
}

/// The string at the front of `json`, and all from its closing quote on. `None` if it is malformed.
fn read_string<'a>(
    json: &'a [u8],
    level: Level,
    meter: &mut Meter,
) -> Result<Option<(Inline<'a>, &'a [u8])>> {
    let (mut unescaped, mut copied) = (Vec::new(), 0);
    let (mut at, mut known) = (0, Known { is_ascii: true, is_clean_dna: true });
    loop {
        match json.get(at) {
            Some(b'"') if copied == 0 => {
                return Ok(Some((Inline { utf8: json[..at].into(), known }, &json[at..])));
            }
            Some(b'"') => {
                append(&mut unescaped, &json[copied..at], meter)?;
                return Ok(Some((Inline { utf8: unescaped.into(), known }, &json[at..])));
            }
            Some(b'\\') => {
                let Some((character, len)) = unescape(&json[at..]) else { return Ok(None) };
                append(&mut unescaped, &json[copied..at], meter)?;
                unescaped.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
                known =
                    Known { is_ascii: known.is_ascii && character.is_ascii(), is_clean_dna: false };
                (at, copied) = (at + len, at + len);
                meter.spend(30)?;
            }
            None | Some(..0x20) => return Ok(None),
            Some(_) => {
                // No character has over four bytes. A longer run is not UTF-8, and is not followed.
                let step =
                    &json[at..utf8::boundary(&json[..json.len().min(at + STEP + 3)], at + STEP)];
                let (len, is_step_ascii) = level.run(PlainPrefix(step));
                if !is_step_ascii && simdutf8::basic::from_utf8(&step[..len]).is_err() {
                    return Ok(None);
                }
                known.is_ascii &= is_step_ascii;
                known.is_clean_dna =
                    known.is_clean_dna && is_clean(&step[..len], Alphabet::Dna, level);
                at += len;
                meter.spend(len / 4)?;
            }
        }
    }
}

/// The character of the escape at the front of `json`, and the escape's length.
fn unescape(json: &[u8]) -> Option<(char, usize)> {
    let code_unit = |escape: &[u8]| {
        let digits = escape.strip_prefix(b"\\u")?.iter();
        digits
            .map(|&digit| char::from(digit).to_digit(16))
            .try_fold(0, |unit, digit| Some(unit << 4 | digit? as u16))
    };
    let character = match json.get(1)? {
        same @ (b'"' | b'\\' | b'/') => char::from(*same),
        b'b' => '\x08',
        b'f' => '\x0c',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => {
            let units = json.chunks_exact(6).map_while(code_unit);
            let character = char::decode_utf16(units).next()?.ok()?;
            return Some((character, 6 * character.len_utf16()));
        }
    };
    Some((character, 2))
}

fn append(to: &mut Vec<u8>, bytes: &[u8], meter: &mut Meter) -> Result<()> {
    bytes.chunks(STEP).try_for_each(|step| {
        to.extend_from_slice(step);
        meter.spend(step.len())
    })
}

/// The length up to the first quote, backslash or control character, and whether that much is ASCII.
struct PlainPrefix<'k>(&'k [u8]);

impl Kernel for PlainPrefix<'_> {
    type Output = (usize, bool);

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> (usize, bool) {
        let ((chunks, rest), mut beyond_ascii) = (self.0.as_chunks::<LANES>(), 0);
        for (index, chunk) in chunks.iter().enumerate() {
            prefetch(chunk, 4096);
            let bytes = simd.load(chunk);
            let high = simd.at_least(bytes, simd.splat(0x80));
            let ends = simd.equal(bytes, simd.splat(b'"'))
                | simd.equal(bytes, simd.splat(b'\\'))
                | simd.at_least(simd.splat(0x1f), bytes);
            if ends != 0 {
                let len = ends.trailing_zeros();
                beyond_ascii |= high & ((1 << len) - 1);
                return (index * LANES + len as usize, beyond_ascii == 0);
            }
            beyond_ascii |= high;
        }
        let len = rest.iter().take_while(|byte| !matches!(byte, b'"' | b'\\' | ..0x20)).count();
        (chunks.len() * LANES + len, beyond_ascii == 0 && rest[..len].is_ascii())
    }
}

/// Panics unless [`read_string`] and the parser agree on the string that `json` would finish.
#[cfg(any(test, fuzzing))]
pub(super) fn compare_with_parser(json: &[u8]) {
    let quoted = [b"\"", json].concat();
    let mut parser = serde_json::Deserializer::from_slice(&quoted).into_iter::<String>();
    let expected = parser.next().and_then(Result::ok).map(|string| {
        (string.is_ascii(), string.into_bytes(), quoted.len() + 1 - parser.byte_offset())
    });
    for level in Level::available() {
        let found =
            read_string(json, level, &mut crate::model::Control::UNBOUNDED.meter()).unwrap();
        let found =
            found.map(|(text, after)| (text.known.is_ascii, text.utf8.to_vec(), after.len()));
        assert!(found == expected, "{:.300}", json.escape_ascii().to_string());
    }
}

#[test]
fn strings_are_read_as_the_parser_reads_them() {
    let long = "a".repeat(60) + "|" + &"中".repeat(30);
    let pieces = format!(
        r#"{long}|é|😀|\n|\"|\\|\/|\b\f\r\t|\u00e9|\u0041|\ud83d\ude00|a|"|\ud83d|\ude00|\x|\u12"#
    );
    let pieces: Vec<_> =
        pieces.split('|').map(str::as_bytes).chain([&b"\xff"[..], b"\xc3", b"\n"]).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    for case in 0..3000 {
        // Some cross the end of a step.
        let mut json = vec![b'a'; if case % 100 == 0 { STEP - rng.usize(..8) } else { 0 }];
        let choices = if rng.bool() { &pieces[..13] } else { &pieces };
        (0..rng.usize(..8)).for_each(|_| json.extend(*rng.choice(choices).unwrap()));
        json.extend(if case % 7 == 0 { &b""[..] } else { "\", \"é\"".as_bytes() }.repeat(12));
        compare_with_parser(&json);
    }
}
