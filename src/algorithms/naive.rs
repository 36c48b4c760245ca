//! Compares each window with the pattern, symbol by symbol, and stops at mismatch k + 1.
//!
//! Time O(nm), and about O(nk) on text that is unlike the pattern. It is the definition of the
//! problem, and as old: see Hamming, "Error detecting and error correcting codes", 1950.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("axa", 1);
//! query.algorithm = Some("naive".into());
//! assert_eq!(Engine::new().search(&Text::unicode("banana"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::Setup;

pub struct Naive;

impl Algorithm for Naive {
    fn about(&self) -> &'static About {
        &About {
            name: "naive",
            summary: "Compares each window symbol by symbol, and stops at mismatch k + 1.",
            complexity: "O(nm)",
            reference: "Hamming, Error detecting and error correcting codes, 1950",
            supports: Supports::EVERYTHING,
        }
    }

    fn bytes_per_symbol(&self) -> usize {
        0
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, _, _| Ok(Comparer(pattern)))
    }
}

struct Comparer<'a>(CompiledPattern<'a>);

impl Matcher for Comparer<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let pattern = self.0;
        let mut comparisons = 0;
        for start in 0..block.windows(pattern.len()) {
            let (mut compared, mut mismatches) = (0, 0);
            for accepted in pattern.sets() {
                mismatches += usize::from(!accepted.contains(block.code(start + compared)));
                compared += 1;
                if mismatches > pattern.k() {
                    break;
                }
            }
            if mismatches <= pattern.k() {
                sink.report(pattern, start, mismatches as u32)?;
            }
            comparisons += compared;
            sink.meter.spend(2 * compared)?;
        }
        sink.meter.count("comparisons", comparisons);
        Ok(())
    }
}
