//! The HTTP service: a file for each resource, around the router that is built here.

mod algorithms;
mod answer;
mod body;
mod compare;
mod distances;
mod export;
mod health;
mod job;
mod json;
mod openapi;
mod parameters;
mod problem;
mod request;
mod search;
mod server;
mod source;
mod sumset;
mod texts;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub(crate) use openapi::document;
pub(crate) use search::write_match;
pub(crate) use server::serve;

use crate::engine::Engine;
use crate::formats::SizeLimit;
use crate::pool::Pool;
use crate::store::Store;

/// What every request shares.
pub(crate) struct App {
    pub engine: Engine,
    pub pool: Arc<Pool>,
    pub store: Arc<Store>,
    pub max_body: usize,
    pub max_text: SizeLimit,
    pub max_timeout: Duration,
}

impl App {
    fn default_timeout(&self) -> Duration {
        self.max_timeout.min(Duration::from_secs(30))
    }
}

/// One registration gives each operation both its route and its place in the OpenAPI document.
fn operations() -> OpenApiRouter<Arc<App>> {
    OpenApiRouter::new()
        .routes(routes!(search::search))
        .routes(routes!(export::export))
        .routes(routes!(texts::list))
        .routes(routes!(texts::upload, texts::get, texts::delete))
        .routes(routes!(texts::records))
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
