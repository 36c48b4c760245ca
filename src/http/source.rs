//! Where a request's text comes from: the request itself, or the store.

use std::ops::Deref;
use std::sync::Arc;

use base64::engine::DecodePaddingMode::Indifferent;
use base64::engine::{GeneralPurpose, GeneralPurposeConfig};
use base64::{DecodeError, Engine};

use super::document::Inline;
use super::job::Context;
use crate::engine::Session;
use crate::model::{Alphabet, Code, Error, Meter, Result, Text};
use crate::store::{Loaded, TextId, Wait};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(Indifferent),
);

pub(super) struct Source<'a> {
    origin: Origin<'a>,
    alphabet: Option<Alphabet>,
}

enum Origin<'a> {
    Inline(Inline<'a>),
    Base64(Inline<'a>),
    Stored(TextId),
}

/// A text that is ready to be searched.
pub(super) enum Opened<'a> {
    Inline(Text<'a>),
    Stored(Arc<Loaded>),
}

impl<'a> Deref for Opened<'a> {
    type Target = Text<'a>;

    fn deref(&self) -> &Text<'a> {
        match self {
            Self::Inline(text) => text,
            Self::Stored(loaded) => &loaded.text,
        }
    }
}

impl<'a> Source<'a> {
    pub fn new(
        text: Option<Inline<'a>>,
        base64: Option<Inline<'a>>,
        id: Option<String>,
        alphabet: Option<Alphabet>,
    ) -> Result<Self> {
        let origin = match (text, base64, id) {
            (Some(text), None, None) => Origin::Inline(text),
            (None, Some(base64), None) => Origin::Base64(base64),
            (None, None, Some(id)) => Origin::Stored(TextId::new(&id, "text_id")?),
            _ => {
                return Err(Error::invalid(
                    "text",
                    "give exactly one of `text`, `text_base64` and `text_id`",
                ));
            }
        };
        Ok(Self { origin, alphabet })
    }

    /// What an export calls a text that has no records.
    pub fn name(&self) -> String {
        match &self.origin {
            Origin::Stored(id) => id.to_string(),
            _ => "text".to_owned(),
        }
    }

    pub fn open(&self, context: &Context, session: Session) -> Result<Opened<'_>> {
        let in_field = |field| {
            move |error: Error| {
                if matches!(error.kind(), Code::InvalidFile | Code::TextNotFound) {
                    error.in_field(field)
                } else {
                    error
                }
            }
        };
        match &self.origin {
            Origin::Inline(text)
                if text.known.is_clean_dna && self.alphabet == Some(Alphabet::Dna) =>
            {
                Ok(Opened::Inline(Text::borrowed(Alphabet::Dna, &text.utf8)))
            }
            Origin::Inline(text) => {
                let alphabet = self.alphabet.unwrap_or(Alphabet::Unicode);
                Text::parse_under(&text.utf8, alphabet, context.app.engine.level(), session.control)
                    .map(|parsed| {
                        Opened::Inline(if text.known.is_ascii {
                            parsed.all_ascii()
                        } else {
                            parsed
                        })
                    })
                    .map_err(in_field("text"))
            }
            Origin::Base64(encoded) => {
                let file = decode_base64(&encoded.utf8, &mut session.control.meter())?;
                let alphabet = self.alphabet.unwrap_or(Alphabet::Bytes);
                let text = match alphabet {
                    Alphabet::Bytes => Ok(Text::shared(alphabet, file.into())),
                    _ => Text::read_under(
                        &file[..],
                        Some(alphabet),
                        context.app.max_text,
                        session.control,
                    ),
                };
                text.map(Opened::Inline).map_err(in_field("text_base64"))
            }
            Origin::Stored(id) => {
                let loaded = context
                    .worker
                    .wait(context.app.store.open(id))?
                    .map_err(in_field("text_id"))?;
                match (self.alphabet, loaded.text.alphabet()) {
                    (Some(asked), stored) if asked != stored => {
                        let detail = format!(
                            "`{id}` is stored as {stored}; leave `alphabet` out, or upload it with `?alphabet={asked}`"
                        );
                        Err(Error::invalid("alphabet", detail))
                    }
                    _ => Ok(Opened::Stored(loaded)),
                }
            }
        }
    }
}

/// Takes wrapped lines, the URL-safe alphabet and missing padding too.
fn decode_base64(encoded: &[u8], meter: &mut Meter) -> Result<Vec<u8>> {
    const STEP: usize = 256 << 10;
    let standard = |&byte: &u8| match byte {
        b'-' => b'+',
        b'_' => b'/',
        _ => byte,
    };
    meter.reserve(encoded.len())?;
    let (mut file, mut digits, mut done) = (Vec::with_capacity(encoded.len()), Vec::new(), 0);
    for (index, step) in encoded.chunks(STEP).enumerate() {
        digits.extend(step.iter().map(standard));
        if step.iter().min() <= Some(&b' ') {
            digits.retain(|byte| !byte.is_ascii_whitespace());
        }
        // The last group, which may have padding, waits for the last step.
        let is_last = (index + 1) * STEP >= encoded.len();
        let ready = if is_last { digits.len() } else { digits.len().saturating_sub(1) / 4 * 4 };
        let decoded = match digits[..ready] {
            [.., b'='] if !is_last => Err(DecodeError::InvalidByte(ready - 1, b'=')),
            _ => BASE64.decode_vec(&digits[..ready], &mut file),
        };
        decoded.map_err(|error| not_base64(&error, done))?;
        done += digits.drain(..ready).len();
        meter.spend(2 * step.len())?;
    }
    Ok(file)
}

/// `done` is the number of digits before those that `error` is about.
fn not_base64(error: &DecodeError, done: usize) -> Error {
    let cause = match *error {
        DecodeError::InvalidByte(offset, byte) => {
            format!("it has `{}` after {} digits", byte.escape_ascii(), done + offset)
        }
        _ => "its last group of digits is cut short or wrong".to_owned(),
    };
    Error::invalid(
        "text_base64",
        format!("this is not base64: {cause}; encode the file with `base64 -w0 FILE`"),
    )
}
