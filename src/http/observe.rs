//! What happens round every request: its id, the check of its access, its metrics and its log line.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{CONNECTION, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use hyper::body::Body;

use super::access::Access;
use super::problem::{self, Refusal};
use super::server::Overflow;
use super::{App, job};
use crate::model::{Code, Named};

pub(super) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// Attached to a response, to say which algorithm made it.
#[derive(Clone, Copy)]
pub(super) struct Ran(pub &'static str);

pub(super) async fn observe(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let id = request_id(&request);
    let (method, uri, has_body) =
        (request.method().clone(), request.uri().clone(), !request.body().is_end_stream());
    let route = request.extensions().get::<MatchedPath>().cloned();
    // Labels and logs name the route's pattern, never the path or the method as a client wrote them.
    let route = route.as_ref().map_or("other", MatchedPath::as_str);
    let verb = ["GET", "POST", "PUT", "DELETE", "HEAD", "OPTIONS"]
        .into_iter()
        .find(|&known| method == known)
        .unwrap_or("other");
    let mut record = Record {
        app: &app,
        id: &id,
        verb,
        route,
        started,
        status: CLIENT_GONE,
        algorithm: "",
        code: None,
    };

    let is_guarded = Access::guards(uri.path());
    let verdict = match request.extensions().get::<Overflow>() {
        _ if !is_guarded || method == Method::OPTIONS => Ok(()),
        Some(_) => Err(Code::Overloaded.because("the server has too many connections; try again in a moment, or raise `--max-connections`")),
        None => app.access.check(&method, request.headers()),
    };
    let mut response = match verdict {
        Ok(()) => problem::for_bare_status(&method, &uri, next.run(request).await),
        Err(error) => Refusal::from(error).into_response(),
    };

    let status = response.status();
    (record.status, record.code) = (status.as_u16(), response.extensions().get().copied());
    record.algorithm = response.extensions().get().map_or("", |&Ran(name)| name);
    let headers = response.headers_mut();
    headers.insert(REQUEST_ID, id.clone());
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    // After a refusal the body may be unread, and then the connection cannot carry another request.
    let was_read = method == Method::POST
        && matches!(status, StatusCode::UNPROCESSABLE_ENTITY | StatusCode::GATEWAY_TIMEOUT);
    if has_body && !status.is_success() && !was_read {
        headers.insert(CONNECTION, HeaderValue::from_static("close"));
    }
    response
}

/// The client's or the balancer's id if it is short and plain, or else a new one.
fn request_id(request: &Request) -> HeaderValue {
    let is_plain = |id: &&HeaderValue| {
        (1..=64).contains(&id.len())
            && id
                .as_bytes()
                .iter()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(byte))
    };
    let new = || {
        HeaderValue::try_from(format!("{:016x}", fastrand::u64(..))).expect("hex is a valid header")
    };
    request.headers().get(REQUEST_ID).filter(is_plain).cloned().unwrap_or_else(new)
}

/// The status under which a request is recorded if its client left before the answer, as in nginx.
const CLIENT_GONE: u16 = 499;

/// Counts and logs a request when it is dropped, so that one that is abandoned is recorded too.
struct Record<'a> {
    app: &'a App,
    id: &'a HeaderValue,
    verb: &'static str,
    route: &'a str,
    started: Instant,
    status: u16,
    algorithm: &'static str,
    code: Option<Code>,
}

impl Drop for Record<'_> {
    fn drop(&mut self) {
        let Self { app, verb: method, route, status, algorithm, .. } = *self;
        let (elapsed, code) = (self.started.elapsed(), self.code.map(Named::name));
        app.metrics.count_request(method, route, status, algorithm, code, elapsed);
        let (request_id, ms) = (self.id.to_str().unwrap_or_default(), job::milliseconds(elapsed));
        let algorithm = Some(algorithm).filter(|name| !name.is_empty());
        // An error's detail may quote a pattern, so only its code is logged.
        if route.starts_with("/v1/") || code.is_some() {
            let [algorithm, code] = [algorithm, code].map(|name| name.map(tracing::field::display));
            tracing::info!(%request_id, %method, %route, status, ms, algorithm, code, "request");
        } else {
            tracing::debug!(%request_id, %method, %route, status, ms, "request");
        }
    }
}
