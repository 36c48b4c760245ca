//! The fields that the routes share, and their way from JSON into a [`Query`].
//!
//! Client generators stumble over schemas that include one another, so each route has one plain
//! struct. [`request!`] builds it from groups of fields, and each field is written down once.

use serde::{Deserialize, Deserializer, de};
use utoipa::openapi::{ObjectBuilder, RefOr, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use super::json::Borrowed;
use crate::model::{self, Error, Named, Query, Result, Text};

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
            /// One character that, in a pattern, matches any symbol. Without it `?` and `*` are literals.
            #[schema(value_type = Option<String>, min_length = 1, max_length = 1)]
            wildcard: (char),
            /// Whether `wildcard` also matches anything where it stands in the text. Default: false.
            wildcard_in_text: (bool),
            /// Simple one-to-one case folding, so positions never shift. Default: false.
            ignore_case: (bool),
        } $head);
    };
    (@add [matches $($rest:ident)*] { $($options:tt)* } $head:tt) => {
        request!(@add [$($rest)*] { $($options)*
            /// The most mismatches allowed. At the pattern's length, every window matches. Default: 0.
            k: (u64),
            unit: ($crate::http::request::Unit),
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
            order: ($crate::http::request::Order),
        } $head);
    };
    (@add [] { $($(#[$($attribute:tt)*])* $option:ident: ($($type:tt)+),)+ } [$(#[$meta:meta])* $name:ident { $($own:tt)* }]) => {
        #[derive(serde::Deserialize, utoipa::ToSchema)]
        #[serde(deny_unknown_fields)]
        $(#[$meta])*
        pub(super) struct $name<'a> {
            /// The text itself.
            #[serde(borrow)]
            #[schema(value_type = Option<String>)]
            text: Option<$crate::http::json::Borrowed<'a>>,
            /// The pattern.
            pattern: Option<String>,
            $($(#[$($attribute)*])* $option: Option<$($type)+>,)+
            $($own)*
            /// The deadline in milliseconds, time in the queue included. Default: 30,000.
            #[schema(minimum = 1)]
            timeout_ms: Option<u64>,
        }

        impl<'a> $name<'a> {
            /// Takes out everything but the request's own fields.
            fn take(&mut self) -> $crate::model::Result<($crate::http::request::Source<'a>, $crate::model::Query)> {
                let source = $crate::http::request::Source::new(self.text.take())?;
                let mut query = $crate::http::request::query(self.pattern.take())?;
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
    Unit(model::Unit): "What `position` and `end` count in a `unicode` text: code points (`symbols`, the default), or code units of UTF-8 or UTF-16.";
    Order(model::Order): "How matches are sorted before `limit` cuts them: by `position` (the default), or fewest `mismatches` first.";
}

/// Where a request's text comes from.
pub(super) struct Source<'a>(Borrowed<'a>);

impl<'a> Source<'a> {
    pub fn new(text: Option<Borrowed<'a>>) -> Result<Self> {
        text.map(Self)
            .ok_or_else(|| Error::invalid("text", "there is no text to search; add `text`"))
    }

    pub fn open(&self) -> Text<'_> {
        Text::unicode(&self.0.0)
    }
}

pub(super) fn query(pattern: Option<String>) -> Result<Query> {
    let pattern = pattern.ok_or_else(|| {
        Error::invalid("pattern", "there is nothing to search for; add `pattern`")
    })?;
    Ok(Query::new(pattern, 0))
}
