//! Compares a rolling hash of each window with the pattern's, and checks the windows that agree.
//!
//! The hash is a polynomial modulo the prime 2⁶¹ − 1 at a random point, so no input can be made to
//! collide: two different windows do with chance under m / 2⁶¹. A match that overlaps the one before
//! has only its new symbols checked, which keeps the expected time O(n + m) even where every window
//! matches. Karp and Rabin, "Efficient randomized pattern-matching algorithms", 1987.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("2718", 0);
//! query.algorithm = Some("rabin_karp".into());
//! assert_eq!(Engine::new().search(&Text::unicode("2.7182718"), &query)?.count, 1);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Ranks, Setup, borders};

const PRIME: u64 = (1 << 61) - 1;

pub struct RabinKarp;

impl Algorithm for RabinKarp {
    fn about(&self) -> &'static About {
        &About {
            name: "rabin_karp",
            summary: "Compares a rolling hash with a random base, and checks the windows that agree.",
            complexity: "O(n + m) expected",
            reference: "Karp and Rabin, Efficient randomized pattern-matching algorithms, 1987",
            supports: Supports::EXACT,
        }
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, _, _| {
            Ok(Hasher::new(pattern, fastrand::u64(2..PRIME)))
        })
    }
}

struct Hasher<'a> {
    pattern: CompiledPattern<'a>,
    ranks: Ranks,
    base: u64,
    hash: u64,
    /// The weight of a window's first symbol.
    leading: u64,
    /// For each shift below m, whether the pattern agrees with itself when moved by it.
    is_period: Vec<bool>,
}

impl<'a> Hasher<'a> {
    fn new(pattern: CompiledPattern<'a>, base: u64) -> Self {
        let (ranks, m) = (Ranks::of(pattern), pattern.len());
        let (borders, mut is_period) = (borders(&ranks.pattern), vec![false; m]);
        let mut border = borders[m] as usize;
        while border > 0 {
            is_period[m - border] = true;
            border = borders[border] as usize;
        }
        let hash =
            ranks.pattern.iter().fold(0, |hash, &rank| multiply_add(hash, base, rank.into()));
        let leading = (1..m).fold(1, |weight, _| multiply_add(weight, base, 0));
        Self { pattern, ranks, base, hash, leading, is_period }
    }
}

impl Matcher for Hasher<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let m = self.pattern.len();
        let text = self.ranks.text(block, block.covered(m));
        let mut hash =
            text[..m - 1].iter().fold(0, |hash, &rank| multiply_add(hash, self.base, rank.into()));
        let (mut matched_to, mut candidates, mut comparisons) = (0_usize, 0, 0);
        for (start, window) in text.windows(m).enumerate() {
            hash = multiply_add(hash, self.base, window[m - 1].into());
            if hash == self.hash {
                let known = matched_to.saturating_sub(start);
                if (known == 0 || self.is_period[m - known])
                    && window[known..] == self.ranks.pattern[known..]
                {
                    sink.report(self.pattern, start, 0)?;
                    matched_to = start + m;
                }
                candidates += 1;
                comparisons += m - known;
            }
            hash = multiply_add(window[0].into(), PRIME - self.leading, hash);
            sink.meter.spend(8)?;
        }
        sink.meter.count("candidates", candidates);
        sink.meter.count("comparisons", comparisons);
        Ok(())
    }
}

/// `a · b + c` modulo [`PRIME`], for arguments below it.
#[inline]
fn multiply_add(a: u64, b: u64, c: u64) -> u64 {
    let sum = u128::from(a) * u128::from(b) + u128::from(c);
    let folded = (sum as u64 & PRIME) + (sum >> 61) as u64;
    if folded >= PRIME { folded - PRIME } else { folded }
}
