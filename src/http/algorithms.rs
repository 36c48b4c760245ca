//! `GET /v1/algorithms`.

use axum::Json;
use serde::Serialize;
use utoipa::ToSchema;

/// List the algorithms
///
/// Any of these may be a request's `algorithm`, as may `auto`, which chooses among them.
#[utoipa::path(
    get, path = "/v1/algorithms", operation_id = "list_algorithms", tag = "study",
    responses((status = 200, description = "Every algorithm.", body = AlgorithmList, example = json!({"algorithms": [{
        "name": "naive", "summary": "Compares each window symbol by symbol.", "complexity": "O(nm)", "reference": "Hamming, 1950",
        "supports": {"mismatches": true, "distances": true, "wildcards": true, "symbol_sets": true, "any_alphabet": true}
    }]}))),
)]
pub(super) async fn list() -> Json<AlgorithmList> {
    let describe = |about: &crate::About| {
        let crate::Supports { mismatches, distances, wildcards, symbol_sets, any_alphabet } =
            about.supports;
        let supports = Supports { mismatches, distances, wildcards, symbol_sets, any_alphabet };
        Algorithm {
            name: about.name,
            summary: about.summary,
            complexity: about.complexity,
            reference: about.reference,
            supports,
        }
    };
    Json(AlgorithmList { algorithms: crate::algorithms().map(describe).collect() })
}

/// The catalogue.
#[derive(Serialize, ToSchema)]
pub(super) struct AlgorithmList {
    /// Every algorithm but `auto`.
    algorithms: Vec<Algorithm>,
}

/// One way to search.
#[derive(Serialize, ToSchema)]
struct Algorithm {
    /// The value for `algorithm`.
    name: &'static str,
    /// Its idea in a sentence.
    summary: &'static str,
    /// Its time, for a text of n symbols and a pattern of m, σ of them distinct.
    complexity: &'static str,
    /// Where it was first described.
    reference: &'static str,
    supports: Supports,
}

/// The kinds of job that an algorithm takes. It refuses others with `unsupported`.
#[derive(Serialize, ToSchema)]
struct Supports {
    /// Mismatches. Otherwise it finds exact matches.
    mismatches: bool,
    /// Any `k` up to the pattern's length, and so the distance of every window.
    distances: bool,
    /// Wildcards, in the pattern and the text.
    wildcards: bool,
    /// Offsets that accept overlapping sets of symbols: IUPAC codes and nibble masks.
    symbol_sets: bool,
    /// Every alphabet. Otherwise `dna` alone.
    any_alphabet: bool,
}
