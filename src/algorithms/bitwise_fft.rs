//! Finds exact matches with wildcards by correlating each bit of the symbols' ranks.
//!
//! Two symbols differ if some bit is 1 in one and 0 in the other. So each bit takes two correlations,
//! one for each way round, and a wildcard is 0 in both. A window matches if all of them sum to zero.
//! The sum counts bits, not symbols, so it serves for k = 0 only. Time O(log σ · n log m). Fischer
//! and Paterson, "String-matching and other products", 1974.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("b?t", 0);
//! query.algorithm = Some("bitwise_fft".into());
//! query.wildcard = Some('?');
//! assert_eq!(Engine::new().search(&Text::unicode("bit cat but"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Correlator, Ranks, Setup, Signals, WILDCARD};

pub struct BitwiseFft;

impl Algorithm for BitwiseFft {
    fn about(&self) -> &'static About {
        &About {
            name: "bitwise_fft",
            summary: "Finds exact matches with wildcards by two FFT correlations for each bit of the symbols.",
            complexity: "O(log σ · n log m)",
            reference: "Fischer and Paterson, String-matching and other products, 1974",
            supports: Supports::EXACT_WITH_WILDCARDS,
        }
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, setup, meter| {
            Ok(ZeroTest {
                pattern,
                correlator: Correlator::new(
                    BitPlanes(Ranks::of(pattern)),
                    pattern.len(),
                    setup,
                    meter,
                ),
            })
        })
    }
}

struct ZeroTest<'a> {
    pattern: CompiledPattern<'a>,
    correlator: Correlator<'a, BitPlanes>,
}

impl Matcher for ZeroTest<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let text = self.correlator.signals.0.text(block, block.covered(self.pattern.len()));
        let differing_bits = self.correlator.sums(&text, sink.meter)?;
        sink.report_within_k(self.pattern, differing_bits)
    }
}

/// Channel 2b has the text's zeros and the pattern's ones in bit b; channel 2b + 1 the reverse.
struct BitPlanes(Ranks);

impl Signals for BitPlanes {
    fn channels(&self) -> usize {
        2 * self.0.bits()
    }

    #[inline]
    fn text(&self, channel: usize, rank: u32) -> f64 {
        f64::from(rank != WILDCARD && rank >> (channel / 2) & 1 == channel as u32 % 2)
    }

    fn pattern(&self, channel: usize, mut put: impl FnMut(usize, f64)) {
        self.0
            .pattern
            .iter()
            .enumerate()
            .for_each(|(offset, &rank)| put(offset, self.text(channel ^ 1, rank)));
    }
}
