//! The OpenAPI document, and the page that shows it.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use bytes::Bytes;
use utoipa::OpenApi;
use utoipa::openapi::security::{HttpAuthScheme, HttpBuilder, SecurityScheme};
use utoipa::openapi::{self, SecurityRequirement};
use utoipa_swagger_ui::{Config, SwaggerUi};

use super::Access;
use super::problem::{self, Problem};
use crate::model::Code;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "kmismatch",
        description = "Finds every place where a pattern occurs in a text with at most k mismatches.\n\n\
            Positions count from 0 and ranges are half-open. A JSON body is read whatever its `Content-Type`, \
            and may be sent with `Content-Encoding: gzip`. Enum values are read in any letter case, with `-` for `_`. \
            Every error is a problem document with a stable `code`.",
    ),
    tags(
        (name = "search", description = "Find matches."),
        (name = "texts", description = "Upload a text once, and search it many times."),
        (name = "study", description = "Look into the algorithms."),
        (name = "operations", description = "Watch the server."),
    ),
    components(schemas(Problem)),
)]
struct Preamble;

/// The document as it is served, and committed as `openapi/openapi.json`.
pub(crate) fn document() -> String {
    let mut document = Preamble::openapi().merge_from(super::operations().into_openapi());
    // The derive copies these from Cargo.toml, which names nobody.
    document.info.contact = None;
    declare_keys(&mut document);
    document.to_pretty_json().expect("the document has only string keys") + "\n"
}

/// Adds the key, and the errors that come before any handler, to each operation that is guarded.
fn declare_keys(document: &mut openapi::OpenApi) {
    let description = "The API key, or the read key, which cannot upload or delete. A server without keys needs none.";
    let scheme =
        HttpBuilder::new().scheme(HttpAuthScheme::Bearer).description(Some(description)).build();
    document
        .components
        .get_or_insert_default()
        .add_security_scheme("key", SecurityScheme::Http(scheme));
    for (_, item) in document.paths.paths.iter_mut().filter(|(path, _)| Access::guards(path)) {
        for operation in
            [&mut item.get, &mut item.put, &mut item.post, &mut item.delete].into_iter().flatten()
        {
            operation.security = Some(vec![
                SecurityRequirement::new("key", [""; 0]),
                SecurityRequirement::default(),
            ]);
            operation.responses.responses.extend(problem::responses(&[
                Code::Unauthorized,
                Code::Forbidden,
                Code::Overloaded,
            ]));
        }
    }
}

/// `/openapi.json` and `/docs`. The page's scripts are built in, and it calls no other host.
pub(super) fn pages<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let json = ([(CONTENT_TYPE, "application/json")], Bytes::from(document()));
    let docs = SwaggerUi::new("/docs")
        .config(Config::from("../openapi.json").validator_url("none").use_base_layout());
    Router::new().route("/openapi.json", get(json)).merge(docs)
}
