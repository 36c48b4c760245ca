//! The HTTP service: a file for each resource, around the router that is built here.

mod algorithms;
mod body;
mod compare;
mod distances;
mod health;
mod job;
mod json;
mod openapi;
mod problem;
mod request;
mod search;
mod server;
mod sumset;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub(crate) use openapi::document;
pub(crate) use server::serve;

use crate::engine::Engine;
use crate::pool::Pool;

/// What every request shares.
pub(crate) struct App {
    pub engine: Engine,
    pub pool: Arc<Pool>,
    pub max_body: usize,
    pub max_timeout: Duration,
}

/// One registration gives each operation both its route and its place in the OpenAPI document.
fn operations() -> OpenApiRouter<Arc<App>> {
    OpenApiRouter::new()
        .routes(routes!(search::search))
        .routes(routes!(search::permutations))
        .routes(routes!(distances::distances))
        .routes(routes!(compare::compare))
        .routes(routes!(sumset::sumset))
        .routes(routes!(algorithms::list))
        .routes(routes!(health::live))
}

fn router(app: Arc<App>) -> Router {
    Router::from(operations())
        .merge(openapi::pages())
        .layer(axum::middleware::map_response(problem::for_bare_status))
        .with_state(app)
}
