//! `POST /v1/export`.

use std::io;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::IntoResponse;
use bytes::Bytes;
use futures_util::{FutureExt, StreamExt, future, stream};
use tokio::sync::mpsc;

use super::job::{Context, Job, JobProblems};
use super::problem::Reply;
use super::request::{self, request};
use super::search::write_match;
use super::texts::File;
use crate::engine::MatchSink;
use crate::formats::{Exporter, Format, Row};
use crate::model::{Code, Match, Query, Result, Text};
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
pub(super) async fn export(job: Job) -> Reply {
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
    let (format, first) =
        first.ok_or_else(|| Code::Internal.because("the export wrote nothing"))?;
    let rest =
        stream::poll_fn(move |context| chunks.poll_recv(context)).map(|(_, chunk)| Ok(chunk));
    let end = stream::once(running)
        .map(|outcome| outcome.map(|()| Bytes::new()).map_err(io::Error::other));
    let body = Body::from_stream(stream::iter([Ok(first)]).chain(rest).chain(end));
    let disposition = format!("inline; filename=\"matches.{format}\"");
    Ok(([(CONTENT_TYPE, "application/octet-stream"), (CONTENT_DISPOSITION, &disposition)], body)
        .into_response())
}

fn write(context: &mut Context, sender: mpsc::Sender<(Format, Bytes)>) -> Result<()> {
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
    sender: mpsc::Sender<(Format, Bytes)>,
    worker: &'a Worker,
    waited: Duration,
}

impl MatchSink for Pipe<'_> {
    fn take(&mut self, found: &Match) -> Result<()> {
        self.exporter.write(&Row::new(found, self.text, self.query), &self.name, &mut self.lines);
        if self.lines.len() < CHUNK { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        let (started, lines) = (Instant::now(), std::mem::take(&mut self.lines));
        let sent = self.worker.wait(self.sender.send((self.exporter.format, lines.into())))?;
        self.waited += started.elapsed();
        sent.map_err(|_| Worker::abandoned())
    }

    fn waited(&self) -> Duration {
        self.waited
    }
}
