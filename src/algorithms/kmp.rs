//! Reads the text once, and on a mismatch falls back to the longest border of what has matched.
//!
//! Each fall-back undoes an earlier step forward, so there are at most 2n comparisons. Time O(n + m)
//! and space O(m). Knuth, Morris and Pratt, "Fast pattern matching in strings", 1977.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("aab", 0);
//! query.algorithm = Some("kmp".into());
//! assert_eq!(Engine::new().search(&Text::unicode("aaabaab"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Ranks, Setup, borders};

pub struct Kmp;

impl Algorithm for Kmp {
    fn about(&self) -> &'static About {
        &About {
            name: "kmp",
            summary: "Reads the text once, and on a mismatch falls back by the failure function.",
            complexity: "O(n + m)",
            reference: "Knuth, Morris and Pratt, Fast pattern matching in strings, 1977",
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
            let ranks = Ranks::of(pattern);
            Ok(Failure { pattern, borders: borders(&ranks.pattern), ranks })
        })
    }
}

struct Failure<'a> {
    pattern: CompiledPattern<'a>,
    ranks: Ranks,
    borders: Vec<u32>,
}

impl Matcher for Failure<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let (wanted, m) = (&self.ranks.pattern, self.pattern.len());
        let text = self.ranks.text(block, block.covered(m));
        let (mut matched, mut fallbacks) = (0, 0);
        for (index, &rank) in text.iter().enumerate() {
            while matched > 0 && wanted[matched] != rank {
                matched = self.borders[matched] as usize;
                fallbacks += 1;
            }
            matched += usize::from(wanted[matched] == rank);
            if matched == m {
                sink.report(self.pattern, index + 1 - m, 0)?;
                matched = self.borders[m] as usize;
            }
            sink.meter.spend(4)?;
        }
        sink.meter.count("comparisons", text.len() + fallbacks);
        Ok(())
    }
}
