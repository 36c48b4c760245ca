//! `POST /v1/distances`.

use serde::Serialize;
use utoipa::ToSchema;

use super::job::{Job, JobProblems, Timing};
use super::problem::Reply;
use super::request::request;
use super::search::Explain;

request! {
    /// A text, one pattern, and which windows to measure.
    struct DistancesRequest: algorithm, symbols {
        /// The record whose windows are measured. Default: 0.
        record: Option<u64>,
        /// The position of the first window. Default: 0.
        from: Option<u64>,
        /// The position after that of the last window. Default: the record's end.
        to: Option<u64>,
        /// Adds `explain` to the answer. Default: false.
        explain: Option<bool>,
    }
}

/// The mismatch count of each window.
#[derive(Serialize, ToSchema)]
pub(super) struct DistancesResponse<'a> {
    /// What ran; never `auto`.
    algorithm: &'static str,
    /// One count for each window, in order from `from`.
    #[schema(value_type = Vec<u64>)]
    distances: &'a [u32],
    timing: Timing,
    /// Anything about the input that you may not have meant. Absent if there is nothing.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[schema(required = false)]
    warnings: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    explain: Option<Explain<'a>>,
}

/// Measure every window
///
/// Gives the number of mismatches between the pattern and each window of one record, for at most
/// 67,108,864 windows. `dna` is read forward unless `strand` is `reverse`.
#[utoipa::path(
    post, path = "/v1/distances", operation_id = "distances", tag = "study",
    request_body(content = DistancesRequest, example = json!({"text": "banana", "pattern": "ana"})),
    responses((status = 200, description = "The distances.", body = DistancesResponse), JobProblems),
)]
pub(super) async fn distances(job: Job) -> Reply {
    job.run(|context| {
        let mut request: DistancesRequest = context.parse()?;
        let (source, query) = request.take(context)?;
        let session = context.session(request.timeout_ms)?;
        let text = source.open(context, session)?;
        let positions = request.from.unwrap_or(0)..request.to.unwrap_or(u64::MAX);
        let found =
            session.distances(&text, query, request.record.unwrap_or(0) as usize, positions)?;
        let response = DistancesResponse {
            algorithm: found.report.algorithm,
            distances: &found.distances,
            timing: context.timing(found.report.search_time),
            warnings: &found.report.warnings,
            explain: Explain::if_asked(request.explain, &found.report),
        };
        context.reply_from(&found.report, session, &response)
    })
    .await
}
