//! Counts or filters, depending on how many symbols the pattern has at least r = ⌈√k⌉ times.
//!
//! - **Few**, under 2k / r: count those by FFT and the rest by marking, as Abrahamson does.
//! - **Many**: choose r offsets of each of ⌈2k / r⌉ symbols, a set J of at least 2k. A match agrees
//!   with the pattern at |J| − k ≥ k of them. Each text symbol marks at most r windows, so at most
//!   n r / k ≈ n / √k windows get that many marks. Each is checked in k + 1 LCE queries.
//!
//! Either way the time is O(n √k log m). At k = 0, J is empty and one query decides each window.
//! Amir, Lewenstein and Porat, "Faster algorithms for string matching with k mismatches", 2004.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("abcdefgh", 2);
//! query.algorithm = Some("amir_lewenstein_porat".into());
//! assert_eq!(Engine::new().search(&Text::unicode("abXdefgY, abcdXYZh"), &query)?.count, 1);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::abrahamson::Counter;
use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Ballot, Lce, Ranks, Setup};

pub struct AmirLewensteinPorat;

impl Algorithm for AmirLewensteinPorat {
    fn about(&self) -> &'static About {
        &About {
            name: "amir_lewenstein_porat",
            summary: "Counts by FFT if the pattern has few frequent symbols; else marks 2k offsets and checks the survivors by LCE.",
            complexity: "O(n √k log m)",
            reference: "Amir, Lewenstein and Porat, Faster algorithms for string matching with k mismatches, 2004",
            supports: Supports::PLAIN,
        }
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, setup, meter| {
            let (ranks, k) = (Ranks::of(pattern), pattern.k());
            let repeats = k.saturating_sub(1).isqrt() + 1;
            let wanted = (2 * k).div_ceil(repeats);

            let (mut occurrences, mut chosen) = (ranks.classes.occurrences(), 0);
            for offsets in &mut occurrences {
                let is_chosen = offsets.len() >= repeats && chosen < wanted;
                offsets.truncate(if is_chosen { repeats } else { 0 });
                chosen += usize::from(is_chosen);
            }
            Ok(if chosen < wanted {
                meter.count("few_frequent_symbols", 1);
                Case::Few(Counter::new(
                    pattern,
                    ranks.classes,
                    |offsets| offsets.len() >= repeats,
                    setup,
                    meter,
                ))
            } else {
                meter.count("many_frequent_symbols", 1);
                Case::Many(Filter {
                    pattern,
                    ranks,
                    ballot: Ballot::new(occurrences),
                    least_marks: (wanted * repeats - k) as u32,
                })
            })
        })
    }
}

enum Case<'a> {
    Few(Counter<'a>),
    Many(Filter<'a>),
}

impl Matcher for Case<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        match self {
            Self::Few(counter) => counter.search(block, sink),
            Self::Many(filter) => filter.search(block, sink),
        }
    }
}

struct Filter<'a> {
    pattern: CompiledPattern<'a>,
    ranks: Ranks,
    /// Votes at the offsets of J alone.
    ballot: Ballot,
    least_marks: u32,
}

impl Matcher for Filter<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let (pattern, m) = (self.pattern, self.pattern.len());
        for segment in Lce::segments(block, m) {
            let text = self.ranks.text(block, segment.clone());
            let mut marks = vec![0; text.len() + 1 - m];
            self.ballot.add(&text, &mut marks, sink.meter)?;
            let candidates: Vec<_> =
                (0..marks.len()).filter(|&start| marks[start] >= self.least_marks).collect();
            sink.meter.count("candidates", candidates.len());
            if candidates.is_empty() {
                continue;
            }
            let (lce, mut all_queries) = (Lce::new(&self.ranks, &text, sink.meter)?, 0);
            for start in candidates {
                let (mismatches, queries) = lce.hop(start, pattern.k(), |_| 0);
                if let Some(mismatches) = mismatches {
                    sink.report(pattern, segment.start + start, mismatches)?;
                }
                all_queries += queries;
                sink.meter.spend(20 * queries)?;
            }
            sink.meter.count("lce_queries", all_queries);
        }
        Ok(())
    }
}
