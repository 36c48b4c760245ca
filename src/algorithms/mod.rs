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
pub(crate) mod costs;
mod fischer_paterson;
mod grossi_luccio;
mod grossi_luccio_suffix;
mod jokers;
mod kangaroo;
mod kmp;
mod marking;
mod matcher;
mod naive;
mod packed_scan;
mod pairwise_fft;
mod permutation;
mod pigeonhole;
mod rabin_karp;
mod seed_index;
mod simd_scan;

pub use about::{About, Supports};
pub(crate) use costs::{Cost, Workload};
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
    &packed_scan::PackedScan,
    &pigeonhole::Pigeonhole,
    &seed_index::SeedIndex,
];

/// A way to find every window within k mismatches of a pattern.
pub(crate) trait Algorithm: Sync {
    fn about(&self) -> &'static About;

    /// Can it run? `Err` says what it lacks, in words that follow the algorithm's name.
    fn accepts(&self, pattern: CompiledPattern, _profile: &Profile) -> Result<(), String> {
        self.about().supports.check(pattern)
    }

    /// Should it run? `None` if `auto` is not to consider it. The pattern may be one that it refuses.
    fn cost(&self, _workload: &Workload, _setup: &Setup) -> Option<Cost> {
        None
    }

    /// Whether its cost at a density of 1 holds on any text, so that it can take over from a filter.
    fn can_stand_by(&self) -> bool {
        false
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

/// The algorithm that takes any job and has the least to prepare.
pub(crate) fn for_small_jobs() -> &'static dyn Algorithm {
    &simd_scan::SimdScan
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
