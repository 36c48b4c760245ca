//! Hops from one mismatch to the next with longest-common-extension (LCE) queries.
//!
//! After the block is indexed, a query tells in constant time how far the window and the pattern
//! agree from any offset. k + 1 queries settle a window, so the time is O(n (k + 1)) whatever m is.
//! A run of wildcards costs one more hop, as does an offset that accepts several symbols. Landau and
//! Vishkin, "Efficient string matching with k mismatches", 1986; Galil and Giancarlo, 1986.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("kangaroo", 2);
//! query.algorithm = Some("kangaroo".into());
//! assert_eq!(Engine::new().search(&Text::unicode("a kingarou, a kangaroo"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Lce, Ranks, Setup, WILDCARD};

pub struct Kangaroo;

impl Algorithm for Kangaroo {
    fn about(&self) -> &'static About {
        &About {
            name: "kangaroo",
            summary: "Hops over each window in k + 1 constant-time longest-common-extension queries.",
            complexity: "O(n (k + 1))",
            reference: "Landau and Vishkin, Efficient string matching with k mismatches, 1986",
            supports: Supports::EVERYTHING,
        }
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, _, _| {
            let ranks = Ranks::of(pattern);
            Ok(Hopper { pattern, wildcard_runs: wildcard_runs(&ranks.pattern), ranks })
        })
    }
}

struct Hopper<'a> {
    pattern: CompiledPattern<'a>,
    ranks: Ranks,
    wildcard_runs: Vec<u32>,
}

impl Matcher for Hopper<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let (pattern, m) = (self.pattern, self.pattern.len());
        let mut all_queries = 0;
        for segment in Lce::segments(block, m) {
            let text = self.ranks.text(block, segment.clone());
            let (lce, text_runs) =
                (Lce::new(&self.ranks, &text, sink.meter)?, wildcard_runs(&text));
            for start in 0..=text.len() - m {
                let excused = |offset: usize| {
                    let accepted =
                        pattern.at(offset).contains(block.code(segment.start + start + offset));
                    self.wildcard_runs[offset].max(text_runs[start + offset]).max(accepted.into())
                        as usize
                };
                let (mismatches, queries) = lce.hop(start, pattern.k(), excused);
                if let Some(mismatches) = mismatches {
                    sink.report(pattern, segment.start + start, mismatches)?;
                }
                all_queries += queries;
                sink.meter.spend(20 * queries)?;
            }
        }
        sink.meter.count("lce_queries", all_queries);
        Ok(())
    }
}

/// For each place, how many wildcards follow one another from there.
fn wildcard_runs(ranks: &[u32]) -> Vec<u32> {
    let mut runs = vec![0; ranks.len() + 1];
    for (index, &rank) in ranks.iter().enumerate().rev() {
        runs[index] = if rank == WILDCARD { runs[index + 1] + 1 } else { 0 };
    }
    runs
}
