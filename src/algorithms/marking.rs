//! Lets each text symbol vote for the windows that it agrees with.
//!
//! A symbol at `i` that the pattern accepts at `j` is a match in the window that starts at `i − j`.
//! Time O(n · occurrences), where the pattern has each symbol at most that often: nearly linear
//! over a large alphabet, and O(nm) over a small one. Baeza-Yates and Perleberg, "Fast and practical
//! approximate string matching", 1992; it is also half of Abrahamson's algorithm.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("tone", 1);
//! query.algorithm = Some("marking".into());
//! assert_eq!(Engine::new().search(&Text::unicode("a tune in stone"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Ballot, Classes, Setup};

pub struct Marking;

impl Algorithm for Marking {
    fn about(&self) -> &'static About {
        &About {
            name: "marking",
            summary: "Each text symbol votes for the windows that it agrees with.",
            complexity: "O(n · occurrences of a symbol in the pattern)",
            reference: "Baeza-Yates and Perleberg, Fast and practical approximate string matching, 1992",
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
            let classes = Classes::of(pattern);
            Ok(Marker { pattern, ballot: Ballot::new(classes.occurrences()), classes })
        })
    }
}

struct Marker<'a> {
    pattern: CompiledPattern<'a>,
    classes: Classes,
    ballot: Ballot,
}

impl Matcher for Marker<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let text = self.classes.classify(block, block.covered(self.pattern.len()));
        let mut matches = vec![0; block.windows(self.pattern.len())];
        self.ballot.add(&text, &mut matches, sink.meter)?;
        sink.report_within_k(self.pattern, self.classes.mismatches(matches))
    }
}
