//! Counts mismatches with one correlation for each pair of symbols that differ.
//!
//! For a text symbol a and a pattern symbol b ≠ a, correlating the places of a with those of b counts
//! where the two meet. A wildcard differs from nothing, so it is in no pair. Time O(σ² n log m): the
//! plainest use of the FFT, and the slowest. Fischer and Paterson, "String-matching and other
//! products", 1974.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("b?t", 1);
//! query.algorithm = Some("pairwise_fft".into());
//! query.wildcard = Some('?');
//! assert_eq!(Engine::new().search(&Text::unicode("bit cat bee"), &query)?.count, 3);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Classes, Correlator, Profile, Setup, Signals};

/// Enough for any pattern of bytes. Beyond it there would be over 65,000 spectra to keep.
const MOST_SYMBOLS: usize = 256;

pub struct PairwiseFft;

impl Algorithm for PairwiseFft {
    fn about(&self) -> &'static About {
        &About {
            name: "pairwise_fft",
            summary: "Counts mismatches with one FFT correlation for each pair of symbols that differ.",
            complexity: "O(σ² n log m)",
            reference: "Fischer and Paterson, String-matching and other products, 1974",
            supports: Supports::EVERYTHING,
        }
    }

    fn accepts(&self, pattern: CompiledPattern, _profile: &Profile) -> Result<(), String> {
        match Classes::of(pattern).count() - 1 {
            ..=MOST_SYMBOLS => Ok(()),
            symbols => Err(format!(
                "pairs at most {MOST_SYMBOLS} distinct symbols, and this pattern has {symbols}"
            )),
        }
    }

    fn footprint(&self, pattern: CompiledPattern) -> usize {
        super::linear_footprint(pattern) + 48 * Classes::of(pattern).count().pow(2)
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, setup, meter| {
            let classes = Classes::of(pattern);
            let mut pairs = Vec::new();
            for (set, accepted) in
                classes.distinct_sets().enumerate().filter(|(_, accepted)| !accepted.is_empty())
            {
                pairs.extend(
                    (0..classes.count() as u32)
                        .filter(|class| !accepted.contains(class))
                        .map(|class| (class, set)),
                );
            }
            meter.count("symbol_pairs", pairs.len());
            Ok(Counter {
                pattern,
                correlator: Correlator::new(Pairs { classes, pairs }, pattern.len(), setup, meter),
            })
        })
    }
}

struct Counter<'a> {
    pattern: CompiledPattern<'a>,
    correlator: Correlator<'a, Pairs>,
}

impl Matcher for Counter<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let text =
            self.correlator.signals.classes.classify(block, block.covered(self.pattern.len()));
        let mismatches = self.correlator.sums(&text, sink.meter)?;
        sink.report_within_k(self.pattern, mismatches)
    }
}

struct Pairs {
    classes: Classes,
    /// A class of the text, and one of the pattern's distinct sets that lacks it.
    pairs: Vec<(u32, usize)>,
}

impl Signals for Pairs {
    fn channels(&self) -> usize {
        self.pairs.len()
    }

    #[inline]
    fn text(&self, channel: usize, class: u32) -> f64 {
        f64::from(class == self.pairs[channel].0)
    }

    fn pattern(&self, channel: usize, mut put: impl FnMut(usize, f64)) {
        self.classes.offsets_of(self.pairs[channel].1).for_each(|offset| put(offset, 1.0));
    }
}
