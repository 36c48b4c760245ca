//! The path that every JSON job takes: admission, body, a turn on the pool, parsing, and the reply.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{FromRequest, Request};
use axum::response::Response;
use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;

use super::body::{Paced, Received};
use super::json::Borrowed;
use super::observe::Ran;
use super::problem::{Refusal, Reply, problems};
use super::{App, answer, json};
use crate::engine::Session;
use crate::model::{Error, Report, Result};
use crate::pool::{Running, Ticket, Worker};

problems!(pub(super) JobProblems: MalformedJson, MalformedBody, TextNotFound, TooLarge, InvalidRequest, InvalidFile, Unsupported, Overloaded, Internal, Unavailable, DeadlineExceeded);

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
        let (waiting, default, most) = (body.clone(), app.default_timeout(), app.max_timeout);
        let deadline = move || {
            Some(
                arrived + peek_timeout(&waiting, default).map_or(most, |timeout| timeout.min(most)),
            )
        };
        let job = move |worker: &Worker| {
            let started = Instant::now();
            let inflated = body.inflate(&mut worker.control(Some(arrived + most)).meter())?;
            let json = json::decode(&inflated)?;
            let lifted = json::lift_text(&json, app.engine.level());
            let lifted = lifted.as_ref().map(|(rest, text)| (&rest[..], *text));
            handle(&mut Context {
                app: &app,
                worker,
                json: &json,
                lifted,
                arrived,
                started,
                parsed: started,
            })
        };
        ticket.run(deadline, job)
    }
}

/// The timeout of a job that must wait before it can be parsed. The field is looked for near both
/// ends of the body; inside a string its closing quote would be escaped.
pub(super) fn peek_timeout(body: &[u8], default: Duration) -> Option<Duration> {
    const NEAR: usize = 64 << 10;
    const KEY: &[u8] = b"\"timeout_ms\"";
    let value_in = |part: &[u8]| {
        let value = part[memchr::memmem::find(part, KEY)? + KEY.len()..]
            .trim_ascii_start()
            .strip_prefix(b":")?
            .trim_ascii_start();
        str::from_utf8(&value[..value.iter().position(|byte| !byte.is_ascii_digit())?])
            .ok()?
            .parse()
            .ok()
    };
    let found = value_in(&body[..body.len().min(NEAR)])
        .or_else(|| value_in(&body[body.len().saturating_sub(NEAR)..]));
    let is_all_seen =
        body.len() <= NEAR && body.trim_ascii_start().starts_with(b"{") && !body.contains(&0);
    found.map(Duration::from_millis).or(is_all_seen.then_some(default))
}

/// What a handler has while it runs on the pool.
pub(super) struct Context<'a> {
    pub app: &'a App,
    pub worker: &'a Worker,
    json: &'a str,
    /// The same in two parts, if it has a long text: see [`json::lift_text`].
    lifted: Option<(&'a str, &'a str)>,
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
    pub fn parse<T: Deserialize<'a>>(&mut self) -> Result<T> {
        let json = self.json;
        // The only way to see what a panic does is to cause one. No release build has this.
        #[cfg(debug_assertions)]
        assert!(
            !std::env::var("KMISMATCH_TEST_PANIC_ON").is_ok_and(|word| json.contains(&word)),
            "{json}"
        );
        // An error must have its line and column in the whole body.
        let quick = self.lifted.and_then(|(rest, _)| json::parse(rest).ok());
        self.lifted = self.lifted.filter(|_| quick.is_some());
        let request = quick.map_or_else(|| json::parse(json), Ok)?;
        self.parsed = Instant::now();
        Ok(request)
    }

    /// The request's `text`, given what was parsed for it.
    pub fn text(&self, parsed: Option<Borrowed<'a>>) -> Option<Borrowed<'a>> {
        parsed.map(|parsed| self.lifted.map_or(parsed, |(_, text)| Borrowed(text.into())))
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
    duration.as_nanos() as f64 / 1e6
}
