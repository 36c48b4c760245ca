//! Who may do what: keys, and which web pages may call the API.

use std::net::IpAddr;
use std::time::Duration;

use axum::http::header::{
    AUTHORIZATION, CONTENT_ENCODING, CONTENT_TYPE, HOST, ORIGIN, RETRY_AFTER,
};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method};
use ring::digest::{Digest, SHA256, digest};
use subtle::ConstantTimeEq;
use tower_http::cors::{AllowOrigin, CorsLayer};

use super::observe::REQUEST_ID;
use crate::model::{Code, Result};

pub(crate) struct Access {
    /// Digests, so that comparing takes the same time whatever a key's length.
    api_key: Option<Digest>,
    read_key: Option<Digest>,
    origins: Vec<HeaderValue>,
}

impl Access {
    pub fn new(api_key: Option<&str>, read_key: Option<&str>, origins: Vec<HeaderValue>) -> Self {
        let [api_key, read_key] =
            [api_key, read_key].map(|key| key.map(|key| digest(&SHA256, key.as_bytes())));
        Self { api_key, read_key, origins }
    }

    pub fn has_keys(&self) -> bool {
        self.api_key.is_some() || self.read_key.is_some()
    }

    /// Whether a route needs a key. The health routes and the pages do not.
    pub(super) fn guards(path: &str) -> bool {
        path.starts_with("/v1/") || path == "/metrics"
    }

    /// For a route that is guarded.
    pub(super) fn check(&self, method: &Method, headers: &HeaderMap) -> Result<()> {
        self.check_origin(headers)?;
        if !self.has_keys() {
            return Ok(());
        }
        let bearer =
            headers.get(AUTHORIZATION).and_then(|value| value.as_bytes().split_at_checked(7));
        let given = bearer
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"Bearer "))
            .map(|(_, key)| digest(&SHA256, key.trim_ascii()));
        let is = |key: Option<Digest>| {
            key.zip(given).is_some_and(|(key, given)| key.as_ref().ct_eq(given.as_ref()).into())
        };
        match (is(self.api_key), is(self.read_key)) {
            (false, false) => Err(Code::Unauthorized
                .because("this server needs a key; send it as `Authorization: Bearer KEY`")),
            (false, true) if matches!(*method, Method::PUT | Method::DELETE) => {
                Err(Code::Forbidden
                    .because("the read key cannot upload or delete; use the API key"))
            }
            _ => Ok(()),
        }
    }

    /// A browser sends a form or plain text to any site without asking first, and the JSON routes
    /// read any content type. So it is not enough to withhold CORS headers: the request is refused.
    fn check_origin(&self, headers: &HeaderMap) -> Result<()> {
        let site = headers.get("sec-fetch-site").map(HeaderValue::as_bytes);
        let is_allowed = match headers.get(ORIGIN) {
            None => matches!(site, None | Some(b"same-origin" | b"none")),
            Some(origin)
                if self.origins.iter().any(|allowed| allowed == origin || allowed == "*") =>
            {
                true
            }
            Some(origin) => {
                origin.to_str().ok().and_then(|origin| origin.split_once("://")).is_some_and(
                    |(_, authority)| {
                        let is_own = site == Some(b"same-origin")
                            || headers.get(HOST).is_some_and(|host| host == authority);
                        is_own && (self.has_keys() || is_private_name(authority))
                    },
                )
            }
        };
        if is_allowed {
            return Ok(());
        }
        Err(Code::Forbidden.because(
            "a page of that origin may not call this server; allow it with `--cors-origin`",
        ))
    }

    /// `None` unless origins are configured.
    pub(super) fn cors(&self) -> Option<CorsLayer> {
        let origins = match self.origins.iter().any(|origin| origin == "*") {
            _ if self.origins.is_empty() => return None,
            true => AllowOrigin::any(),
            false => AllowOrigin::list(self.origins.clone()),
        };
        let layer = CorsLayer::new().allow_origin(origins).allow_methods([
            Method::GET,
            Method::POST,
            Method::PUT,
            Method::DELETE,
        ]);
        let layer =
            layer.allow_headers([AUTHORIZATION, CONTENT_TYPE, CONTENT_ENCODING, REQUEST_ID]);
        Some(layer.expose_headers([RETRY_AFTER, REQUEST_ID]).max_age(Duration::from_hours(1)))
    }
}

/// Whether no stranger can own this host's name. One who can may point it at this server (DNS
/// rebinding), and that page then counts as the server's own.
fn is_private_name(authority: &str) -> bool {
    let Ok(authority) = authority.parse::<Authority>() else { return false };
    let host = authority.host().trim_matches(['[', ']']);
    let is_reserved =
        |(_, last): (&str, &str)| ["localhost", "local", "internal", "lan"].contains(&last);
    host.parse::<IpAddr>().is_ok() || host.rsplit_once('.').is_none_or(is_reserved)
}
