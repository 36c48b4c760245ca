//! The fields that the routes share, and their way from JSON into a [`Query`].
//!
//! Client generators stumble over schemas that include one another, so each route has one plain
//! struct. [`request!`] builds it from groups of fields, and each field is written down once.

use serde::{Deserialize, Deserializer, de};
use utoipa::openapi::{ObjectBuilder, RefOr, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use super::job::Context;
use super::json::{List, Object};
use crate::formats;
use crate::model::{self, Error, Named, Query, Result, limits};

/// Declares a request that has a text, patterns, the options of the groups named, and fields of
/// its own. Each option sets the field of [`Query`] that has its name.
macro_rules! request {
    ($(#[$meta:meta])* struct $name:ident: $($group:ident),+ { $($own:tt)* }) => {
        request!(@add [$($group)+] {} [$(#[$meta])* $name { $($own)* }]);
    };
    (@add [algorithm $($rest:ident)*] { $($options:tt)* } $head:tt) => {
        request!(@add [$($rest)*] { $($options)*
            /// A name from `GET /v1/algorithms`, which then runs or is refused. Default: `auto`.
            algorithm: (String),
        } $head);
    };
    (@add [symbols $($rest:ident)*] { $($options:tt)* } $head:tt) => {
        request!(@add [$($rest)*] { $($options)*
            /// One character that, in a pattern, matches any symbol. Without it `?` and `*` are literals. Not for `bytes`.
            #[schema(value_type = Option<String>, min_length = 1, max_length = 1)]
            wildcard: (char),
            /// Whether `wildcard` also matches anything where it stands in the text. Default: false.
            wildcard_in_text: (bool),
            /// `unicode`: simple one-to-one case folding, so positions never shift. `bytes`: ASCII letters. Default: false.
            ignore_case: (bool),
            strand: (super::request::Strands),
            ambiguity: (super::request::Ambiguity),
            /// `protein` only: I, L and J are one letter. Default: false.
            i_equals_l: (bool),
            /// Whether a window may cross the end of its record; its `end` is then past the record's length. Default: false.
            circular: (bool),
        } $head);
    };
    (@add [matches $($rest:ident)*] { $($options:tt)* } $head:tt) => {
        request!(@add [$($rest)*] { $($options)*
            /// The most mismatches allowed. At the pattern's length, every window matches. Default: 0.
            k: (u64),
            /// Pattern offsets that may not mismatch. Negative ones count from the end: `[-3, -2, -1]` is a PAM or a primer's 3′ end.
            #[schema(value_type = Option<Vec<i64>>)]
            locked: ($crate::http::request::Offsets),
            unit: (super::request::Unit),
            /// Adds `matched` and `mismatch_offsets` to each match. Default: false.
            details: (bool),
            /// Adds up to this many symbols `before` and `after` each match. Default: 0.
            #[schema(maximum = 1_000_000)]
            context: (u64),
        } $head);
    };
    (@add [listing $($rest:ident)*] { $($options:tt)* } $head:tt) => {
        request!(@add [$($rest)*] { $($options)*
            /// The most matches to list; 0 gives counts only. Default: 10,000.
            #[schema(maximum = 1_000_000)]
            limit: (u64),
            order: (super::request::Order),
        } $head);
    };
    (@add [] { $($(#[$($attribute:tt)*])* $option:ident: ($($type:tt)+),)+ } [$(#[$meta:meta])* $name:ident { $($own:tt)* }]) => {
        #[derive(serde::Deserialize, utoipa::ToSchema)]
        #[serde(deny_unknown_fields)]
        $(#[$meta])*
        pub(super) struct $name {
            /// The text itself. For `dna` and `protein`: bare sequence, FASTA or FASTQ. Give exactly one of `text`, `text_base64` and `text_id`.
            text: Option<String>,
            /// A file's bytes in base64, read as an upload is.
            text_base64: Option<String>,
            /// The id of a stored text.
            text_id: Option<String>,
            alphabet: Option<super::request::Alphabet>,
            /// The pattern; for `bytes` in hex, with `?` for any nibble. Give exactly one of `pattern` and `patterns`.
            pattern: Option<String>,
            /// Several patterns. Lengths may differ and names may repeat.
            #[schema(value_type = Option<Vec<super::request::Pattern>>, min_items = 1)]
            patterns: Option<$crate::http::request::Patterns>,
            $($(#[$($attribute)*])* $option: Option<$($type)+>,)+
            $($own)*
            /// The deadline in milliseconds, time in the queue included. Default: 30,000.
            #[schema(minimum = 1)]
            timeout_ms: Option<u64>,
        }

        impl $name {
            /// Takes out everything but the request's own fields.
            fn take<'a>(&mut self, context: &$crate::http::job::Context<'a>) -> $crate::model::Result<($crate::http::source::Source<'a>, $crate::model::Query)> {
                let alphabet = self.alphabet.map(Into::into);
                let [text, base64] = [self.text.take(), self.text_base64.take()].map(|parsed| Some(context.document.text(parsed?)));
                let source = $crate::http::source::Source::new(text, base64, self.text_id.take(), alphabet)?;
                let mut query = $crate::http::request::query(self.pattern.take(), self.patterns.take(), context)?;
                $(if let Some(value) = self.$option.take() {
                    query.$option = value.into();
                })+
                Ok((source, query))
            }
        }
    };
}
pub(super) use request;

/// Declares the JSON form of an enum of the model.
macro_rules! choices {
    ($($name:ident($model:ty): $description:literal;)+) => {$(
        #[derive(Clone, Copy)]
        pub(super) struct $name(pub $model);

        impl From<$name> for $model {
            fn from(choice: $name) -> Self {
                choice.0
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Named::parse(&String::deserialize(deserializer)?).map(Self).map_err(de::Error::custom)
            }
        }

        impl ToSchema for $name {}

        impl PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                let names = <$model>::ALL.iter().map(|value| value.name());
                ObjectBuilder::new().schema_type(Type::String).enum_values(Some(names)).description(Some($description)).into()
            }
        }
    )+};
}

choices! {
    Alphabet(model::Alphabet): "What a symbol is. Default: the stored text's; `bytes` with `text_base64`; else `unicode`.";
    Strands(model::Strands): "Which strands of a `dna` text to search. Default: `both`.";
    Strand(model::Strand): "The strand of a match in `dna`. A reverse one has forward coordinates, and its quotations read along the pattern.";
    Ambiguity(model::Ambiguity): "When a code such as N in a `dna` or `protein` text matches: if the pattern accepts all that it stands for (`subset`, the default), or any of it (`intersect`).";
    Format(formats::Format): "`ndjson` (the default): a match object a line. `tsv`: the columns of `seqkit locate`, then `mismatches`. `bed`: BED6. `gff3`: a feature a line.";
    Unit(model::Unit): "What `position` and `end` count in a `unicode` text: code points (`symbols`, the default), or code units of UTF-8 or UTF-16.";
    Order(model::Order): "How matches are sorted before `limit` cuts them: by `position` (the default), or fewest `mismatches` first.";
}

pub(super) type Offsets = List<i64, { limits::PATTERN_LENGTH }>;
pub(super) type Patterns = List<Object<Pattern>, { limits::PATTERNS }>;

/// One of several patterns.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Pattern {
    /// The pattern itself.
    pattern: String,
    /// A name, which its matches then carry.
    name: Option<String>,
    /// Replaces the request's `k`.
    k: Option<u64>,
    /// Replaces the request's `locked`.
    #[schema(value_type = Option<Vec<i64>>)]
    locked: Option<Offsets>,
}

pub(super) fn query(
    pattern: Option<String>,
    patterns: Option<Patterns>,
    context: &Context,
) -> Result<Query> {
    match (pattern, patterns) {
        (Some(pattern), None) => Ok(Query::new(pattern, 0)),
        (None, Some(List(patterns))) => {
            // Their strings are counted with the body; their numbers take more room than their digits.
            let size = |Object(pattern): &Object<Pattern>| {
                2 * size_of::<Pattern>()
                    + pattern.locked.as_ref().map_or(0, |locked| 8 * locked.0.capacity())
            };
            context.worker.memory().claim(patterns.iter().map(size).sum())?;
            let convert = |Object(Pattern { pattern, name, k, locked })| model::Pattern {
                pattern,
                name,
                k,
                locked: locked.map(Vec::from),
            };
            Ok(Query::many(patterns.into_iter().map(convert), 0))
        }
        _ => Err(Error::invalid("pattern", "give exactly one of `pattern` and `patterns`")),
    }
}
