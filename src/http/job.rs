//! The path that every JSON job takes: admission, body, a turn on the pool, parsing, and the reply.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{FromRequest, Request};
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::body::Received;
use super::problem::{Refusal, Reply, problems};
use super::{App, json};
use crate::engine::Session;
use crate::model::{Code, Error, Meter, Result};
use crate::pool::{Memory, Ticket, Worker};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
/// A body up to this size is quick enough to look into on the thread that serves connections.
const SMALL_BODY: usize = 64 << 10;

problems!(pub(super) JobProblems: MalformedJson, MalformedBody, TooLarge, InvalidRequest, Unsupported, Overloaded, Internal, DeadlineExceeded);

/// An admitted request whose body has arrived.
pub(super) struct Job {
    app: Arc<App>,
    ticket: Ticket,
    body: Received,
    arrived: Instant,
}

impl FromRequest<Arc<App>> for Job {
    type Rejection = Refusal;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self, Refusal> {
        let ticket = app.pool.admit()?;
        let (parts, body) = request.into_parts();
        let body = Received::read(&parts.headers, body, app.max_body, &ticket.memory).await?;
        Ok(Self { app: app.clone(), ticket, body, arrived: Instant::now() })
    }
}

impl Job {
    /// Runs `handle` on the blocking pool with the body's JSON.
    pub async fn run(
        self,
        handle: impl FnOnce(&str, &mut Context) -> Result<Response> + Send + 'static,
    ) -> Reply {
        let Self { app, ticket, body, arrived } = self;
        let (waiting, max_timeout) = (body.clone(), app.max_timeout);
        let deadline = move || {
            Some(
                arrived
                    + peek_timeout(&waiting)
                        .map_or(max_timeout, |timeout| timeout.min(max_timeout)),
            )
        };
        let job = move |worker: &Worker| {
            let started = Instant::now();
            let inflated = body.inflate(&mut worker.control(None).meter())?;
            let mut context = Context { app: &app, worker, arrived, started, parsed: started };
            handle(&json::decode(&inflated)?, &mut context)
        };
        Ok(ticket.run(deadline, job).await?)
    }
}

/// The timeout of a job that must wait before it can be parsed, if its body is small and plain.
fn peek_timeout(body: &[u8]) -> Option<Duration> {
    #[derive(Deserialize)]
    struct Peek {
        timeout_ms: Option<u64>,
    }
    let peek: Peek =
        serde_json::from_slice(Some(body).filter(|body| body.len() <= SMALL_BODY)?).ok()?;
    Some(peek.timeout_ms.map_or(DEFAULT_TIMEOUT, Duration::from_millis))
}

/// What a handler has while it runs on the pool.
pub(super) struct Context<'a> {
    pub app: &'a App,
    pub worker: &'a Worker,
    arrived: Instant,
    started: Instant,
    parsed: Instant,
}

/// Where the time went, in milliseconds.
#[derive(Serialize, ToSchema)]
pub(super) struct Timing {
    /// Waiting for a worker.
    queue_ms: f64,
    /// Decoding the request's JSON.
    parse_ms: f64,
    /// Reading and cleaning the text, compiling the patterns, and planning.
    prepare_ms: f64,
    /// Matching, and describing what was found.
    search_ms: f64,
    /// From the last byte of the request until the answer is ready to be written.
    total_ms: f64,
}

impl<'a> Context<'a> {
    pub fn parse<'j, T: Deserialize<'j>>(&mut self, json: &'j str) -> Result<T> {
        let request = json::parse(json)?;
        self.parsed = Instant::now();
        Ok(request)
    }

    /// The engine, under the deadline that the request asks for.
    pub fn session(&self, timeout_ms: Option<u64>) -> Result<Session<'a>> {
        let most = self.app.max_timeout;
        let timeout = timeout_ms.map_or(DEFAULT_TIMEOUT.min(most), Duration::from_millis);
        if timeout.is_zero() || timeout > most {
            let detail = format!(
                "`timeout_ms` must be from 1 to {}; `--max-timeout` raises that",
                most.as_millis()
            );
            return Err(Error::invalid("timeout_ms", detail));
        }
        let control = self.worker.control(Some(self.arrived + timeout));
        control.meter().check()?;
        Ok(self.app.engine.under(control))
    }

    /// The timing so far. All since parsing that was not `search_time` counts as preparation.
    pub fn timing(&self, search_time: Duration) -> Timing {
        let now = Instant::now();
        Timing {
            queue_ms: milliseconds(self.started - self.arrived),
            parse_ms: milliseconds(self.parsed - self.started),
            prepare_ms: milliseconds((now - self.parsed).saturating_sub(search_time)),
            search_ms: milliseconds(search_time),
            total_ms: milliseconds(now - self.arrived),
        }
    }

    /// Writes the answer. Its memory stays claimed until the client has received it.
    pub fn reply(&self, session: Session, answer: &impl Serialize) -> Result<Response> {
        let mut writer = Answer { json: Vec::new(), meter: session.control.meter(), failure: None };
        if let Err(error) = serde_json::to_writer(&mut writer, answer) {
            return Err(writer
                .failure
                .unwrap_or_else(|| Code::Internal.because(error.to_string())));
        }
        let claimed = Claimed {
            _memory: self.worker.memory().split_off(writer.json.capacity()),
            json: writer.json,
        };
        Ok(([(CONTENT_TYPE, "application/json")], Bytes::from_owner(claimed)).into_response())
    }
}

pub(super) fn milliseconds(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e6
}

/// A buffer that claims its memory, and minds the deadline, each time it grows.
struct Answer<'a> {
    json: Vec<u8>,
    meter: Meter<'a>,
    failure: Option<Error>,
}

impl Answer<'_> {
    #[cold]
    fn grow(&mut self, needed: usize) -> io::Result<()> {
        let more = needed.max(self.json.capacity().clamp(1 << 10, 4 << 20));
        if let Err(error) = self.meter.reserve(more).and_then(|()| self.meter.spend(3 * more)) {
            self.failure = Some(error);
            return Err(io::ErrorKind::Other.into());
        }
        self.json.reserve_exact(more);
        Ok(())
    }
}

impl io::Write for Answer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.len() > self.json.capacity() - self.json.len() {
            self.grow(bytes.len())?;
        }
        self.json.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Claimed {
    json: Vec<u8>,
    _memory: Memory,
}

impl AsRef<[u8]> for Claimed {
    fn as_ref(&self) -> &[u8] {
        &self.json
    }
}
