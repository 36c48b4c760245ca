//! Compares each window from its end, and skips the windows that a mismatch rules out.
//!
//! It moves by the larger of two safe shifts: to the last place of the offending symbol in the pattern
//! (bad character), or to the next place where the matched suffix recurs (good suffix). After a match
//! it does not compare again what the pattern's period guarantees (Galil's rule). Time O(n + m), and
//! often about n / m. Boyer and Moore, "A fast string searching algorithm", 1977; Galil, 1979.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("needle", 0);
//! query.algorithm = Some("boyer_moore".into());
//! assert_eq!(Engine::new().search(&Text::unicode("a needle in a needless stack"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{
    About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, Workload, costs, one_by_one,
};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Ranks, Setup};

pub struct BoyerMoore;

impl Algorithm for BoyerMoore {
    fn about(&self) -> &'static About {
        &About {
            name: "boyer_moore",
            summary: "Compares from the window's end, and skips by the bad-character and good-suffix rules.",
            complexity: "O(n + m), often n / m",
            reference: "Boyer and Moore, A fast string searching algorithm, 1977",
            supports: Supports::EXACT,
        }
    }

    fn cost(&self, workload: &Workload, _setup: &Setup) -> Option<Cost> {
        let prepare = 5000.0 + costs::CLASSIFY * workload.pattern.len() as f64;
        (workload.pattern.k() == 0).then_some(Cost {
            prepare,
            search: costs::EXACT_STEP,
            pass: 0.0,
        })
    }

    fn can_stand_by(&self) -> bool {
        true
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, _, _| {
            let ranks = Ranks::of(pattern);
            let mut after_last = vec![0; ranks.count()];
            ranks
                .pattern
                .iter()
                .enumerate()
                .for_each(|(offset, &rank)| after_last[rank as usize] = offset + 1);
            Ok(Skipper {
                pattern,
                after_last,
                good_suffix: good_suffix_shifts(&ranks.pattern),
                ranks,
            })
        })
    }
}

struct Skipper<'a> {
    pattern: CompiledPattern<'a>,
    ranks: Ranks,
    /// For each rank, the offset after its last place in the pattern; 0 if it has none.
    after_last: Vec<usize>,
    /// The shift when the pattern has matched from this offset on. The first is its period.
    good_suffix: Vec<usize>,
}

impl Matcher for Skipper<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let (wanted, m) = (&self.ranks.pattern, self.pattern.len());
        let (mut start, mut known, mut comparisons) = (0, 0, 0);
        while start < block.windows(m) {
            // Symbols are ranked only as they are read, or nothing would be skipped.
            let rank = |offset: usize| self.ranks.classes.of_code(block.code(start + offset));
            let mismatch = (known..m).rev().find(|&offset| rank(offset) != wanted[offset]);
            let compared = m - mismatch.unwrap_or(known);
            (start, known) = match mismatch {
                Some(offset) => {
                    let bad_character =
                        (offset + 1).saturating_sub(self.after_last[rank(offset) as usize]);
                    (start + bad_character.max(self.good_suffix[offset + 1]), 0)
                }
                None => {
                    sink.report(self.pattern, start, 0)?;
                    (start + self.good_suffix[0], m - self.good_suffix[0])
                }
            };
            comparisons += compared;
            sink.meter.spend(5 + compared)?;
        }
        sink.meter.count("comparisons", comparisons);
        Ok(())
    }
}

/// The strong good-suffix rule: a suffix counts as recurring only after a different symbol.
fn good_suffix_shifts(pattern: &[u32]) -> Vec<usize> {
    let m = pattern.len();
    let mut shifts = vec![0; m + 1];
    // `border[i]` is where the longest border of the suffix from `i` starts.
    let mut border = vec![m + 1; m + 1];
    let mut start = m + 1;
    for suffix in (1..=m).rev() {
        while start <= m && pattern[suffix - 1] != pattern[start - 1] {
            if shifts[start] == 0 {
                shifts[start] = start - suffix;
            }
            start = border[start];
        }
        start -= 1;
        border[suffix - 1] = start;
    }
    // A suffix that does not recur may still end with a prefix of the pattern.
    for (suffix, shift) in shifts.iter_mut().enumerate() {
        if *shift == 0 {
            *shift = start;
        }
        if suffix == start {
            start = border[start];
        }
    }
    shifts
}
