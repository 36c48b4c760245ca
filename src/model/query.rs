//! What to search for, as the caller states it.

use std::time::Duration;

use super::{Alphabet, Ambiguity, Error, Order, Result, Strands, Unit, limits};

/// One pattern of a [`Query`], spelled in the text's alphabet.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pattern {
    /// The pattern itself.
    pub pattern: String,
    /// A name for reports. Names may repeat.
    pub name: Option<String>,
    /// Replaces the query's `k` for this pattern.
    pub k: Option<u64>,
    /// Replaces the query's `locked` for this pattern.
    pub locked: Option<Vec<i64>>,
}

impl Pattern {
    /// A pattern with no name, which takes `k` and `locked` from its query.
    pub fn new(pattern: impl Into<String>) -> Self {
        Self { pattern: pattern.into(), name: None, k: None, locked: None }
    }
}

/// Patterns, and the options of a search for them. Make one, then set the fields that you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Query {
    /// What to look for.
    pub patterns: Vec<Pattern>,
    /// The most mismatches that a match may have.
    pub k: u64,
    /// The name of an algorithm, which then runs or is refused. `None` lets the planner choose.
    pub algorithm: Option<String>,
    /// A character that, in a pattern, matches any symbol. Not for `bytes`.
    pub wildcard: Option<char>,
    /// Whether the wildcard also matches anything where it stands in the text.
    pub wildcard_in_text: bool,
    /// Simple case folding for `unicode`; ASCII letters for `bytes`.
    pub ignore_case: bool,
    /// What positions count. `unicode` only.
    pub unit: Unit,
    /// Which strands to search. `dna` only.
    pub strand: Strands,
    /// When an ambiguity code in the text matches. `dna` and `protein` only.
    pub ambiguity: Ambiguity,
    /// Whether I, L and J are one letter. `protein` only.
    pub i_equals_l: bool,
    /// Pattern offsets that may not mismatch. Negative ones count from the end.
    pub locked: Vec<i64>,
    /// Whether a window may cross the end of its record and go on at the start.
    pub circular: bool,
    /// The most matches to list: 10,000 at first, 1,000,000 at most. Counts are always complete.
    pub limit: u64,
    /// How to sort the matches before `limit` cuts them.
    pub order: Order,
    /// Whether to quote each match and list its mismatches.
    pub details: bool,
    /// How many symbols to quote on each side of a match.
    pub context: u64,
    /// How long the job may take.
    pub timeout: Option<Duration>,
    /// Whether the patterns came as a list, which decides how errors and reports name them.
    pub(crate) listed: bool,
}

impl Query {
    /// A search for one pattern with at most `k` mismatches.
    pub fn new(pattern: impl Into<String>, k: u64) -> Self {
        Self { listed: false, ..Self::many([Pattern::new(pattern)], k) }
    }

    /// A search for several patterns at once, with `k` for those that have none of their own.
    pub fn many(patterns: impl IntoIterator<Item = Pattern>, k: u64) -> Self {
        Self {
            patterns: patterns.into_iter().collect(),
            k,
            algorithm: None,
            wildcard: None,
            wildcard_in_text: false,
            ignore_case: false,
            unit: Unit::default(),
            strand: Strands::default(),
            ambiguity: Ambiguity::default(),
            i_equals_l: false,
            locked: Vec::new(),
            circular: false,
            limit: 10_000,
            order: Order::default(),
            details: false,
            context: 0,
            timeout: None,
            listed: true,
        }
    }

    /// The path by which an error names `field` of the pattern at `index`.
    pub(crate) fn path(&self, index: usize, field: &str) -> String {
        if self.listed { format!("patterns[{index}].{field}") } else { field.to_owned() }
    }

    /// Refuses a query that does not suit `computations`, which take one pattern and no locks.
    pub(crate) fn require_one_unlocked_pattern(&self, computations: &str) -> Result<()> {
        let [pattern] = &self.patterns[..] else {
            return Err(Error::invalid(
                "patterns",
                format!("{computations} take exactly one pattern; send a request for each"),
            ));
        };
        if pattern.locked.as_ref().unwrap_or(&self.locked).is_empty() {
            return Ok(());
        }
        Err(Error::invalid(
            "locked",
            format!("{computations} have no locked offsets; leave `locked` out"),
        ))
    }

    /// Refuses options that are out of range, or that mean nothing in `alphabet`.
    pub(crate) fn validate(&self, alphabet: Alphabet) -> Result<()> {
        use Alphabet::{Bytes, Dna, Protein, Unicode};
        let options: [(&str, bool, &[Alphabet]); 6] = [
            ("wildcard", self.wildcard.is_some(), &[Unicode, Dna, Protein]),
            ("ignore_case", self.ignore_case, &[Unicode, Bytes]),
            ("unit", self.unit != Unit::default(), &[Unicode]),
            ("strand", self.strand != Strands::default(), &[Dna]),
            ("ambiguity", self.ambiguity != Ambiguity::default(), &[Dna, Protein]),
            ("i_equals_l", self.i_equals_l, &[Protein]),
        ];
        for (field, is_set, alphabets) in options {
            if is_set && !alphabets.contains(&alphabet) {
                let names: Vec<_> = alphabets.iter().map(Alphabet::to_string).collect();
                let detail = format!(
                    "`{field}` has no meaning in the {alphabet} alphabet; leave it out, or set `alphabet` to {}",
                    names.join(" or ")
                );
                return Err(Error::invalid(field, detail));
            }
        }
        if self.wildcard_in_text && self.wildcard.is_none() {
            let detail = "`wildcard_in_text` needs a `wildcard`; name the character, such as \"?\"";
            return Err(Error::invalid("wildcard_in_text", detail));
        }
        if self.patterns.is_empty() {
            return Err(Error::invalid("patterns", "the list is empty; give at least one pattern"));
        }
        if self.patterns.len() > limits::PATTERNS {
            let detail =
                format!("a job takes at most {} patterns; split the list", limits::PATTERNS);
            return Err(Error::too_large("patterns", detail));
        }
        if self.limit > limits::LISTED_MATCHES {
            let most = limits::LISTED_MATCHES;
            let detail = format!("`limit` is at most {most}; lower it, or export every match");
            return Err(Error::invalid("limit", detail));
        }
        if self.context > limits::CONTEXT {
            let detail = format!("`context` is at most {}; lower it", limits::CONTEXT);
            return Err(Error::invalid("context", detail));
        }
        Ok(())
    }
}
