//! Grossi and Luccio's permutation filter, with each distinct candidate checked only once.
//!
//! Equal windows are the leaves under one node of the suffix tree, which here is an interval of the
//! suffix array. One of them is checked in k + 1 LCE queries, and the rest share its verdict. Time
//! O(n + d (k + 1)) for d distinct candidates, so repetitive text costs nothing extra. Grossi and
//! Luccio, "Simple and efficient string matching with k mismatches", 1989.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("abac", 1);
//! query.algorithm = Some("grossi_luccio_suffix".into());
//! assert_eq!(Engine::new().search(&Text::unicode("abababab"), &query)?.count, 3);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Lce, Ranks, Setup, rearrangements};

pub struct GrossiLuccioSuffix;

impl Algorithm for GrossiLuccioSuffix {
    fn about(&self) -> &'static About {
        &About {
            name: "grossi_luccio_suffix",
            summary: "The permutation filter; equal candidates share a suffix-tree node, and are checked once by LCE.",
            complexity: "O(n + d (k + 1)), for d distinct candidates",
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
        let pattern = self.pattern;
        let (mut candidates, mut verifications, mut all_queries) = (0, 0, 0);
        for segment in Lce::segments(block, pattern.len()) {
            let text = self.ranks.text(block, segment.clone());
            let mut is_candidate = vec![false; text.len()];
            rearrangements(&self.ranks, &text, pattern.k(), sink.meter, |start, _| {
                is_candidate[start] = true
            })?;
            if !is_candidate.contains(&true) {
                continue;
            }
            let lce = Lce::new(&self.ranks, &text, sink.meter)?;
            let (mut checked_node, mut verdict) = (None, None);
            for (start, node) in lce.windows_by_content().filter(|&(start, _)| is_candidate[start])
            {
                candidates += 1;
                if checked_node != Some(node) {
                    let (mismatches, queries) = lce.hop(start, pattern.k(), |_| 0);
                    (checked_node, verdict) = (Some(node), mismatches);
                    verifications += 1;
                    all_queries += queries;
                    sink.meter.spend(20 * queries)?;
                }
                if let Some(mismatches) = verdict {
                    sink.report(pattern, segment.start + start, mismatches)?;
                }
            }
        }
        sink.meter.count("candidates", candidates);
        sink.meter.count("verifications", verifications);
        sink.meter.count("lce_queries", all_queries);
        Ok(())
    }
}
