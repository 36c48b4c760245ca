//! Checks only the windows that have nearly the pattern's symbols, in any order.
//!
//! A sliding count of symbols finds the r windows that some rearrangement of the pattern matches
//! within k. Every true match is among them, and each is compared directly. Time O(n + rm); the
//! paper's log σ is for a search tree where a table serves here. Grossi and Luccio, "Simple and
//! efficient string matching with k mismatches", 1989.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("listen", 1);
//! query.algorithm = Some("grossi_luccio".into());
//! assert_eq!(Engine::new().search(&Text::unicode("silent, lister, enlist"), &query)?.count, 1);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Ranks, Setup, rearrangements};

pub struct GrossiLuccio;

impl Algorithm for GrossiLuccio {
    fn about(&self) -> &'static About {
        &About {
            name: "grossi_luccio",
            summary: "Keeps the windows that have nearly the pattern's symbols in any order, and compares those.",
            complexity: "O(n + rm), for r candidates",
            reference: "Grossi and Luccio, Simple and efficient string matching with k mismatches, 1989",
            supports: Supports::PLAIN,
        }
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, _, _| {
            Ok(Filter { pattern, ranks: Ranks::of(pattern) })
        })
    }
}

struct Filter<'a> {
    pattern: CompiledPattern<'a>,
    ranks: Ranks,
}

impl Matcher for Filter<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let text = self.ranks.text(block, block.covered(self.pattern.len()));
        let mut candidates = Vec::new();
        rearrangements(&self.ranks, &text, self.pattern.k(), sink.meter, |start, _| {
            candidates.push(start)
        })?;
        sink.meter.count("candidates", candidates.len());
        candidates.into_iter().try_for_each(|start| sink.verify(self.pattern, block, start))
    }
}
