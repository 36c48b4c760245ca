//! The id in a path and the parameters of a query string, with errors that name them.

use axum::extract::{FromRequestParts, Path, Query};
use axum::http::request::Parts;

use super::problem::Refusal;
use crate::model::{Error, Result};
use crate::store::TextId;

/// The `{id}` of a route.
pub(super) struct Id(pub TextId);

impl<S: Send + Sync> FromRequestParts<S> for Id {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refusal> {
        let id = Path::<String>::from_request_parts(parts, state)
            .await
            .map(|Path(id)| id)
            .unwrap_or_default();
        Ok(Self(TextId::new(&id, "id")?))
    }
}

/// A query string.
pub(super) struct Parameters(Vec<(String, String)>);

impl<S: Send + Sync> FromRequestParts<S> for Parameters {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Refusal> {
        Ok(Self(Query::try_from_uri(&parts.uri).map(|Query(pairs)| pairs).unwrap_or_default()))
    }
}

impl Parameters {
    /// The value of each of `names`. Any other parameter is refused, and so is one given twice.
    pub fn only<const N: usize>(self, names: [&str; N]) -> Result<[Option<String>; N]> {
        let mut values = [const { None }; N];
        for (name, value) in self.0 {
            let Some(index) = names.iter().position(|&known| known == name) else {
                return Err(Error::invalid(
                    format!("{name:.60}"),
                    format!(
                        "there is no parameter `{name:.60}` here; use `{}`",
                        names.join("` or `")
                    ),
                ));
            };
            if values[index].replace(value).is_some() {
                return Err(Error::invalid(&name, format!("`{name}` is given twice; keep one")));
            }
        }
        Ok(values)
    }

    /// `offset` and `limit`.
    pub fn page(self, most: u64) -> Result<(usize, usize)> {
        const DEFAULT_LIMIT: u64 = 1000;
        let number = |name, value: Option<String>, default, most| {
            let number = value
                .map_or(Some(default), |value| value.parse().ok())
                .filter(|&number| number <= most);
            number.map(|number: u64| number as usize).ok_or_else(|| {
                Error::invalid(name, format!("`{name}` must be a whole number from 0 to {most}"))
            })
        };
        let [offset, limit] = self.only(["offset", "limit"])?;
        Ok((
            number("offset", offset, 0, i64::MAX as u64)?,
            number("limit", limit, DEFAULT_LIMIT, most)?,
        ))
    }
}
