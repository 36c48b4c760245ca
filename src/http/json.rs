//! Parses JSON requests, with errors that name the field and the cure.

use std::fmt;
use std::io::{self, BufReader, Read};
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, DeserializeOwned, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::de::IoRead;

use crate::model::{Code, Error, Meter, Result};

/// So many bytes are parsed without a look at the deadline. More go through a reader, which is slower.
const AT_ONCE: usize = 2 << 20;
/// A byte of JSON becomes at most about so many: `0,` in a list is a number of eight bytes.
const GROWTH: usize = 4;

pub(super) fn parse<T: DeserializeOwned>(json: &[u8], meter: &mut Meter) -> Result<T> {
    let error = match deserialize(json, meter)? {
        Ok(Object(request)) => return Ok(request),
        Err(error) => error,
    };
    check_utf8(json)?;
    if !error.is_data() {
        return Err(malformed(&error));
    }
    deserialize::<IgnoredAny>(json, meter)?.map_err(|syntax| malformed(&syntax))?;
    // Tracking the path costs time, so only a request that has failed pays for it.
    let mut track = serde_path_to_error::Track::new();
    let _ = metered(json, meter, |parser| {
        Object::<T>::deserialize(serde_path_to_error::Deserializer::new(parser, &mut track))
    })?;
    Err(invalid(&track.path().to_string(), &error))
}

/// Fails if the job must stop, and gives the parser's verdict otherwise.
fn deserialize<T: DeserializeOwned>(
    json: &[u8],
    meter: &mut Meter,
) -> Result<serde_json::Result<T>> {
    if json.len() <= AT_ONCE {
        return Ok(serde_json::from_slice(json));
    }
    metered(json, meter, |parser| {
        let value = T::deserialize(&mut *parser)?;
        parser.end().map(|()| value)
    })
}

/// Runs `parse` within the job's deadline and memory. The caller claims what it keeps of the result.
fn metered<'a, 'm, T>(
    json: &'a [u8],
    meter: &Meter<'m>,
    parse: impl FnOnce(
        &mut serde_json::Deserializer<IoRead<BufReader<Metered<'a, 'm>>>>,
    ) -> serde_json::Result<T>,
) -> Result<serde_json::Result<T>> {
    let (control, reserved) = (meter.control, meter.control.host.reserved());
    let input = BufReader::new(Metered { json, meter: control.meter() });
    let verdict = parse(&mut serde_json::Deserializer::from_reader(input));
    control.host.release_to(reserved);
    match verdict {
        Err(error) if error.is_io() => {
            Err(io::Error::from(error).downcast().unwrap_or_else(|_| Error::panicked()))
        }
        verdict => Ok(verdict),
    }
}

struct Metered<'a, 'm> {
    json: &'a [u8],
    meter: Meter<'m>,
}

impl Read for Metered<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { json, meter } = self;
        let len = json.read(buffer)?;
        meter
            .reserve(GROWTH * len)
            .and_then(|()| meter.spend(10 * len))
            .map_err(io::Error::other)?;
        Ok(len)
    }
}

fn check_utf8(json: &[u8]) -> Result<()> {
    let Err(error) = simdutf8::compat::from_utf8(json) else { return Ok(()) };
    let valid = &json[..error.valid_up_to()];
    let line = 1 + memchr::memchr_iter(b'\n', valid).count();
    let column = valid.len() + 1 - memchr::memrchr(b'\n', valid).map_or(0, |at| at + 1);
    Err(Code::MalformedJson.because(format!(
        "the body is not UTF-8 at line {line} column {column}; save it as UTF-8, or send binary data in `text_base64`"
    )))
}

fn malformed(error: &serde_json::Error) -> Error {
    let message = error.to_string();
    let cure = if message.contains("control character") {
        "inside a string, write a newline as \\n and a tab as \\t"
    } else if message.contains("invalid escape") {
        r"inside a string, write a backslash as \\"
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
