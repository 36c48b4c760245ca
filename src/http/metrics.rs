//! `GET /metrics`. Every label takes its values from a short fixed list.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use prometheus::core::Collector;
use prometheus::{
    HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, Opts, Registry, TextEncoder,
};

use super::App;
use super::problem::Reply;
use crate::model::{Code, Report};

const SECONDS: [f64; 12] =
    [0.0001, 0.0005, 0.002, 0.01, 0.05, 0.2, 1.0, 5.0, 30.0, 120.0, 600.0, 3600.0];

/// What is counted as it happens. The rest is read off at each scrape.
pub(crate) struct Metrics {
    registry: Registry,
    requests: IntCounterVec,
    latency: HistogramVec,
    refusals: IntCounterVec,
    symbols: IntCounterVec,
    pub(super) connections: IntGauge,
}

fn options(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("kmismatch")
}

fn register<M: Collector + Clone + 'static>(
    registry: &Registry,
    metric: prometheus::Result<M>,
) -> M {
    let metric = metric.expect("the names and labels are valid");
    registry.register(Box::new(metric.clone())).expect("the names are distinct");
    metric
}

impl Metrics {
    pub fn new() -> Self {
        let registry = Registry::new();
        let counters = |name, help, labels| {
            register(&registry, IntCounterVec::new(options(name, help), labels))
        };
        let latency = HistogramOpts::from(options(
            "request_duration_seconds",
            "Time from a request's headers to those of its answer.",
        ));
        let metrics = Self {
            requests: counters(
                "requests_total",
                "Requests; status 499 means that the client left.",
                &["method", "route", "status", "algorithm"],
            ),
            refusals: counters(
                "refusals_total",
                "Requests that were answered with a problem, and exports aborted by one, by its code.",
                &["code"],
            ),
            symbols: counters(
                "symbols_scanned_total",
                "Text searched by jobs that finished; bytes for unicode.",
                &["algorithm"],
            ),
            latency: register(
                &registry,
                HistogramVec::new(latency.buckets(SECONDS.into()), &["route", "algorithm"]),
            ),
            connections: register(
                &registry,
                IntGauge::with_opts(options("connections", "Open connections.")),
            ),
            registry,
        };
        // An alert on a rate needs the series to be there before its first event.
        for code in ["overloaded", "deadline_exceeded", "internal"] {
            metrics.refusals.with_label_values(&[code]);
        }
        metrics
    }

    pub(super) fn count_request(
        &self,
        method: &str,
        route: &str,
        status: u16,
        algorithm: &str,
        code: Option<&str>,
        elapsed: Duration,
    ) {
        self.requests.with_label_values(&[method, route, &status.to_string(), algorithm]).inc();
        self.latency.with_label_values(&[route, algorithm]).observe(elapsed.as_secs_f64());
        if let Some(code) = code {
            self.count_refusal(code);
        }
    }

    pub(super) fn count_refusal(&self, code: &str) {
        self.refusals.with_label_values(&[code]).inc();
    }

    pub(super) fn count_job(&self, report: &Report) {
        self.symbols
            .with_label_values(&[report.algorithm])
            .inc_by(report.work.get("symbols_scanned").copied().unwrap_or(0));
    }
}

/// Read the metrics
///
/// Gives counters and gauges in the text format of Prometheus.
#[utoipa::path(
    get, path = "/metrics", operation_id = "metrics", tag = "operations",
    responses((status = 200, description = "The metrics.", body = String, content_type = "text/plain", example = "kmismatch_queue_depth 0\n")),
)]
pub(super) async fn scrape(State(app): State<Arc<App>>) -> Reply {
    let (now, load) = (Registry::new(), app.pool.load());
    for (name, help, value) in [
        ("workers", "The most threads that compute at once.", load.workers),
        ("busy_workers", "Threads that are computing.", load.busy),
        ("queue_depth", "Jobs that are waiting for a worker.", load.waiting),
        ("admitted_jobs", "Jobs that hold a place: arriving, waiting or running.", load.admitted),
        ("memory_claimed_bytes", "Memory that requests have claimed.", load.memory),
        ("memory_limit_bytes", "The most memory that requests may claim.", load.memory_limit),
    ] {
        register(&now, IntGauge::with_opts(options(name, help))).set(value as i64);
    }
    let (plans, texts) = (app.engine.plans(), &app.store.cache);
    let counters: [(_, _, &AtomicU64); 4] = [
        ("fft_plan_cache_hits_total", "FFT plans that were found in the cache.", &plans.hits),
        ("fft_plan_cache_misses_total", "FFT plans that had to be made.", &plans.misses),
        ("text_cache_hits_total", "Stored texts that were found open.", &texts.hits),
        (
            "text_cache_misses_total",
            "Stored texts that had to be checked and mapped.",
            &texts.misses,
        ),
    ];
    for (name, help, value) in counters {
        register(&now, IntCounter::with_opts(options(name, help))).inc_by(value.load(Relaxed));
    }
    let text = TextEncoder::new()
        .encode_to_string(&[app.metrics.registry.gather(), now.gather()].concat());
    Ok((
        [(CONTENT_TYPE, prometheus::TEXT_FORMAT)],
        text.map_err(|error| Code::Internal.because(error.to_string()))?,
    )
        .into_response())
}
