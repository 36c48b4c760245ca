//! `POST /v1/compare`.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::job::{Job, JobProblems, Timing, milliseconds};
use super::json::List;
use super::problem::Reply;
use super::request::request;
use crate::model::{Code, Error};

request! {
    /// A search, and the algorithms to run it with. Whole lists of matches are compared, so the
    /// options that shape a list change nothing.
    struct CompareRequest: symbols, matches, listing {
        /// Names from `GET /v1/algorithms`, or `auto`. Default: all but `auto`.
        #[schema(value_type = Option<Vec<String>>, min_items = 1, max_items = 64)]
        algorithms: Option<List<String, 64>>,
        /// Changes nothing: every result has its `work` and its `reason`.
        #[serde(rename = "explain")]
        _explain: Option<bool>,
    }
}

/// What became of each algorithm.
#[derive(Serialize, ToSchema)]
pub(super) struct CompareResponse {
    /// Whether all those with status `ok` found exactly the same matches.
    agree: bool,
    /// One for each algorithm, in the order asked for.
    results: Vec<CompareResult>,
    timing: Timing,
    /// Anything about the input that you may not have meant. Absent if there is nothing.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
}

/// One algorithm's part in a comparison.
#[derive(Serialize, ToSchema)]
struct CompareResult {
    /// Its name.
    algorithm: &'static str,
    status: CompareStatus,
    /// Its number of matches, if it finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    count: Option<u64>,
    /// How long it ran, in milliseconds, its own preparation included.
    search_ms: f64,
    /// Its counters, if it finished.
    #[schema(value_type = BTreeMap<String, u64>)]
    work: BTreeMap<&'static str, u64>,
    /// Why it ran, or why it has no result.
    reason: String,
}

/// Whether an algorithm finished, cannot do the job, or used up its share of `timeout_ms`.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum CompareStatus {
    Ok,
    Unsupported,
    TimedOut,
}

/// Compare algorithms
///
/// Runs one search with several algorithms in turn, times each, and checks that they find the same
/// matches. They share `timeout_ms`, so one that is slow does not cost the others their result.
#[utoipa::path(
    post, path = "/v1/compare", operation_id = "compare", tag = "study",
    request_body(content = CompareRequest, example = json!({"text": "banana", "pattern": "axa", "k": 1, "algorithms": ["naive", "kangaroo", "kmp"]})),
    responses((status = 200, description = "What became of each algorithm.", body = CompareResponse), JobProblems),
)]
pub(super) async fn compare(job: Job) -> Reply {
    job.run(|context| {
        let mut request: CompareRequest = context.parse()?;
        let (source, query) = request.take(context)?;
        let names: Vec<_> =
            request.algorithms.iter().flat_map(|names| &names.0).map(String::as_str).collect();
        if request.algorithms.is_some() && names.is_empty() {
            return Err(Error::invalid(
                "algorithms",
                "the list is empty; name an algorithm, or leave it out to run all",
            ));
        }
        let session = context.session(request.timeout_ms)?;
        let text = source.open(context, session)?;
        let comparison = session.compare(&text, &query, &names)?;
        let timing = context.timing(comparison.trials.iter().map(|trial| trial.time).sum());
        comparison
            .trials
            .iter()
            .flat_map(|trial| &trial.outcome)
            .for_each(|(_, report)| context.app.metrics.count_job(report));
        let results = comparison.trials.into_iter().map(CompareResult::new).collect();
        context.reply(
            session,
            &CompareResponse {
                agree: comparison.agree,
                results,
                timing,
                warnings: text.warnings(),
            },
        )
    })
    .await
}

impl CompareResult {
    fn new(trial: crate::Trial) -> Self {
        let (status, count, work, reason) = match trial.outcome {
            Ok((count, report)) => (CompareStatus::Ok, Some(count), report.work, report.reason),
            Err(error) if error.kind() == Code::DeadlineExceeded => (
                CompareStatus::TimedOut,
                None,
                BTreeMap::new(),
                "its share of `timeout_ms` ran out; raise that, or compare fewer".to_owned(),
            ),
            Err(error) => (CompareStatus::Unsupported, None, BTreeMap::new(), error.to_string()),
        };
        Self {
            algorithm: trial.algorithm,
            status,
            count,
            search_ms: milliseconds(trial.time),
            work,
            reason,
        }
    }
}
