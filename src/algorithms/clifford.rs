//! Finds exact matches with wildcards as the windows where a sum of squares is zero.
//!
//! Let w be 0 at a wildcard and 1 elsewhere. No term of Σ w(t) · w(p) · (t − p)² is negative, and
//! multiplied out it is three correlations, whatever the alphabet. Time O(n log m). Clifford and
//! Clifford, "Simple deterministic wildcard matching", 2007.
//!
//! The paper weights by t · p, which is zero at the same places but makes the terms fourth powers.
//! Even squares can outgrow the 53 bits of an f64: with 50,000 symbols and m = 500,000, the error
//! bound is in the hundreds. So ranks are split into digits, as few as keep the bound under ¼, and
//! the squares of the digits' differences are summed. Each further digit is one more correlation,
//! and three digits serve for the largest pattern.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("?😀?", 0);
//! query.algorithm = Some("clifford".into());
//! query.wildcard = Some('?');
//! assert_eq!(Engine::new().search(&Text::unicode("a😀b😁c😀d"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Correlator, PlanCache, Ranks, Setup, Signals, WILDCARD, error_bound};

pub struct Clifford;

impl Algorithm for Clifford {
    fn about(&self) -> &'static About {
        &About {
            name: "clifford",
            summary: "Finds exact matches with wildcards where a sum of squared differences is zero, in three correlations.",
            complexity: "O(n log m)",
            reference: "Clifford and Clifford, Simple deterministic wildcard matching, 2007",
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
            let squares = Squares::new(Ranks::of(pattern));
            meter.count("correlations", squares.channels());
            Ok(ZeroTest {
                pattern,
                correlator: Correlator::new(squares, pattern.len(), setup, meter),
            })
        })
    }
}

struct ZeroTest<'a> {
    pattern: CompiledPattern<'a>,
    correlator: Correlator<'a, Squares>,
}

impl Matcher for ZeroTest<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let text = self.correlator.signals.ranks.text(block, block.covered(self.pattern.len()));
        let squares = self.correlator.sums(&text, sink.meter)?;
        sink.report_within_k(self.pattern, squares)
    }
}

/// Channel 0 is t² · w, channel 1 is w · p², and each further one is t · −2p for one digit.
struct Squares {
    ranks: Ranks,
    digits: usize,
    digit_bits: usize,
    /// Above the square of any digit. Channels 0 and 1 share a transform, whose error follows the
    /// larger signal on each side, so channel 1 moves this factor from its pattern to its text.
    scale: f64,
}

impl Squares {
    fn new(ranks: Ranks) -> Self {
        let bits = ranks.bits();
        let scale = |digits: usize| (1_u64 << (2 * bits.div_ceil(digits))) as f64;
        let error = |digits: usize| {
            let lengths = ((PlanCache::LARGEST * ranks.pattern.len()) as f64).sqrt();
            error_bound(
                PlanCache::LARGEST,
                2 + digits,
                (digits + 1).pow(2) as f64 * scale(digits) * lengths,
            )
        };
        let digits = (1..bits).find(|&digits| error(digits) < 0.25).unwrap_or(bits);
        Self { digits, digit_bits: bits.div_ceil(digits), scale: scale(digits), ranks }
    }

    #[inline]
    fn digit(&self, rank: u32, index: usize) -> f64 {
        (rank >> (index * self.digit_bits) & ((1 << self.digit_bits) - 1)).into()
    }

    #[inline]
    fn square(&self, rank: u32) -> f64 {
        (0..self.digits).map(|index| self.digit(rank, index).powi(2)).sum()
    }
}

impl Signals for Squares {
    fn channels(&self) -> usize {
        2 + self.digits
    }

    #[inline]
    fn text(&self, channel: usize, rank: u32) -> f64 {
        match channel {
            _ if rank == WILDCARD => 0.0,
            0 => self.square(rank),
            1 => self.scale,
            _ => self.digit(rank, channel - 2),
        }
    }

    fn pattern(&self, channel: usize, mut put: impl FnMut(usize, f64)) {
        for (offset, &rank) in
            self.ranks.pattern.iter().enumerate().filter(|&(_, &rank)| rank != WILDCARD)
        {
            let value = match channel {
                0 => 1.0,
                1 => self.square(rank) / self.scale,
                _ => -2.0 * self.digit(rank, channel - 2),
            };
            put(offset, value);
        }
    }
}
