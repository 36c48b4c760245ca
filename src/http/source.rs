//! Where a request's text comes from: the request itself, or the store.

use std::ops::Deref;
use std::sync::Arc;

use base64::Engine;
use base64::engine::DecodePaddingMode::Indifferent;
use base64::engine::{GeneralPurpose, GeneralPurposeConfig};

use super::job::Context;
use super::json::Borrowed;
use crate::engine::Session;
use crate::model::{Alphabet, Code, Error, Result, Text};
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
    Inline(Borrowed<'a>),
    Base64(Borrowed<'a>),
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
        text: Option<Borrowed<'a>>,
        base64: Option<Borrowed<'a>>,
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
            Origin::Inline(text) => {
                let alphabet = self.alphabet.unwrap_or(Alphabet::Unicode);
                Text::parse_under(&text.0, alphabet, context.app.engine.level(), session.control)
                    .map(Opened::Inline)
                    .map_err(in_field("text"))
            }
            Origin::Base64(encoded) => {
                session.control.meter().reserve(encoded.0.len())?;
                let (file, alphabet) =
                    (decode_base64(&encoded.0)?, self.alphabet.unwrap_or(Alphabet::Bytes));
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
fn decode_base64(encoded: &str) -> Result<Vec<u8>> {
    let standard = |byte| match byte {
        b'-' => b'+',
        b'_' => b'/',
        _ => byte,
    };
    let tidied = || {
        encoded.bytes().filter(|byte| !byte.is_ascii_whitespace()).map(standard).collect::<Vec<_>>()
    };
    BASE64.decode(encoded).or_else(|_| BASE64.decode(tidied())).map_err(|error| {
        Error::invalid(
            "text_base64",
            format!("this is not base64 ({error}); encode the file with `base64 -w0 FILE`"),
        )
    })
}
