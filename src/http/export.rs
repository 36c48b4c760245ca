//! `POST /v1/export`.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::http::Version;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::IntoResponse;
use bytes::Bytes;
use futures_util::{FutureExt, StreamExt, TryStreamExt, future, stream};
use tokio::sync::mpsc;

use super::App;
use super::job::{Context, Job, JobProblems};
use super::observe::Ran;
use super::problem::Reply;
use super::request::{self, request};
use super::search::write_match;
use super::texts::File;
use crate::engine::MatchSink;
use crate::formats::{Exporter, Format, Row};
use crate::model::{Code, Error, Match, Query, Result, Text};
use crate::pool::Worker;
use crate::store::Wait;

/// Lines are sent in chunks of about this size.
const CHUNK: usize = 64 << 10;

request! {
    /// A search whose every match is wanted.
    struct ExportRequest: algorithm, symbols, matches {
        format: Option<request::Format>,
        /// Changes nothing: an export has only matches.
        #[serde(rename = "explain")]
        _explain: Option<bool>,
    }
}

/// Export every match
///
/// Streams all matches in order of position, one a line, as fast as the client reads them. Time
/// spent waiting for the client does not count against `timeout_ms`. A failure after the first byte
/// aborts the transfer, so a cut file never looks whole.
#[utoipa::path(
    post, path = "/v1/export", operation_id = "export", tag = "search",
    request_body(content = ExportRequest, example = json!({"text": ">chr\nGATTACA", "alphabet": "dna", "pattern": "TTA", "k": 1, "format": "tsv"})),
    responses((status = 200, description = "UTF-8 text in the format asked for.", body = inline(File), content_type = "application/octet-stream"), JobProblems),
)]
pub(super) async fn export(State(app): State<Arc<App>>, version: Version, job: Job) -> Reply {
    if version < Version::HTTP_11 {
        let detail = "an export needs HTTP/1.1, since over 1.0 a cut file would look whole; in nginx, set `proxy_http_version 1.1`";
        return Err(Code::InvalidRequest.because(detail).into());
    }
    let (sender, mut chunks) = mpsc::channel(1);
    let mut running = job.start(move |context| write(context, sender)).boxed();
    // Until the first chunk, a failure can still be an ordinary error.
    let first = tokio::select! {
        biased;
        Some(first) = chunks.recv() => Some(first),
        outcome = &mut running => {
            outcome?;
            running = future::ok(()).boxed();
            chunks.recv().await
        }
    };
    let Chunk { format, algorithm, lines } =
        first.ok_or_else(|| Code::Internal.because("the export wrote nothing"))?;
    let rest =
        stream::poll_fn(move |context| chunks.poll_recv(context)).map(|chunk| Ok(chunk.lines));
    // By now the request has been recorded with status 200.
    let abort = move |error: Error| {
        app.metrics.count_refusal(error.code());
        tracing::warn!(code = error.code(), "an export was aborted");
        io::Error::other(error)
    };
    let end = stream::once(running).map_ok(|()| Bytes::new()).map_err(abort);
    let body = Body::from_stream(stream::iter([Ok(lines)]).chain(rest).chain(end));
    let disposition = format!("inline; filename=\"matches.{format}\"");
    let headers = [(CONTENT_TYPE, "application/octet-stream"), (CONTENT_DISPOSITION, &disposition)];
    Ok((headers, Extension(Ran(algorithm)), body).into_response())
}

/// Some lines, with what the head of the response needs to know.
struct Chunk {
    format: Format,
    algorithm: &'static str,
    lines: Bytes,
}

fn write(context: &mut Context, sender: mpsc::Sender<Chunk>) -> Result<()> {
    let mut request: ExportRequest = context.parse()?;
    let (source, mut query) = request.take(context)?;
    let session = context.session(request.timeout_ms)?;
    let text = source.open(context, session)?;
    session.control.meter().reserve(16 * CHUNK)?;
    // The engine moves the deadline as the reader dawdles, so the worker's waits must not have one.
    context.worker.control(None);

    let exporter = Exporter {
        format: request.format.map_or(Format::Ndjson, Format::from),
        write_json: write_match,
    };
    let lines = exporter.begin(&mut query);
    let mut pipe = Pipe {
        exporter,
        lines,
        text: &text,
        name: source.name(),
        query: &query,
        algorithm: "",
        sender,
        worker: context.worker,
        waited: Duration::ZERO,
    };
    context.app.metrics.count_job(&session.export(&text, &query, &mut pipe)?);
    pipe.flush()
}

/// Carries lines to the connection, and computes nothing while that is full.
struct Pipe<'a> {
    exporter: Exporter,
    lines: Vec<u8>,
    text: &'a Text<'a>,
    name: String,
    query: &'a Query,
    algorithm: &'static str,
    sender: mpsc::Sender<Chunk>,
    worker: &'a Worker,
    waited: Duration,
}

impl MatchSink for Pipe<'_> {
    fn begin(&mut self, algorithm: &'static str) {
        self.algorithm = algorithm;
    }

    fn take(&mut self, found: &Match) -> Result<()> {
        self.exporter.write(&Row::new(found, self.text, self.query), &self.name, &mut self.lines);
        if self.lines.len() < CHUNK { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        let (started, lines) = (Instant::now(), std::mem::take(&mut self.lines));
        let chunk =
            Chunk { format: self.exporter.format, algorithm: self.algorithm, lines: lines.into() };
        let sent = self.worker.wait(self.sender.send(chunk))?;
        self.waited += started.elapsed();
        sent.map_err(|_| Worker::abandoned())
    }

    fn waited(&self) -> Duration {
        self.waited
    }
}
