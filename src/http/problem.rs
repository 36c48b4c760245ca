//! The one place where errors become HTTP: RFC 9457 problem documents.

use std::collections::BTreeMap;

use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa::openapi::{self, ContentBuilder, Ref, RefOr, ResponseBuilder};

use crate::model::{Code, Error};

const MEDIA_TYPE: &str = "application/problem+json";

/// Why a request failed (RFC 9457).
#[derive(Serialize, ToSchema)]
pub(super) struct Problem {
    /// The HTTP status.
    status: u64,
    /// The name of that status.
    title: &'static str,
    /// A stable name for the kind of failure. Each status lists its own.
    code: &'static str,
    /// The cause and the cure.
    detail: String,
    /// The field at fault, if one is: `k`, or `patterns[3].locked`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    field: Option<String>,
    /// The line at fault in a malformed file, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    line: Option<u64>,
}

/// The status of each code, and what it means.
fn describe(code: Code) -> (StatusCode, &'static str) {
    match code {
        Code::MalformedJson => (StatusCode::BAD_REQUEST, "the body is not JSON"),
        Code::MalformedBody => (
            StatusCode::BAD_REQUEST,
            "the body was cut short, came too slowly or cannot be decoded",
        ),
        Code::Unauthorized => {
            (StatusCode::UNAUTHORIZED, "the server needs a key, and this is not it")
        }
        Code::Forbidden => (StatusCode::FORBIDDEN, "this key or this web page may not do that"),
        Code::NotFound => (StatusCode::NOT_FOUND, "there is no such route"),
        Code::TextNotFound => (StatusCode::NOT_FOUND, "no text has that id"),
        Code::MethodNotAllowed => {
            (StatusCode::METHOD_NOT_ALLOWED, "the route does not take that method")
        }
        Code::TextExists => (StatusCode::CONFLICT, "that id holds other content"),
        Code::TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "something is past a limit"),
        Code::InvalidRequest => {
            (StatusCode::UNPROCESSABLE_ENTITY, "a field is missing, unknown or wrong")
        }
        Code::InvalidFile => (
            StatusCode::UNPROCESSABLE_ENTITY,
            "the text is cut short, malformed or in a format that is not read",
        ),
        Code::Unsupported => (StatusCode::UNPROCESSABLE_ENTITY, "that algorithm cannot do the job"),
        Code::Overloaded => {
            (StatusCode::TOO_MANY_REQUESTS, "the queue or the memory is full; see `Retry-After`")
        }
        Code::Internal => (
            StatusCode::INTERNAL_SERVER_ERROR,
            "the server has a fault, or a stored text is damaged",
        ),
        Code::Unavailable => (
            StatusCode::SERVICE_UNAVAILABLE,
            "the server is stopping, or its store does not answer",
        ),
        Code::DeadlineExceeded => {
            (StatusCode::GATEWAY_TIMEOUT, "the job was not done within `timeout_ms`")
        }
        Code::StorageFull => (StatusCode::INSUFFICIENT_STORAGE, "the store has no room"),
    }
}

impl From<&Error> for Problem {
    fn from(error: &Error) -> Self {
        let status = describe(error.kind()).0;
        Self {
            status: status.as_u16().into(),
            title: status.canonical_reason().unwrap_or_default(),
            code: error.code(),
            detail: error.to_string(),
            field: error.field().map(str::to_owned),
            line: error.line(),
        }
    }
}

/// An [`Error`] on its way to the client. The wrapper keeps axum out of the library's interface.
pub(super) struct Refusal(Error);

/// What a handler returns.
pub(super) type Reply = Result<Response, Refusal>;

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let code = self.0.kind();
        let mut response = (describe(code).0, axum::Json(Problem::from(&self.0))).into_response();
        response.extensions_mut().insert(code);
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
        match code {
            Code::Overloaded => headers.insert(RETRY_AFTER, HeaderValue::from_static("1")),
            Code::Unauthorized => {
                headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))
            }
            _ => None,
        };
        response
    }
}

/// Gives a problem document to the empty errors of the router and of the docs page.
pub(super) fn for_bare_status(method: &Method, uri: &Uri, response: Response) -> Response {
    let path = uri.path();
    let error = match response.status() {
        _ if response.extensions().get::<Code>().is_some() => {
            return response;
        }
        StatusCode::METHOD_NOT_ALLOWED => Code::MethodNotAllowed.because(format!(
            "{path:.100} does not take {method}; the `Allow` header lists what it takes"
        )),
        status if status.is_client_error() => {
            Code::NotFound.because(format!("there is no route {path:.100}; /docs lists them all"))
        }
        _ => return response,
    };
    // The router adds `Allow` after this.
    Refusal(error).into_response()
}

pub(super) fn for_panic(_: Box<dyn std::any::Any + Send>) -> Response {
    Refusal(Error::panicked()).into_response()
}

/// The OpenAPI responses of an operation that can fail with `codes`.
pub(super) fn responses(codes: &[Code]) -> BTreeMap<String, RefOr<openapi::Response>> {
    let mut by_status: BTreeMap<_, Vec<_>> = BTreeMap::new();
    codes.iter().for_each(|&code| by_status.entry(describe(code).0).or_default().push(code));
    let response = |(status, codes): (StatusCode, Vec<Code>)| {
        let meanings: Vec<_> =
            codes.iter().map(|&code| format!("`{code}`: {}.", describe(code).1)).collect();
        let example =
            serde_json::to_value(Problem::from(&codes[0].because(describe(codes[0]).1))).ok();
        let content = ContentBuilder::new()
            .schema(Some(Ref::from_schema_name("Problem")))
            .example(example)
            .build();
        let response =
            ResponseBuilder::new().description(meanings.join(" ")).content(MEDIA_TYPE, content);
        (status.as_str().to_owned(), response.build().into())
    };
    by_status.into_iter().map(response).collect()
}

/// Declares a type that stands for some codes in an operation's `responses(...)`.
macro_rules! problems {
    ($vis:vis $name:ident: $($code:ident),+ $(,)?) => {
        $vis struct $name;

        impl utoipa::IntoResponses for $name {
            fn responses() -> std::collections::BTreeMap<String, utoipa::openapi::RefOr<utoipa::openapi::Response>> {
                $crate::http::problem::responses(&[$($crate::model::Code::$code),+])
            }
        }
    };
}
pub(super) use problems;
