//! What a search returns.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Strand;

/// The answer to a search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Matches {
    /// The number of matches, whatever the limit.
    pub count: u64,
    /// The first matches in the order asked for, up to the limit.
    pub matches: Vec<Match>,
    /// The counts of each pattern, in the query's order.
    pub patterns: Vec<PatternCount>,
    /// How the job was done.
    pub report: Report,
}

/// One window that is within `k` mismatches of a pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// Where the window starts in its record, from 0, on the forward strand.
    pub position: u64,
    /// Where it ends, exclusive. Past the record's length if it wraps round a circular record.
    pub end: u64,
    /// How many of its symbols differ from the pattern.
    pub mismatches: u64,
    /// The pattern's index in the query.
    pub pattern: usize,
    /// The record's index, in a text that came from FASTA or FASTQ.
    pub record: Option<usize>,
    /// The strand, in a `dna` text.
    pub strand: Option<Strand>,
    /// Boxed, so that a million matches without quotations stay small.
    pub(crate) excerpt: Option<Box<Excerpt>>,
}

/// The text at and around a match, read along the pattern.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Excerpt {
    pub matched: Option<String>,
    pub mismatch_offsets: Option<Vec<u64>>,
    pub before: Option<String>,
    pub after: Option<String>,
}

impl Excerpt {
    /// About how much memory it takes.
    pub fn heap_bytes(&self) -> usize {
        let quoted =
            [&self.matched, &self.before, &self.after].into_iter().flatten().map(String::capacity);
        2 * size_of::<Self>()
            + quoted.sum::<usize>()
            + 8 * self.mismatch_offsets.as_ref().map_or(0, Vec::capacity)
    }
}

impl Match {
    /// The window's symbols, read along the pattern, if the query asked for `details`.
    pub fn matched(&self) -> Option<&str> {
        self.excerpt.as_ref()?.matched.as_deref()
    }

    /// The pattern offsets that mismatch, if the query asked for `details`.
    pub fn mismatch_offsets(&self) -> Option<&[u64]> {
        self.excerpt.as_ref()?.mismatch_offsets.as_deref()
    }

    /// The symbols before the window, if the query asked for `context`.
    pub fn before(&self) -> Option<&str> {
        self.excerpt.as_ref()?.before.as_deref()
    }

    /// The symbols after the window, if the query asked for `context`.
    pub fn after(&self) -> Option<&str> {
        self.excerpt.as_ref()?.after.as_deref()
    }
}

/// How often one pattern matched.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PatternCount {
    /// All its matches.
    pub count: u64,
    /// Its matches with 0, 1, … min(k, length) mismatches.
    pub by_mismatches: Vec<u64>,
}

/// How a job was done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The algorithm that did most of the work.
    pub algorithm: &'static str,
    /// Why it was chosen.
    pub reason: String,
    /// The vector instructions in use.
    pub simd: &'static str,
    /// The most threads that worked on the job at once.
    pub threads: usize,
    /// Counters such as `candidates` and `transforms`. Each algorithm keeps its own.
    pub work: BTreeMap<&'static str, u64>,
    /// Time spent compiling the patterns and planning.
    pub prepare_time: Duration,
    /// Time spent on everything else.
    pub search_time: Duration,
    /// Anything about the input that the caller may not have meant.
    pub warnings: Vec<String>,
}
