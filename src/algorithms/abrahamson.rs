//! Counts the pattern's frequent symbols by FFT, and the rest by marking.
//!
//! A symbol is frequent if the pattern has it more than b times. There are under m / b of those,
//! at O(n log m) each, and any other text symbol casts at most b votes. b = √(m log m) balances
//! the two at O(n √(m log m)), whatever the alphabet, k and the text. Abrahamson, "Generalized
//! string matching", 1987; found independently by Kosaraju.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("aaaaaaab", 1);
//! query.algorithm = Some("abrahamson".into());
//! assert_eq!(Engine::new().search(&Text::unicode("aaaaaaaabb"), &query)?.count, 3);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Ballot, Classes, Indicators, Setup, segment_size, transform_cost};

pub struct Abrahamson;

impl Algorithm for Abrahamson {
    fn about(&self) -> &'static About {
        &About {
            name: "abrahamson",
            summary: "Counts the pattern's frequent symbols by FFT, and the rest by marking.",
            complexity: "O(n √(m log m))",
            reference: "Abrahamson, Generalized string matching, 1987",
            supports: Supports::EVERYTHING,
        }
    }

    fn cost(&self, pattern: CompiledPattern, _count: usize, setup: &Setup) -> Option<Cost> {
        let m = pattern.len();
        let (mut frequent, mut marks) = (0_usize, 0.0);
        for offsets in
            Classes::of(pattern).occurrences().iter().filter(|offsets| !offsets.is_empty())
        {
            if offsets.len() > threshold(m) {
                frequent += 1;
            } else {
                marks +=
                    offsets.len() as f64 * setup.profile.chance(pattern.at(offsets[0] as usize));
            }
        }
        let (points, per_transform) = segment_size(m, setup.block_windows);
        let pairs = frequent.div_ceil(2) as f64;
        Some(Cost {
            prepare: 50.0 * m as f64 + pairs * transform_cost(points),
            search: 5.0 + marks + (pairs + pairs.min(1.0)) * per_transform,
            pass: 0.0,
        })
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, setup, meter| {
            Ok(Counter::new(pattern, Classes::of(pattern), threshold(pattern.len()), setup, meter))
        })
    }
}

fn threshold(m: usize) -> usize {
    (m * m.ilog2() as usize).isqrt()
}

pub(super) struct Counter<'a> {
    pattern: CompiledPattern<'a>,
    classes: Classes,
    frequent: Indicators<'a>,
    rare: Option<Ballot>,
}

impl<'a> Counter<'a> {
    /// Symbols that occur more than `threshold` times go to the FFT.
    pub fn new(
        pattern: CompiledPattern<'a>,
        classes: Classes,
        threshold: usize,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Self {
        let split = |offsets: Vec<u32>| {
            if offsets.len() > threshold { (offsets, vec![]) } else { (vec![], offsets) }
        };
        let (frequent, rare): (_, Vec<_>) = classes.occurrences().into_iter().map(split).unzip();
        let frequent = Indicators::new(frequent, pattern.len(), setup, meter);
        let rare = rare.iter().any(|offsets| !offsets.is_empty()).then(|| Ballot::new(rare));
        Self { pattern, classes, frequent, rare }
    }
}

impl Matcher for Counter<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let text = self.classes.classify(block, block.covered(self.pattern.len()));
        let mut matches = vec![0; block.windows(self.pattern.len())];
        self.frequent.add(&text, &mut matches, sink.meter)?;
        if let Some(rare) = &self.rare {
            rare.add(&text, &mut matches, sink.meter)?;
        }
        sink.report_within_k(self.pattern, self.classes.mismatches(matches))
    }
}
