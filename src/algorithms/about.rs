//! How an algorithm describes itself, and the refusals that follow from that.

use crate::model::{Alphabet, CompiledPattern};
use crate::primitives::Ranks;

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
    /// Mismatches. Otherwise it finds exact matches.
    pub mismatches: bool,
    /// Any k up to the pattern's length, and so the distance of every window.
    pub distances: bool,
    /// Wildcards, in the pattern and the text.
    pub wildcards: bool,
    /// Offsets that accept overlapping sets of symbols: IUPAC codes and nibble masks.
    pub symbol_sets: bool,
    /// Every alphabet. Otherwise `dna` alone.
    pub any_alphabet: bool,
}

impl Supports {
    pub(super) const EVERYTHING: Self = Self {
        mismatches: true,
        distances: true,
        wildcards: true,
        symbol_sets: true,
        any_alphabet: true,
    };
    pub(super) const PLAIN: Self =
        Self { wildcards: false, symbol_sets: false, ..Self::EVERYTHING };
    pub(super) const EXACT: Self = Self { mismatches: false, distances: false, ..Self::PLAIN };
    pub(super) const EXACT_WITH_WILDCARDS: Self = Self { wildcards: true, ..Self::EXACT };

    /// `Err` says what is lacking for `pattern`, in words that follow the algorithm's name.
    pub(super) fn check(&self, pattern: CompiledPattern) -> Result<(), String> {
        let is_in_doubt = !(pattern.is_literal() || self.wildcards && self.symbol_sets);
        let ranks = is_in_doubt.then(|| Ranks::of(pattern));
        let lack = if !self.any_alphabet && pattern.set.alphabet != Alphabet::Dna {
            "searches only the dna alphabet"
        } else if !self.mismatches && pattern.k() > 0 {
            "finds only exact matches (k = 0)"
        } else if !self.symbol_sets && ranks.as_ref().is_some_and(Ranks::has_sets) {
            "takes no ambiguity codes or nibble masks"
        } else if !self.wildcards && ranks.as_ref().is_some_and(Ranks::has_wildcards) {
            "takes no wildcards"
        } else {
            return Ok(());
        };
        Err(lack.to_owned())
    }
}
