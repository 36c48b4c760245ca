//! The pass over the text, block by block, and the hits that survive records and locks.

use std::ops::Range;

use super::crew::{self, Demand, Task};
use super::job::{Job, Scan};
use super::loader::Loader;
use crate::algorithms::Sink;
use crate::model::{Block, Hit, Meter, Result, utf8};

/// Gathers the matches that one thread finds.
pub(super) trait Collector: Send {
    /// Takes matches of the block that lies at `place`. They come in no particular order.
    fn take(&mut self, hits: &[Hit], place: &mut Place) -> Result<()>;
}

/// Where a block lies in the text.
pub(super) struct Place<'a> {
    /// The offset of its first symbol.
    pub offset: usize,
    /// The block's UTF-8, if its symbols are not one byte each.
    utf8: Option<&'a [u8]>,
    /// The last symbol looked up, and its distance from the block's start in bytes.
    cursor: (usize, usize),
}

impl<'a> Place<'a> {
    /// The place of `block`, which was made from the front of `raw`.
    fn new(offset: usize, raw: &'a [u8], block: &Block, start_bytes: usize) -> Self {
        Self { offset, utf8: (block.starts != start_bytes).then_some(raw), cursor: (0, 0) }
    }

    /// The offset in the text of the window at `start`. It is at least `self.offset + start`.
    #[inline]
    pub fn offset_of(&mut self, start: u32) -> usize {
        let start = start as usize;
        let Some(bytes) = self.utf8 else { return self.offset + start };
        let (symbol, byte) = self.cursor;
        let byte = match start.checked_sub(symbol) {
            Some(ahead) => byte + utf8::prefix_len(&bytes[byte..], ahead),
            None => byte - utf8::suffix_len(&bytes[..byte], symbol - start),
        };
        self.cursor = (start, byte);
        self.offset + byte
    }
}

impl Job<'_> {
    /// Finds the matches that start in `range`, and returns the collector of each thread.
    /// `collector_bytes` is the most that one may hold; the caller has reserved that once.
    pub fn sweep<C: Collector>(
        &mut self,
        range: Range<usize>,
        collector_bytes: usize,
        new_collector: impl Fn() -> C + Sync,
    ) -> Result<Vec<C>> {
        let scan = &self.scan;
        let demand = Demand {
            blocks: range.start / scan.block_bytes..range.end.div_ceil(scan.block_bytes),
            block_time: self.block_time,
            thread_bytes: self.working_bytes + collector_bytes,
            paid_for: self.threads - 1,
        };
        let states = crew::share(&Sweep { scan, range, new_collector }, &demand, &mut self.meter)?;
        self.threads = self.threads.max(states.len());
        Ok(states.into_iter().map(|state| state.collector).collect())
    }
}

struct Sweep<'a, F> {
    scan: &'a Scan<'a>,
    range: Range<usize>,
    new_collector: F,
}

struct State<'a, C> {
    loader: Loader<'a>,
    collector: C,
}

impl<'a, C: Collector, F: Fn() -> C + Sync> Task for Sweep<'a, F> {
    type State = State<'a, C>;

    fn new_state(&self) -> Self::State {
        let Scan { text, patterns, level, .. } = *self.scan;
        State { loader: Loader::new(text, patterns, level), collector: (self.new_collector)() }
    }

    fn run(&self, block: usize, state: &mut Self::State, meter: &mut Meter) -> Result<()> {
        let Scan { text, block_bytes, .. } = *self.scan;
        let edge = |block: usize| {
            text.boundary((block * block_bytes).clamp(self.range.start, self.range.end))
        };
        let starts = edge(block)..edge(block + 1);
        if starts.is_empty() {
            return Ok(());
        }
        self.scan.search_straight(starts.clone(), state, meter)?;
        if self.scan.circular {
            let first = text.record_at(starts.start, 0);
            for record in first..=text.record_at(starts.end - 1, first) {
                self.scan.search_seam(text.record_span(record), &starts, state, meter)?;
            }
        }
        meter.count("symbols_scanned", starts.len());
        Ok(())
    }
}

impl Scan<'_> {
    /// The windows that start in `starts` and end within their record.
    fn search_straight(
        &self,
        starts: Range<usize>,
        state: &mut State<impl Collector>,
        meter: &mut Meter,
    ) -> Result<()> {
        let block = state.loader.load(starts.clone(), self.longest);
        let mut place =
            Place::new(starts.start, &self.text.raw()[starts.start..], &block, starts.len());
        let Some(records) = self.text.records().filter(|records| records.len() > 1) else {
            return self.search(
                &block,
                &mut place,
                &mut state.collector,
                meter,
                None::<fn(usize, usize) -> bool>,
            );
        };
        // Reads are all about as long, so this guess at a hit's record is close.
        let records_per_symbol = records.len() as f64 / self.text.raw().len() as f64;
        let mut last = (0, 0, 0..0);
        let fits = |start: usize, m: usize| {
            let offset = starts.start + start;
            if !last.2.contains(&offset) {
                let guess = last.0 as f64 + (offset as f64 - last.1 as f64) * records_per_symbol;
                let record = records.find(offset, (guess as usize).min(records.len() - 1));
                last = (record, offset, records.span(record));
            }
            offset + m <= last.2.end
        };
        self.search(&block, &mut place, &mut state.collector, meter, Some(fits))
    }

    /// The windows that start in `starts`, and cross the end of `record` to go on at its start.
    fn search_seam(
        &self,
        record: Range<usize>,
        starts: &Range<usize>,
        state: &mut State<impl Collector>,
        meter: &mut Meter,
    ) -> Result<()> {
        let from = self.text.last(record.clone(), self.longest - 1).start.max(starts.start);
        let to = record.end.min(starts.end);
        if from >= to {
            return Ok(());
        }
        let head = self.text.first(record.clone(), self.longest);
        let seam = [&self.text.raw()[from..record.end], &self.text.raw()[head.clone()]].concat();
        let block = state.loader.codes_with_starts(&seam, to - from);
        // The head is the whole record if that is shorter than some pattern, which then has no window.
        let head_symbols = self.text.measure(head, utf8::count);
        let tail_symbols = block.bytes.len() - head_symbols;
        let mut place = Place::new(from, &seam, &block, to - from);
        let fits = |start, m| start + m > tail_symbols && m <= head_symbols;
        self.search(&block, &mut place, &mut state.collector, meter, Some(fits))
    }

    /// Collects the hits of `block` that keep their locks, and whose start and length `fits`.
    fn search(
        &self,
        block: &Block,
        place: &mut Place,
        collector: &mut impl Collector,
        meter: &mut Meter,
        mut fits: Option<impl FnMut(usize, usize) -> bool>,
    ) -> Result<()> {
        let mut kept = Vec::new();
        let mut deliver = |hits: &[Hit]| {
            if fits.is_none() && self.patterns.most_locks == 0 {
                return collector.take(hits, place);
            }
            kept.clear();
            kept.extend(hits.iter().filter(|hit| {
                let (pattern, start) = (self.patterns.get(hit.pattern), hit.start as usize);
                let holds = |&offset: &u32| {
                    pattern.at(offset as usize).contains(block.code(start + offset as usize))
                };
                (hit.mismatches == 0 || pattern.locked().iter().all(holds))
                    && fits.as_mut().is_none_or(|fits| fits(start, pattern.len()))
            }));
            collector.take(&kept, place)
        };
        meter.spend(1000)?;
        self.matchers
            .iter()
            .try_for_each(|matcher| Sink::collect(matcher.as_ref(), block, meter, &mut deliver))
    }
}
