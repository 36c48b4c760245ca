//! Parses JSON requests, with errors that name the field and the cure.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::model::{Code, Error, Result};
use crate::simd::{Kernel, Level, Simd, prefetch};

/// Decodes UTF-8 or UTF-16, with a byte-order mark or without. UTF-8 is not copied.
pub(super) fn decode(body: &[u8]) -> Result<Cow<'_, str>> {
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
    if encoding != UTF_8 {
        let decoded = encoding.decode_without_bom_handling_and_without_replacement(body);
        return decoded.ok_or_else(|| {
            Code::MalformedBody.because("the body starts as UTF-16 but is not; save it as UTF-8")
        });
    }
    simdutf8::compat::from_utf8(body).map(Cow::Borrowed).map_err(|error| {
        let valid = &body[..error.valid_up_to()];
        let line = 1 + memchr::memchr_iter(b'\n', valid).count();
        let column = valid.len() + 1 - memchr::memrchr(b'\n', valid).map_or(0, |at| at + 1);
        Code::MalformedJson.because(format!(
            "the body is not UTF-8 at line {line} column {column}; save it as UTF-8, or send binary data in `text_base64`"
        ))
    })
}

/// Cuts a long `text` without escapes out of a request. Returns the request with an empty one, and
/// that text: vector instructions find its end several times sooner than the parser would.
pub(super) fn lift_text(json: &str, level: Level) -> Option<(String, &str)> {
    const LONG: usize = 256 << 10;
    // Quotes that are not escaped make this a key, and only the request itself has such a field.
    let key = memchr::memmem::find(json.as_bytes().get(..LONG)?, b"\"text\"")?;
    let value = json[key + 6..]
        .trim_ascii_start()
        .strip_prefix(':')?
        .trim_ascii_start()
        .strip_prefix('"')?;
    let (text, after) = value.split_at(level.run(PlainPrefix(value.as_bytes())));
    (after.starts_with('"') && text.len() >= LONG)
        .then(|| ([&json[..json.len() - value.len()], after].concat(), text))
}

/// The length up to the first quote, backslash or control character.
struct PlainPrefix<'k>(&'k [u8]);

impl Kernel for PlainPrefix<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let mut len = 0;
        for chunk in self.0.as_chunks().0 {
            prefetch(chunk, 4096);
            let bytes = simd.load(chunk);
            if simd.equal(bytes, simd.splat(b'"'))
                | simd.equal(bytes, simd.splat(b'\\'))
                | simd.at_least(simd.splat(0x1f), bytes)
                != 0
            {
                break;
            }
            len += chunk.len();
        }
        len + self.0[len..].iter().take_while(|byte| !matches!(byte, b'"' | b'\\' | ..0x20)).count()
    }
}

pub(super) fn parse<'a, T: Deserialize<'a>>(json: &'a str) -> Result<T> {
    match serde_json::from_str(json) {
        Ok(Object(request)) => Ok(request),
        Err(error) if !error.is_data() => Err(malformed(&error)),
        Err(error) => Err(match serde_json::from_str::<IgnoredAny>(json) {
            Err(syntax) => malformed(&syntax),
            // Tracking the path costs time, so only a request that has failed pays for it.
            Ok(_) => {
                let tracked = serde_path_to_error::deserialize::<_, Object<T>>(
                    &mut serde_json::Deserializer::from_str(json),
                );
                invalid(
                    &tracked.err().map(|error| error.path().to_string()).unwrap_or_default(),
                    &error,
                )
            }
        }),
    }
}

fn malformed(error: &serde_json::Error) -> Error {
    let message = error.to_string();
    let cure = if message.contains("control character") {
        "inside a string, write a newline as \\n and a tab as \\t"
    } else if message.contains("hex escape") {
        "a string has half of a surrogate pair; cut strings between whole characters"
    } else {
        r#"send one object, such as {"text":"banana","pattern":"ana"}"#
    };
    Code::MalformedJson.because(format!("the body is not JSON: {message}; {cure}"))
}

/// The one of `known` that `name` was most likely meant to be.
fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    const SYNONYMS: [(&str, &str); 5] = [
        ("mismatch", "k"),
        ("distance", "k"),
        ("query", "pattern"),
        ("seq", "text"),
        ("max", "limit"),
    ];
    let name = name.to_lowercase();
    let synonym = SYNONYMS.iter().find(|(word, _)| name.contains(word)).map(|&(_, field)| field);
    let likeness =
        |known| if Some(known) == synonym { 1.0 } else { strsim::jaro_winkler(&name, known) };
    known
        .map(|known| (known, likeness(known)))
        .filter(|&(_, likeness)| likeness > 0.7)
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(known, _)| known)
}

/// Rewords a complaint of serde's about the value at `path`.
fn invalid(path: &str, error: &dyn fmt::Display) -> Error {
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(&message[..], |(message, _)| message);
    let quoted = |prefix: &str| message.strip_prefix(prefix)?.strip_suffix('`');
    let within = |name: &str| if path == "." { name.to_owned() } else { format!("{path}.{name}") };
    let path = format!("{path:.200}");

    if let Some((name, known)) =
        quoted("unknown field `").and_then(|rest| rest.rsplit_once("`, expected "))
    {
        let (name, known) = (format!("{name:.60}"), known.split('`').skip(1).step_by(2));
        let guess = nearest(&name, known.clone())
            .map_or(".".to_owned(), |known| format!("; did you mean `{known}`?"));
        let known = known.collect::<Vec<_>>().join(", ");
        Error::invalid(
            path,
            format!("there is no field `{name}` here{guess} The fields are {known}"),
        )
    } else if let Some(name) = quoted("missing field `") {
        Error::invalid(within(name), format!("`{}` is missing; add it", within(name)))
    } else if let Some(name) = quoted("duplicate field `") {
        Error::invalid(within(name), format!("`{}` is given twice; keep one", within(name)))
    } else if let Some(detail) = message.strip_prefix(TOO_LONG) {
        Error::too_large(&path, format!("`{path}` {detail}"))
    } else if let Some((found, expected)) = message
        .strip_prefix("invalid ")
        .and_then(|rest| rest.split_once(": ")?.1.rsplit_once(", expected "))
    {
        let expected = match expected {
            "u64" => "a whole number, 0 or more, written without a point",
            "i64" => "a whole number, written without a point",
            "a boolean" => "true or false",
            "a character" => "exactly one character",
            other => other,
        };
        match &path[..] {
            "." => {
                Code::InvalidRequest.because(format!("the body must be an object, not {found:.60}"))
            }
            _ => Error::invalid(&path, format!("`{path}` must be {expected}, not {found:.60}")),
        }
    } else {
        Error::invalid(&path, format!("`{path}`: {message:.300}"))
    }
}

/// A string that is borrowed from the body unless it has escapes.
#[derive(Deserialize)]
#[serde(transparent)]
pub(super) struct Borrowed<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// A struct that must be written as an object. serde alone would take a list of its fields too.
pub(super) struct Object<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Fields<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Fields<T> {
            type Value = T;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an object such as {\"pattern\": \"ACGT\"}")
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
                T::deserialize(MapAccessDeserializer::new(map))
            }
        }

        deserializer.deserialize_map(Fields(PhantomData)).map(Object)
    }
}

/// Marks the one complaint that is about size.
const TOO_LONG: &str = "too long: ";

/// A list that is refused as soon as it passes `MOST` items, before it can fill the memory.
pub(super) struct List<T, const MOST: usize>(pub Vec<T>);

impl<T, const MOST: usize> From<List<T, MOST>> for Vec<T> {
    fn from(list: List<T, MOST>) -> Self {
        list.0
    }
}

impl<'de, T: Deserialize<'de>, const MOST: usize> Deserialize<'de> for List<T, MOST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de, T: Deserialize<'de>, const MOST: usize> Visitor<'de> for List<T, MOST> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element()? {
            if self.0.len() == MOST {
                return Err(de::Error::custom(format!(
                    "{TOO_LONG}has at most {MOST} items; split the job"
                )));
            }
            self.0.push(item);
        }
        Ok(self)
    }
}
