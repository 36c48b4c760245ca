//! The HTTP service: a file for each resource, around the router that is built here.

mod access;
mod algorithms;
mod answer;
mod body;
mod compare;
mod distances;
mod document;
mod export;
mod health;
mod job;
mod json;
mod metrics;
mod observe;
mod openapi;
mod parameters;
mod playground;
mod problem;
mod request;
mod search;
mod server;
mod socket;
mod source;
mod sumset;
mod texts;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use tower_http::catch_panic::CatchPanicLayer;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub(crate) use access::Access;
pub(crate) use metrics::Metrics;
pub(crate) use openapi::document;
pub(crate) use search::write_match;
pub(crate) use server::{Limits, serve};

use crate::engine::Engine;
use crate::formats::SizeLimit;
use crate::model::{Code, Result};
use crate::pool::{Pool, Ticket};
use crate::store::Store;

/// What every request shares.
pub(crate) struct App {
    pub engine: Engine,
    pub pool: Arc<Pool>,
    pub store: Arc<Store>,
    pub access: Access,
    pub metrics: Metrics,
    pub is_stopping: AtomicBool,
    pub client_timeout: Duration,
    pub max_body: usize,
    pub max_text: SizeLimit,
    pub max_timeout: Duration,
}

impl App {
    fn check_running(&self) -> Result<()> {
        if self.is_stopping.load(Relaxed) {
            Err(Code::Unavailable
                .because("the server is stopping; try again, or try another replica"))
        } else {
            Ok(())
        }
    }

    /// The one way in for every request that computes.
    fn admit(&self) -> Result<Ticket> {
        self.check_running()?;
        self.pool.admit()
    }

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
        .routes(routes!(health::ready))
        .routes(routes!(metrics::scrape))
}

fn router(app: Arc<App>) -> Router {
    let router = Router::from(operations())
        .merge(openapi::pages())
        .merge(playground::pages())
        .layer(CatchPanicLayer::custom(problem::for_panic))
        .layer(axum::middleware::from_fn_with_state(app.clone(), observe::observe));
    match app.access.cors() {
        Some(cors) => router.layer(cors).with_state(app),
        None => router.with_state(app),
    }
}

#[cfg(fuzzing)]
pub(crate) fn parse_as_every_request(body: &[u8]) {
    job::peek_timeout(body, Duration::ZERO);
    document::compare_with_parser(body);
    let meter = &mut crate::model::Control::UNBOUNDED.meter();
    let Ok(json) = document::decode(body, meter) else { return };
    let document = document::Document::new(&json, crate::simd::Level::best(), meter).unwrap();
    let errors = [
        document.parse::<search::SearchRequest>(meter).err(),
        document.parse::<export::ExportRequest>(meter).err(),
        document.parse::<compare::CompareRequest>(meter).err(),
        document.parse::<distances::DistancesRequest>(meter).err(),
        document.parse::<sumset::SumsetRequest>(meter).err(),
    ];
    assert!(
        errors.iter().flatten().all(|error| error.to_string().len() < 4000),
        "an error quotes too much"
    );
}
