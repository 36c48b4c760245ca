//! The one error type, and the stable code that each failure carries.

use std::fmt;

/// The result of anything that can be refused or interrupted.
pub type Result<T, E = Error> = std::result::Result<T, E>;

super::named! {
    /// What kind of failure an [`Error`] is. The names are the `code` of a problem document.
    pub(crate) enum Code {
        MalformedJson = "malformed_json",
        MalformedBody = "malformed_body",
        Unauthorized = "unauthorized",
        Forbidden = "forbidden",
        NotFound = "not_found",
        TextNotFound = "text_not_found",
        MethodNotAllowed = "method_not_allowed",
        TextExists = "text_exists",
        TooLarge = "too_large",
        InvalidRequest = "invalid_request",
        InvalidFile = "invalid_file",
        Unsupported = "unsupported",
        Overloaded = "overloaded",
        Internal = "internal",
        Unavailable = "unavailable",
        DeadlineExceeded = "deadline_exceeded",
        StorageFull = "storage_full",
    }
}

impl Code {
    /// An error of this kind. `detail` names the cause and the cure.
    pub fn because(self, detail: impl Into<String>) -> Error {
        Error(Box::new(Inner { code: self, detail: detail.into(), field: None, line: None }))
    }
}

/// Why a job was refused or stopped. Its message names the cause and the cure.
#[derive(Clone, Debug)]
pub struct Error(Box<Inner>);

#[derive(Clone, Debug)]
struct Inner {
    code: Code,
    detail: String,
    field: Option<String>,
    line: Option<u64>,
}

impl Error {
    /// The stable code that the HTTP service gives too, such as `invalid_request`, `invalid_file`,
    /// `unsupported`, `too_large` or `deadline_exceeded`.
    pub fn code(&self) -> &'static str {
        super::Named::name(self.0.code)
    }

    /// The option at fault, if one is: `k`, or `patterns[3].locked`.
    pub fn field(&self) -> Option<&str> {
        self.0.field.as_deref()
    }

    /// The line of a malformed file, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    pub(crate) fn kind(&self) -> Code {
        self.0.code
    }

    pub(crate) fn invalid(field: impl Into<String>, detail: impl Into<String>) -> Self {
        Code::InvalidRequest.because(detail).in_field(field)
    }

    pub(crate) fn too_large(field: impl Into<String>, detail: impl Into<String>) -> Self {
        Code::TooLarge.because(detail).in_field(field)
    }

    pub(crate) fn invalid_file(line: u64, detail: impl fmt::Display) -> Self {
        let mut error = Code::InvalidFile.because(format!("line {line}: {detail}"));
        error.0.line = Some(line);
        error
    }

    pub(crate) fn panicked() -> Self {
        Code::Internal.because(
            "the request failed on a fault in the server; please report it with its `X-Request-Id`",
        )
    }

    pub(crate) fn in_field(mut self, field: impl Into<String>) -> Self {
        self.0.field = Some(field.into());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.detail)
    }
}

impl std::error::Error for Error {}
