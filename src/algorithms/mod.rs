//! The algorithms: one trait, one registry, and a file for each.
//!
//! An algorithm sees blocks of symbols, compiled patterns and a sink. It knows nothing of records,
//! strands, locked offsets or limits: the engine handles those once, for all of them.

mod about;
mod abrahamson;
mod amir_lewenstein_porat;
mod automaton;
mod bitwise_fft;
mod boyer_moore;
mod clifford;
mod convolution;
mod fischer_paterson;
mod grossi_luccio;
mod grossi_luccio_suffix;
mod kangaroo;
mod kmp;
mod marking;
mod matcher;
mod naive;
mod pairwise_fft;
mod permutation;
mod rabin_karp;
mod simd_scan;

pub use about::{About, Supports};
pub(crate) use matcher::{Matcher, Prepared, Sink, one_by_one};
pub(crate) use permutation::Permutation;

use crate::model::{CompiledPattern, Error, Meter, Result};
use crate::primitives::{Profile, Setup};

/// Every algorithm. The listing, the planner, the tests and the benchmark all read this.
pub(crate) static REGISTRY: &[&dyn Algorithm] = &[
    &naive::Naive,
    &kangaroo::Kangaroo,
    &convolution::Convolution,
    &marking::Marking,
    &abrahamson::Abrahamson,
    &amir_lewenstein_porat::AmirLewensteinPorat,
    &grossi_luccio::GrossiLuccio,
    &grossi_luccio_suffix::GrossiLuccioSuffix,
    &pairwise_fft::PairwiseFft,
    &bitwise_fft::BitwiseFft,
    &fischer_paterson::FischerPaterson,
    &clifford::Clifford,
    &rabin_karp::RabinKarp,
    &automaton::Automaton,
    &kmp::Kmp,
    &boyer_moore::BoyerMoore,
    &simd_scan::SimdScan,
];

/// A way to find every window within k mismatches of a pattern.
pub(crate) trait Algorithm: Sync {
    fn about(&self) -> &'static About;

    /// Can it run? `Err` says what it lacks, in words that follow the algorithm's name.
    fn accepts(&self, pattern: CompiledPattern, _profile: &Profile) -> Result<(), String> {
        self.about().supports.check(pattern)
    }

    /// Should it run? The estimate for each of `count` patterns like this one, or `None` if `auto`
    /// is not to consider it.
    fn cost(&self, _pattern: CompiledPattern, _count: usize, _setup: &Setup) -> Option<Cost> {
        None
    }

    /// An upper bound on the memory that it keeps for a prepared pattern.
    fn footprint(&self, pattern: CompiledPattern) -> usize {
        linear_footprint(pattern)
    }

    /// An upper bound on its working memory, for each symbol of a block.
    fn bytes_per_symbol(&self) -> usize {
        64
    }

    /// Does all that can be done without the text, for patterns that it accepts.
    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a>;
}

/// Estimated nanoseconds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    /// For each pattern, to prepare.
    pub prepare: f64,
    /// For each pattern and text symbol.
    pub search: f64,
    /// For each text symbol, however many patterns share the pass.
    pub pass: f64,
}

/// A generous bound for a pattern's classes, offset lists and the like.
fn linear_footprint(pattern: CompiledPattern) -> usize {
    2048 + 96 * pattern.len() + 4 * pattern.set.sets().len()
}

/// Describes every algorithm.
pub fn algorithms() -> impl Iterator<Item = &'static About> {
    REGISTRY.iter().map(|algorithm| algorithm.about())
}

/// The algorithm called `name`, in any letter case and with `-` for `_`; `None` for `auto`.
pub(crate) fn find(name: &str) -> Result<Option<&'static dyn Algorithm>> {
    let wanted = name.to_ascii_lowercase().replace('-', "_");
    match REGISTRY.iter().find(|algorithm| algorithm.about().name == wanted) {
        Some(&algorithm) => Ok(Some(algorithm)),
        None if wanted == "auto" => Ok(None),
        None => {
            let names: Vec<_> = algorithms().map(|about| about.name).collect();
            let detail =
                format!("there is no algorithm `{name:.40}`; use auto, {}", names.join(", "));
            Err(Error::invalid("algorithm", detail))
        }
    }
}
