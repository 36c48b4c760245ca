//! The algorithms: one trait, one registry, and a file for each.
//!
//! An algorithm sees blocks of symbols, compiled patterns and a sink. It knows nothing of records,
//! strands, locked offsets or limits: the engine handles those once, for all of them.

mod abrahamson;
mod convolution;
mod marking;
mod matcher;
mod naive;
mod simd_scan;

pub(crate) use matcher::{Matcher, Prepared, Sink, one_by_one};

use crate::model::{CompiledPattern, Error, Meter, Result};
use crate::primitives::Setup;

/// Every algorithm. The listing, the planner, the tests and the benchmark all read this.
pub(crate) static REGISTRY: &[&dyn Algorithm] = &[
    &naive::Naive,
    &convolution::Convolution,
    &marking::Marking,
    &abrahamson::Abrahamson,
    &simd_scan::SimdScan,
];

/// A way to find every window within k mismatches of a pattern.
pub(crate) trait Algorithm: Sync {
    fn about(&self) -> &'static About;

    /// Can it run? `Err` says what it lacks, in words that follow the algorithm's name.
    fn accepts(&self, _pattern: CompiledPattern) -> Result<(), String> {
        Ok(())
    }

    /// Should it run? The estimate for each of `count` patterns like this one, or `None` if `auto`
    /// is not to consider it.
    fn cost(&self, _pattern: CompiledPattern, _count: usize, _setup: &Setup) -> Option<Cost> {
        None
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

/// What an algorithm is and what it can do.
#[derive(Debug)]
#[non_exhaustive]
pub struct About {
    /// The name by which a query asks for it.
    pub name: &'static str,
    /// Its idea in a sentence.
    pub summary: &'static str,
    /// Its time, for a text of n symbols and a pattern of m, σ of them distinct.
    pub complexity: &'static str,
    /// Where it was first described.
    pub reference: &'static str,
    /// The jobs that it takes.
    pub supports: Supports,
}

/// The kinds of job that an algorithm takes. Each has every strand, record and listing option.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Supports {
    /// Any k, and so distances too. Otherwise it finds exact matches.
    pub mismatches: bool,
    /// Wildcards, in the pattern and the text.
    pub wildcards: bool,
    /// Offsets that accept overlapping sets of symbols: IUPAC codes and nibble masks.
    pub symbol_sets: bool,
    /// Every alphabet. Otherwise `dna` alone.
    pub any_alphabet: bool,
}

impl Supports {
    const EVERYTHING: Self =
        Self { mismatches: true, wildcards: true, symbol_sets: true, any_alphabet: true };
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
