//! Runs the text through the pattern's matching automaton: one table look-up a symbol.
//!
//! State q means that the last q symbols read are the pattern's first q, and that no longer prefix
//! fits. A state's row is that of its border, but for the one symbol that moves on. Time O(n + σm)
//! and space O(σm). Knuth, Morris and Pratt, "Fast pattern matching in strings", 1977; Aho, Hopcroft
//! and Ullman, "The design and analysis of computer algorithms", 1974.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("abab", 0);
//! query.algorithm = Some("automaton".into());
//! assert_eq!(Engine::new().search(&Text::unicode("abababab"), &query)?.count, 3);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Classes, Profile, Ranks, Setup, borders};

/// A table of 256 MiB.
const MOST_TRANSITIONS: usize = 1 << 26;

pub struct Automaton;

impl Algorithm for Automaton {
    fn about(&self) -> &'static About {
        &About {
            name: "automaton",
            summary: "Runs the text through the pattern's matching automaton, one look-up a symbol.",
            complexity: "O(n + σm)",
            reference: "Aho, Hopcroft and Ullman, The design and analysis of computer algorithms, 1974",
            supports: Supports::EXACT,
        }
    }

    fn accepts(&self, pattern: CompiledPattern, _profile: &Profile) -> Result<(), String> {
        self.about().supports.check(pattern)?;
        match transitions(pattern) {
            ..=MOST_TRANSITIONS => Ok(()),
            needed => Err(format!(
                "has room for {MOST_TRANSITIONS} transitions, and this pattern needs {needed}"
            )),
        }
    }

    fn footprint(&self, pattern: CompiledPattern) -> usize {
        super::linear_footprint(pattern) + size_of::<u32>() * transitions(pattern)
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, _, meter| {
            let ranks = Ranks::of(pattern);
            let width = ranks.count();
            let mut table = vec![0; transitions(pattern)];
            for (state, border) in borders(&ranks.pattern).into_iter().enumerate() {
                let fallback = border as usize * width;
                table.copy_within(fallback..fallback + width, state * width);
                if let Some(&next) = ranks.pattern.get(state) {
                    table[state * width + next as usize] = ((state + 1) * width) as u32;
                }
                meter.spend(4 * width)?;
            }
            meter.count("transitions", table.len());
            Ok(Machine { pattern, ranks, table })
        })
    }
}

fn transitions(pattern: CompiledPattern) -> usize {
    (pattern.len() + 1) * Classes::of(pattern).count()
}

struct Machine<'a> {
    pattern: CompiledPattern<'a>,
    ranks: Ranks,
    /// A row for each state. An entry is the index at which the next state's row starts.
    table: Vec<u32>,
}

impl Matcher for Machine<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let m = self.pattern.len();
        let (mut row, accepting) = (0, m * self.ranks.count());
        for (index, rank) in self.ranks.text(block, block.covered(m)).into_iter().enumerate() {
            row = self.table[row + rank as usize] as usize;
            if row == accepting {
                sink.report(self.pattern, index + 1 - m, 0)?;
            }
            sink.meter.spend(4)?;
        }
        Ok(())
    }
}
