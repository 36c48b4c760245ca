//! `POST /v1/sumset`.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::job::{Job, Timing};
use super::json::List;
use super::problem::{Reply, problems};
use crate::model::limits::SUMSET_RANGE;

problems!(SumsetProblems: MalformedJson, MalformedBody, TooLarge, InvalidRequest, Overloaded, Internal, Unavailable, DeadlineExceeded);

/// Two lists of integers, read as sets.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct SumsetRequest {
    /// The first set.
    #[schema(value_type = Vec<i64>)]
    a: List<i64, SUMSET_RANGE>,
    /// The second set.
    #[schema(value_type = Vec<i64>)]
    b: List<i64, SUMSET_RANGE>,
    /// The deadline in milliseconds, time in the queue included. Default: 30,000.
    #[schema(minimum = 1)]
    timeout_ms: Option<u64>,
}

/// The sums of two sets.
#[derive(Serialize, ToSchema)]
pub(super) struct SumsetResponse {
    /// Every sum of one member of each set, ascending.
    sums: Vec<i64>,
    /// How many pairs give each of them.
    pairs: Vec<u64>,
    timing: Timing,
}

/// Add two sets
///
/// Gives every sum of one integer of `a` and one of `b`, by FFT. From the least sum to the greatest
/// there may be at most 16,777,216 values.
#[utoipa::path(
    post, path = "/v1/sumset", operation_id = "sumset", tag = "study",
    request_body(content = SumsetRequest, example = json!({"a": [0, 1, 5], "b": [-1, 0]})),
    responses((status = 200, description = "The sums.", body = SumsetResponse), SumsetProblems),
)]
pub(super) async fn sumset(job: Job) -> Reply {
    job.run(|context| {
        let SumsetRequest { a: List(a), b: List(b), timeout_ms } = context.parse()?;
        context.worker.memory().claim(size_of::<i64>() * (a.len() + b.len()))?;
        let (session, started) = (context.session(timeout_ms)?, Instant::now());
        let crate::Sumset { sums, pairs } = session.sumset(&a, &b)?;
        context.reply(
            session,
            &SumsetResponse { sums, pairs, timing: context.timing(started.elapsed()) },
        )
    })
    .await
}
