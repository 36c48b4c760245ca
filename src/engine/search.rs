//! The search: counts every match, and keeps only as many as will be listed.

use super::Session;
use super::job::{Job, Scan};
use super::sweep::{Collector, Place};
use crate::model::{Hit, Match, Matches, Order, PatternCount, PatternSet, Query, Result, Text};

/// A match that may be listed. The derived order is the order by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Found {
    pub offset: usize,
    pub pattern: u32,
    pub mismatches: u32,
}

impl Found {
    pub fn new(hit: &Hit, place: &mut Place) -> Self {
        Self {
            offset: place.offset_of(hit.start),
            pattern: hit.pattern,
            mismatches: hit.mismatches,
        }
    }

    fn rank(&self, order: Order) -> (u32, usize, u32) {
        (if order == Order::Mismatches { self.mismatches } else { 0 }, self.offset, self.pattern)
    }
}

impl Session<'_> {
    pub fn search(self, text: &Text, query: &Query) -> Result<Matches> {
        self.with_job(text, query, |job| job.list())
    }
}

impl Job<'_> {
    /// Runs the job over the whole text.
    pub fn list(mut self) -> Result<Matches> {
        let Job { query, scan: Scan { text, patterns, .. }, .. } = self;
        let rows = Rows::new(patterns, query.patterns.len());
        let limit = (query.limit as usize).min(text.raw().len().saturating_mul(patterns.len()));
        let bytes = size_of::<u64>() * rows.total()
            + size_of::<Found>() * (4 * limit).min(2 * limit + 2 * SLACK);
        self.meter
            .reserve(bytes + 8 * rows.total() + size_of::<PatternCount>() * query.patterns.len())?;

        let new_tally = || Tally {
            rows: &rows,
            counts: vec![0; rows.total()],
            best: Vec::new(),
            cutoff: None,
            limit,
            order: query.order,
        };
        let mut tallies = self.sweep(0..text.raw().len(), bytes, new_tally)?;
        let mut tally = tallies.swap_remove(0);
        for other in tallies {
            tally.counts.iter_mut().zip(other.counts).for_each(|(count, other)| *count += other);
            tally.best.extend(other.best);
            tally.cut();
        }
        tally.cut();
        tally.best.sort_unstable();

        self.meter.reserve(size_of::<Match>() * tally.best.len() * 2)?;
        let mut matches = self.describe_all(&tally.best)?;
        if query.order == Order::Mismatches {
            matches.sort_by_key(|found| found.mismatches);
        }
        let row = |bounds: &[usize]| {
            let by_mismatches = tally.counts[bounds[0]..bounds[1]].to_vec();
            PatternCount { count: by_mismatches.iter().sum(), by_mismatches }
        };
        let patterns = rows.starts.windows(2).map(row).collect();
        Ok(Matches { count: tally.counts.iter().sum(), matches, patterns, report: self.report() })
    }
}

/// Where the counts by mismatches of each pattern of the query start, in one list of them all.
struct Rows<'a> {
    patterns: &'a PatternSet,
    starts: Vec<usize>,
}

impl<'a> Rows<'a> {
    fn new(patterns: &'a PatternSet, given: usize) -> Self {
        let mut starts = vec![0];
        for (index, pattern) in patterns.iter().step_by(patterns.len() / given).enumerate() {
            starts.push(starts[index] + pattern.k() + 1);
        }
        Self { patterns, starts }
    }

    fn total(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }
}

/// At least this many matches are gathered between two cuts, so that a small limit cuts seldom.
const SLACK: usize = 1024;

struct Tally<'a> {
    rows: &'a Rows<'a>,
    counts: Vec<u64>,
    /// The best `limit` matches so far, among others.
    best: Vec<Found>,
    /// The rank of a match that is known not to be listed.
    cutoff: Option<(u32, usize, u32)>,
    limit: usize,
    order: Order,
}

impl Tally<'_> {
    fn cut(&mut self) {
        if self.best.len() > self.limit {
            let order = self.order;
            let first_unlisted =
                self.best.select_nth_unstable_by_key(self.limit, |found| found.rank(order)).1;
            self.cutoff = Some(first_unlisted.rank(order));
            self.best.truncate(self.limit);
        }
    }
}

impl Collector for Tally<'_> {
    fn take(&mut self, hits: &[Hit], place: &mut Place) -> Result<()> {
        for run in hits.chunk_by(|a, b| a.pattern == b.pattern) {
            let row =
                &mut self.counts[self.rows.starts[self.rows.patterns.origin(run[0].pattern).0]..];
            run.iter().for_each(|hit| row[hit.mismatches as usize] += 1);
        }
        for hit in if self.limit > 0 { hits } else { &[] } {
            let earliest = Found {
                offset: place.offset + hit.start as usize,
                pattern: hit.pattern,
                mismatches: hit.mismatches,
            };
            if self.cutoff.is_none_or(|cutoff| earliest.rank(self.order) < cutoff) {
                self.best.push(Found::new(hit, place));
            }
        }
        if self.best.len() > self.limit + self.limit.max(SLACK) {
            self.cut();
        }
        Ok(())
    }
}
