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

use super::{
    About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, Workload, costs, one_by_one,
};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Ballot, Classes, Indicators, Segments, Setup, Usage, transform_cost};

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

    fn cost(&self, workload: &Workload, setup: &Setup) -> Option<Cost> {
        if costs::COUNT_PASS * (workload.count * setup.profile.len) as f64
            > workload.bounded_to_beat
        {
            return None;
        }
        let m = workload.pattern.len();
        let (segments, is_frequent) = split(m, setup);
        let (frequent, rare): (Vec<&Usage>, _) =
            workload.usages.iter().partition(|usage| is_frequent(usage.offsets, usage.chance));
        let marks: f64 = rare.iter().map(|usage| usage.offsets as f64 * usage.chance).sum();
        let pairs = frequent.len().div_ceil(2) as f64;
        let marking = if rare.is_empty() { 0.0 } else { costs::BALLOT_PASS + costs::MARK * marks };
        Some(Cost {
            prepare: 5000.0 + costs::CLASSIFY * m as f64 + pairs * transform_cost(segments.points),
            search: costs::COUNT_PASS + marking + (pairs + pairs.min(1.0)) * segments.cost,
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
        one_by_one(self, patterns, setup, meter, |pattern, setup, meter| {
            let is_frequent = split(pattern.len(), setup).1;
            let is_frequent = |offsets: &[u32]| {
                is_frequent(offsets.len(), setup.profile.chance(pattern.at(offsets[0] as usize)))
            };
            Ok(Counter::new(pattern, Classes::of(pattern), is_frequent, setup, meter))
        })
    }
}

/// The transforms, and whether a symbol with so many offsets and such a chance in the text is
/// frequent. Near b, that is whichever way is cheaper on this text, which keeps the bound.
fn split(m: usize, setup: &Setup) -> (Segments, impl Fn(usize, f64) -> bool + use<>) {
    let (b, segments) =
        ((m * m.ilog2() as usize).isqrt(), Segments::cheapest(m, setup.block_windows, 2, Some(m)));
    (segments, move |offsets, chance| {
        offsets > 2 * b
            || offsets > b / 8 && costs::MARK * offsets as f64 * chance > segments.cost / 2.0
    })
}

pub(super) struct Counter<'a> {
    pattern: CompiledPattern<'a>,
    classes: Classes,
    frequent: Indicators<'a>,
    rare: Option<Ballot>,
}

impl<'a> Counter<'a> {
    /// `is_frequent` is given the offsets of each symbol, and says whether it goes to the FFT.
    pub fn new(
        pattern: CompiledPattern<'a>,
        classes: Classes,
        is_frequent: impl Fn(&[u32]) -> bool,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Self {
        let split = |offsets: Vec<u32>| {
            if !offsets.is_empty() && is_frequent(&offsets) {
                (offsets, vec![])
            } else {
                (vec![], offsets)
            }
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
