//! The path that every JSON job takes: admission, body, a turn on the pool, parsing, and the reply.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{FromRequest, Request};
use axum::response::Response;
use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use super::body::{Paced, Received};
use super::document::{self, Document};
use super::observe::Ran;
use super::problem::{Refusal, Reply, problems};
use super::{App, answer};
use crate::engine::Session;
use crate::model::{Control, Error, Report, Result};
use crate::pool::{Running, Ticket, Worker};

problems!(pub(super) JobProblems: MalformedJson, MalformedBody, TextNotFound, TooLarge, InvalidRequest, InvalidFile, Unsupported, Overloaded, Internal, Unavailable, DeadlineExceeded);

/// How far from its ends a body is searched for its timeout.
const NEAR: usize = 64 << 10;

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
        let ticket = app.admit()?;
        let (parts, body) = request.into_parts();
        let body = Received::read(
            &parts.headers,
            Paced::new(body, app.client_timeout),
            app.max_body,
            &ticket.memory,
        )
        .await?;
        Ok(Self { app: app.clone(), ticket, body, arrived: Instant::now() })
    }
}

impl Job {
    /// Runs `handle` on the blocking pool with the body's JSON.
    pub async fn run(
        self,
        handle: impl FnOnce(&mut Context) -> Result<Response> + Send + 'static,
    ) -> Reply {
        Ok(self.start(handle).await?)
    }

    /// As [`Self::run`], for a caller that has other things to do meanwhile.
    pub fn start<T: Send + 'static>(
        self,
        handle: impl FnOnce(&mut Context) -> Result<T> + Send + 'static,
    ) -> Running<T> {
        let Self { app, ticket, body, arrived } = self;
        let (default, most) = (app.default_timeout(), app.max_timeout);
        let guess = move |body: &[u8]| {
            Some(arrived + peek_timeout(body, default).map_or(most, |timeout| timeout.min(most)))
        };
        let waiting = body.clone();
        let job = move |worker: &Worker| {
            let started = Instant::now();
            let control = |body: &[u8]| {
                worker.control(if body.len() > NEAR { guess(body) } else { Some(arrived + most) })
            };
            let inflated = body.inflate(control)?;
            let control = control(&inflated);
            let json = document::decode(&inflated, &mut control.meter())?;
            // The only way to see what a panic does is to cause one. No release build has this.
            #[cfg(debug_assertions)]
            if let Ok(word) = std::env::var("KMISMATCH_TEST_PANIC_ON") {
                let json = String::from_utf8_lossy(&json);
                assert!(!json.contains(&word), "{json}");
            }
            let document = &Document::new(&json, app.engine.level(), &mut control.meter())?;
            handle(&mut Context {
                app: &app,
                worker,
                document,
                control,
                arrived,
                started,
                parsed: started,
            })
        };
        ticket.run(move || guess(&waiting), job)
    }
}

/// The timeout of a job that has not been parsed yet, because it must wait or is large. The field is
/// looked for near both ends of the body; inside a string its closing quote would be escaped.
pub(super) fn peek_timeout(body: &[u8], default: Duration) -> Option<Duration> {
    const KEY: &[u8] = b"\"timeout_ms\"";
    let value = |after_key: &[u8]| {
        let value = after_key.trim_ascii_start().strip_prefix(b":")?.trim_ascii_start();
        let (digits, after) = value.split_at(value.iter().position(|byte| !byte.is_ascii_digit())?);
        let timeout = str::from_utf8(digits).ok()?.parse().ok()?;
        (timeout > 0 && !b".eE".contains(&after[0])).then_some(timeout)
    };
    let value_in = |part: &[u8]| {
        memchr::memmem::find_iter(part, KEY).find_map(|at| value(&part[at + KEY.len()..]))
    };
    let found = value_in(&body[..body.len().min(NEAR)])
        .or_else(|| value_in(&body[body.len().checked_sub(NEAR)?..]));
    let is_all_seen =
        body.len() <= NEAR && body.trim_ascii_start().starts_with(b"{") && !body.contains(&0);
    found.map(Duration::from_millis).or(is_all_seen.then_some(default))
}

/// What a handler has while it runs on the pool.
pub(super) struct Context<'a> {
    pub app: &'a App,
    pub worker: &'a Worker,
    pub document: &'a Document<'a>,
    /// Has the deadline as far as it is known before parsing.
    control: Control<'a>,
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
    /// From the last byte of the request until the answer has been written out this far.
    #[serde(serialize_with = "elapsed")]
    #[schema(value_type = f64)]
    total_ms: Instant,
}

fn elapsed<S: Serializer>(since: &Instant, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(milliseconds(since.elapsed()))
}

impl<'a> Context<'a> {
    pub fn parse<T: DeserializeOwned>(&mut self) -> Result<T> {
        let request = self.document.parse(&mut self.control.meter())?;
        self.parsed = Instant::now();
        Ok(request)
    }

    /// The engine, under the deadline that the request asks for.
    pub fn session(&self, timeout_ms: Option<u64>) -> Result<Session<'a>> {
        let most = self.app.max_timeout;
        let timeout = timeout_ms.map_or(self.app.default_timeout(), Duration::from_millis);
        if timeout.is_zero() {
            return Err(Error::invalid(
                "timeout_ms",
                "`timeout_ms` must be 1 or more; leave it out for the default",
            ));
        } else if timeout > most {
            let detail = format!(
                "`timeout_ms` is at most {}; lower it, or raise `--max-timeout`",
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
        Timing {
            queue_ms: milliseconds(self.started - self.arrived),
            parse_ms: milliseconds(self.parsed - self.started),
            prepare_ms: milliseconds(self.parsed.elapsed().saturating_sub(search_time)),
            search_ms: milliseconds(search_time),
            total_ms: self.arrived,
        }
    }

    /// As [`Self::reply`], for a job that one algorithm did.
    pub fn reply_from(
        &self,
        report: &Report,
        session: Session,
        answer: &impl Serialize,
    ) -> Result<Response> {
        self.app.metrics.count_job(report);
        let mut response = self.reply(session, answer)?;
        response.extensions_mut().insert(Ran(report.algorithm));
        Ok(response)
    }

    pub fn reply(&self, session: Session, answer: &impl Serialize) -> Result<Response> {
        answer::write(self.worker, session.control, answer)
    }
}

pub(super) fn milliseconds(duration: Duration) -> f64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX) as f64 / 1e6
}

#[test]
fn only_a_valid_timeout_is_peeked() {
    let peek =
        |body: &str| peek_timeout(body.as_bytes(), Duration::ZERO).map(|time| time.as_millis());
    assert_eq!(peek(r#"{"pattern": "timeout_ms", "timeout_ms" : 70}"#), Some(70));
    assert_eq!(peek(r#"{"timeout_ms": 1e4}"#), Some(0));
    assert_eq!(peek(r#"{"timeout_ms": 1.5}"#), Some(0));
}
