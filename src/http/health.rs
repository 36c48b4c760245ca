//! `GET /healthz` and `GET /readyz`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::App;
use super::problem::{Reply, problems};

problems!(ReadyProblems: Unavailable);

/// The server's state.
#[derive(Serialize, ToSchema)]
#[schema(examples(json!({"status": "ok", "version": "0.1.0"})))]
pub(super) struct Health {
    /// Always `ok`.
    status: &'static str,
    /// The server's version.
    version: &'static str,
}

const HEALTHY: Health = Health { status: "ok", version: env!("CARGO_PKG_VERSION") };

/// Check that the server is alive
///
/// Answers at once, however busy the workers are.
#[utoipa::path(
    get, path = "/healthz", operation_id = "health", tag = "operations",
    responses((status = 200, description = "The server is alive.", body = Health)),
)]
pub(super) async fn live() -> Json<Health> {
    Json(HEALTHY)
}

/// Check that the server can take a job
///
/// Fails while the server is stopping, or if no worker comes free for even the smallest job. A full
/// queue or a failing store does not count: the server is then still answering.
#[utoipa::path(
    get, path = "/readyz", operation_id = "ready", tag = "operations",
    responses((status = 200, description = "The server is ready.", body = Health), ReadyProblems),
)]
pub(super) async fn ready(State(app): State<Arc<App>>) -> Reply {
    app.check_running()?;
    app.pool.probe().await?;
    Ok(Json(HEALTHY).into_response())
}
