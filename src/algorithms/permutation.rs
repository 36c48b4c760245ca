//! The permutation filter as a search of its own. It answers another question than the algorithms
//! of the registry do, so it is not among them.

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Ranks, Setup, rearrangements};

/// Finds the windows that some rearrangement of the pattern matches within k.
pub struct Permutation;

impl Algorithm for Permutation {
    fn about(&self) -> &'static About {
        &About {
            name: "permutation_filter",
            summary: "Slides a count of symbols along the text.",
            complexity: "O(n + m)",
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
            Ok(Slider { pattern, ranks: Ranks::of(pattern) })
        })
    }
}

struct Slider<'a> {
    pattern: CompiledPattern<'a>,
    ranks: Ranks,
}

impl Matcher for Slider<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let text = self.ranks.text(block, block.covered(self.pattern.len()));
        let mut found = Vec::new();
        rearrangements(&self.ranks, &text, self.pattern.k(), sink.meter, |start, surplus| {
            found.push((start, surplus))
        })?;
        found.into_iter().try_for_each(|(start, surplus)| sink.report(self.pattern, start, surplus))
    }
}
