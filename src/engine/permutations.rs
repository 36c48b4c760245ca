//! Windows that match some rearrangement of the pattern.

use super::{Engine, Session};
use crate::algorithms::{self, Algorithm, Permutation};
use crate::model::{Code, Error, Matches, PatternSet, Query, Result, Text};
use crate::primitives::Profile;

impl Engine {
    /// Finds the windows that some rearrangement of the query's one plain pattern matches with at
    /// most k mismatches. Each match has that least number, and its `mismatch_offsets` are those of
    /// the symbols left over.
    ///
    /// ```
    /// # use kmismatch::{Engine, Query, Text};
    /// let found = Engine::new().permutations(&Text::unicode("a silent night"), &Query::new("listen", 0))?;
    /// assert_eq!(found.matches[0].position, 2);
    /// # Ok::<(), kmismatch::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Engine::search`], and if the pattern has wildcards, ambiguity codes or locked offsets.
    pub fn permutations(&self, text: &Text, query: &Query) -> Result<Matches> {
        self.alone(query.timeout, |session| session.permutations(text, query))
    }
}

impl Session<'_> {
    pub fn permutations(self, text: &Text, query: &Query) -> Result<Matches> {
        query.require_one_unlocked_pattern("permutations")?;
        if query
            .algorithm
            .as_deref()
            .is_some_and(|name| !matches!(algorithms::find(name), Ok(None)))
        {
            return Err(Error::invalid(
                "algorithm",
                "permutations have one algorithm of their own; leave `algorithm` out",
            ));
        }
        // No other algorithm could stand in, so the usual refusal, which names some, would mislead.
        for pattern in
            PatternSet::compile(query, text.alphabet(), &mut self.control.meter())?.iter()
        {
            if let Err(lack) = Permutation.accepts(pattern, &Profile::new(0, Vec::new())) {
                let detail = format!("permutation matching {lack}; give a plain pattern");
                return Err(Code::Unsupported.because(detail).in_field(query.path(0, "pattern")));
            }
        }
        self.with_job_for(Some(&Permutation), text, query, |mut job| {
            job.rearranges = true;
            job.list()
        })
    }
}
