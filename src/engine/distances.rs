//! The mismatch count of every window: a search in which k is the pattern's length.

use std::ops::{Bound, Range, RangeBounds};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::sweep::{Collector, Place};
use super::{Engine, Session};
use crate::model::{Alphabet, Error, Hit, Query, Report, Result, Strands, Text, limits, utf8};

/// The answer of [`Engine::distances`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Distances {
    /// The mismatches of each window asked for, in order of position.
    pub distances: Vec<u32>,
    /// How the job was done.
    pub report: Report,
}

impl Engine {
    /// Counts the mismatches between the query's one pattern and each window of `record` whose
    /// position is in `positions`. The query's `k` is ignored, and `dna` is read forward unless
    /// its `strand` is the reverse one.
    ///
    /// ```
    /// # use kmismatch::{Engine, Query, Text};
    /// let all = Engine::new().distances(&Text::unicode("banana"), &Query::new("ana", 0), 0, ..)?;
    /// assert_eq!(all.distances, [3, 0, 3, 0]);
    /// # Ok::<(), kmismatch::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Engine::search`], and if there would be more than 2²⁶ distances.
    pub fn distances(
        &self,
        text: &Text,
        query: &Query,
        record: usize,
        positions: impl RangeBounds<u64>,
    ) -> Result<Distances> {
        let from = match positions.start_bound() {
            Bound::Included(&from) => from,
            Bound::Excluded(from) => from.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let to = match positions.end_bound() {
            Bound::Included(to) => to.saturating_add(1),
            Bound::Excluded(&to) => to,
            Bound::Unbounded => u64::MAX,
        };
        self.alone(query.timeout, |session| {
            session.distances(text, query.clone(), record, from..to)
        })
    }
}

impl Session<'_> {
    pub fn distances(
        self,
        text: &Text,
        mut query: Query,
        record: usize,
        positions: Range<u64>,
    ) -> Result<Distances> {
        query.require_one_unlocked_pattern("distances")?;
        if query.patterns[0].k.is_some() {
            return Err(Error::invalid(query.path(0, "k"), "distances have no `k`; leave it out"));
        }
        if record >= text.record_count() {
            let detail = format!(
                "`record` counts from 0, and must be below {}, the number of records",
                text.record_count()
            );
            return Err(Error::invalid("record", detail));
        }
        if positions.start > positions.end {
            return Err(Error::invalid("from", "`from` is past `to`; lower it"));
        }
        query.k = u64::MAX;
        if text.alphabet() == Alphabet::Dna && query.strand == Strands::Both {
            query.strand = Strands::Forward;
        }
        self.with_job(text, &query, |mut job| {
            let span = text.record_span(record);
            let (len, m) = (text.measure(span.clone(), utf8::count), job.scan.longest);
            let windows = if query.circular && m <= len { len } else { (len + 1).saturating_sub(m) };
            let [from, to] = [positions.start, positions.end].map(|position| position.min(windows as u64) as usize);
            if to - from > limits::DISTANCES {
                let detail = format!(
                    "that is {} windows, and an answer holds at most {}; ask for a part with `from` and `to`",
                    to - from,
                    limits::DISTANCES
                );
                return Err(Error::too_large("to", detail));
            }
            job.meter.reserve(size_of::<u32>() * (to - from))?;
            let range = text.first(text.first(span.clone(), from).end..span.end, to - from);
            let slots: Vec<_> = (from..to).map(|_| AtomicU32::new(0)).collect();
            job.sweep(range.clone(), 0, || Scatter { text, slots: &slots, measured: (range.start, 0) })?;
            let distances = slots.into_iter().map(AtomicU32::into_inner).collect();
            Ok(Distances { distances, report: job.report() })
        })
    }
}

/// Puts each window's count in its place among all.
struct Scatter<'a> {
    text: &'a Text<'a>,
    slots: &'a [AtomicU32],
    /// The offset of this thread's last block, which no later one precedes, and its first slot.
    measured: (usize, usize),
}

impl Collector for Scatter<'_> {
    fn take(&mut self, hits: &[Hit], place: &mut Place) -> Result<()> {
        let (offset, slot) = self.measured;
        self.measured = (place.offset, slot + self.text.measure(offset..place.offset, utf8::count));
        let slots = &self.slots[self.measured.1..];
        hits.iter().for_each(|hit| slots[hit.start as usize].store(hit.mismatches, Relaxed));
        Ok(())
    }
}
