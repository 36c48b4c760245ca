//! `POST /v1/search`, and `POST /v1/permutations`, which has the same request and answer.

use std::collections::BTreeMap;

use serde::ser::SerializeSeq;
use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use super::job::{Job, JobProblems, Timing};
use super::problem::Reply;
use super::request::{Strand, request};
use crate::engine::Session;
use crate::formats::Row;
use crate::model::{self, Matches, Named, Query, Report, Result, Text};

request! {
    /// A text, what to look for in it, and how to report it. `null` equals an absent field.
    #[schema(examples(json!({"text": "banana", "pattern": "axa", "k": 1})))]
    struct SearchRequest: algorithm, symbols, matches, listing {
        /// Adds `explain` to the answer. Default: false.
        explain: Option<bool>,
    }
}

/// Search a text
///
/// Finds every window of the text that differs from a pattern in at most `k` places, overlapping
/// ones included. Positions count from 0, and ranges are half-open.
#[utoipa::path(
    post, path = "/v1/search", operation_id = "search", tag = "search",
    request_body(content = SearchRequest, example = json!({"text": "banana", "pattern": "axa", "k": 1})),
    responses((status = 200, description = "The matches, and their number.", body = SearchResponse), JobProblems),
)]
pub(super) async fn search(job: Job) -> Reply {
    list(job, |session, text, query| session.search(text, query)).await
}

/// Search for rearrangements
///
/// Finds every window that some rearrangement of one plain pattern matches with at most `k`
/// mismatches. A match has that least number, and its `mismatch_offsets` are the symbols left over.
#[utoipa::path(
    post, path = "/v1/permutations", operation_id = "permutations", tag = "study",
    request_body(content = SearchRequest, example = json!({"text": "a silent night", "pattern": "listen"})),
    responses((status = 200, description = "The matches, and their number.", body = SearchResponse), JobProblems),
)]
pub(super) async fn permutations(job: Job) -> Reply {
    list(job, |session, text, query| session.permutations(text, query)).await
}

async fn list(job: Job, find: fn(Session, &Text, &Query) -> Result<Matches>) -> Reply {
    job.run(move |context| {
        let mut request: SearchRequest = context.parse()?;
        let (source, query) = request.take(context)?;
        let session = context.session(request.timeout_ms)?;
        let text = source.open(context, session)?;
        let found = find(session, &text, &query)?;
        let response = SearchResponse {
            algorithm: found.report.algorithm,
            count: found.count,
            truncated: (found.matches.len() as u64) < found.count,
            timing: context.timing(found.report.search_time),
            matches: MatchList { matches: &found.matches, text: &text, query: &query },
            patterns: found
                .patterns
                .iter()
                .map(|pattern| PatternCount {
                    count: pattern.count,
                    by_mismatches: &pattern.by_mismatches,
                })
                .collect(),
            warnings: &found.report.warnings,
            explain: Explain::if_asked(request.explain, &found.report),
        };
        context.reply_from(&found.report, session, &response)
    })
    .await
}

/// What a search found.
#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "algorithm": "simd_scan", "count": 2, "truncated": false,
    "matches": [{"position": 1, "end": 4, "mismatches": 1}, {"position": 3, "end": 6, "mismatches": 1}],
    "patterns": [{"count": 2, "by_mismatches": [0, 2]}],
    "timing": {"queue_ms": 0.01, "parse_ms": 0.002, "prepare_ms": 0.004, "search_ms": 0.002, "total_ms": 0.02}
})))]
pub(super) struct SearchResponse<'a> {
    /// What ran; never `auto`. Where patterns went different ways, the one that did most of the work.
    algorithm: &'static str,
    /// The number of matches, whatever `limit`.
    count: u64,
    /// Whether `limit` cut the list.
    truncated: bool,
    /// The matches, in the order asked for.
    #[schema(value_type = Vec<Match>)]
    matches: MatchList<'a>,
    /// The counts of each pattern, in the request's order.
    patterns: Vec<PatternCount<'a>>,
    timing: Timing,
    /// Anything about the input that you may not have meant. Absent if there is nothing.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[schema(required = false)]
    warnings: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    explain: Option<Explain<'a>>,
}

/// Writes each match as it goes, so that a million are not held twice.
struct MatchList<'a> {
    matches: &'a [model::Match],
    text: &'a Text<'a>,
    query: &'a Query,
}

impl Serialize for MatchList<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.matches.len()))?;
        for found in self.matches {
            list.serialize_element(&Match::new(&Row::new(found, self.text, self.query)))?;
        }
        list.end()
    }
}

/// Appends a match as the JSON object that a search gives for it.
pub(crate) fn write_match(row: &Row, out: &mut Vec<u8>) {
    serde_json::to_writer(out, &Match::new(row)).expect("a match is plain data");
}

/// A window that is within `k` mismatches of a pattern.
#[derive(Serialize, ToSchema)]
pub(super) struct Match<'a> {
    /// Where the window starts in its record, from 0.
    position: u64,
    /// Where it ends, exclusive.
    end: u64,
    /// How many of its symbols differ from the pattern.
    mismatches: u64,
    /// With `patterns`: the pattern's index in that list.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pattern: Option<u64>,
    /// The pattern's name, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pattern_name: Option<&'a str>,
    /// With FASTA or FASTQ: the record's index.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    record: Option<u64>,
    /// With FASTA or FASTQ: the first word of the record's header.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    record_name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false, value_type = Option<Strand>)]
    strand: Option<&'static str>,
    /// With `details`: the window's symbols; hex for `bytes`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    matched: Option<&'a str>,
    /// With `details`: the offsets in the pattern that mismatch.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    mismatch_offsets: Option<&'a [u64]>,
    /// With `context`: the symbols before the window.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    before: Option<&'a str>,
    /// With `context`: the symbols after the window.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    after: Option<&'a str>,
}

impl<'a> Match<'a> {
    fn new(row: &'a Row) -> Self {
        let found = row.found;
        Self {
            position: found.position,
            end: found.end,
            mismatches: found.mismatches,
            pattern: row.query.listed.then_some(found.pattern as u64),
            pattern_name: row.query.patterns[found.pattern].name.as_deref(),
            record: row.record,
            record_name: row.record_name.as_deref(),
            strand: found.strand.map(Named::name),
            matched: found.matched(),
            mismatch_offsets: found.mismatch_offsets(),
            before: found.before(),
            after: found.after(),
        }
    }
}

/// How often one pattern matched.
#[derive(Serialize, ToSchema)]
struct PatternCount<'a> {
    /// All its matches.
    count: u64,
    /// Its matches with 0, 1, … min(k, length) mismatches.
    by_mismatches: &'a [u64],
}

/// How the job was done.
#[derive(Serialize, ToSchema)]
pub(super) struct Explain<'a> {
    /// Why this algorithm ran.
    reason: &'a str,
    /// The vector instructions in use: `avx512`, `avx2`, `neon` or `portable`.
    simd: &'static str,
    /// The most threads that worked on the job at once.
    threads: u64,
    /// Counters such as `candidates`, `lce_queries`, `transforms` and `plan_cache_hits`.
    #[schema(value_type = BTreeMap<String, u64>)]
    work: &'a BTreeMap<&'static str, u64>,
}

impl<'a> Explain<'a> {
    pub fn if_asked(explain: Option<bool>, report: &'a Report) -> Option<Self> {
        let Report { reason, simd, threads, work, .. } = report;
        explain?.then_some(Self { reason, simd, threads: *threads as u64, work })
    }
}
