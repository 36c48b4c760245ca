//! Counts the matches of every window with one FFT correlation for each symbol.
//!
//! Write 1 where a symbol stands in the text and where the pattern accepts it, and 0 elsewhere.
//! The correlation of the two is that symbol's matches in each window. Time O(σ n log m), whatever
//! k is. Fischer and Paterson, "String-matching and other products", 1974.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("bbbb", 2);
//! query.algorithm = Some("convolution".into());
//! assert_eq!(Engine::new().search(&Text::unicode("abbaabab"), &query)?.count, 4);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Classes, Indicators, Setup};

pub struct Convolution;

impl Algorithm for Convolution {
    fn about(&self) -> &'static About {
        &About {
            name: "convolution",
            summary: "Counts the matches of every window with one FFT correlation for each symbol.",
            complexity: "O(σ n log m)",
            reference: "Fischer and Paterson, String-matching and other products, 1974",
            supports: Supports::EVERYTHING,
        }
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, setup, meter| {
            let classes = Classes::of(pattern);
            let indicators = Indicators::new(classes.occurrences(), pattern.len(), setup, meter);
            Ok(Convolver { pattern, classes, indicators })
        })
    }
}

struct Convolver<'a> {
    pattern: CompiledPattern<'a>,
    classes: Classes,
    indicators: Indicators<'a>,
}

impl Matcher for Convolver<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let text = self.classes.classify(block, block.covered(self.pattern.len()));
        let mut matches = vec![0; block.windows(self.pattern.len())];
        self.indicators.add(&text, &mut matches, sink.meter)?;
        sink.report_within_k(self.pattern, self.classes.mismatches(matches))
    }
}
