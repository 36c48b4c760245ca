//! Every match in order of position, in bounded memory.
//!
//! The text is searched a page at a time. A page that turns out to hold too many matches is
//! abandoned and searched again in smaller ones, so the bound holds however dense they are.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use super::Session;
use super::search::Found;
use super::sweep::{Collector, Place};
use crate::model::{Code, Hit, Match, Query, Report, Result, Text};

/// The most matches of one page, unless a single position can have more.
const PAGE_MATCHES: usize = 256 << 10;
/// The most blocks of one page: enough to keep many threads busy.
const PAGE_BLOCKS: usize = 512;

/// Takes the matches of an export.
pub(crate) trait MatchSink {
    /// Called first, with the algorithm that was chosen.
    fn begin(&mut self, _algorithm: &'static str) {}

    fn take(&mut self, found: &Match) -> Result<()>;

    /// Called between pages, when the next match may be a while off.
    fn flush(&mut self) -> Result<()>;

    /// How long it has waited for its reader in all. That time does not count against the deadline.
    fn waited(&self) -> Duration {
        Duration::ZERO
    }
}

impl Session<'_> {
    pub fn export(self, text: &Text, query: &Query, sink: &mut dyn MatchSink) -> Result<Report> {
        self.with_job(text, query, |mut job| {
            let len = text.raw().len();
            let most = PAGE_MATCHES
                .max(2 * job.scan.patterns.len())
                .min(len.saturating_mul(job.scan.patterns.len()));
            job.meter.reserve(
                3 * size_of::<Found>() * most
                    + 32 * (job.scan.longest + 2 * query.context as usize),
            )?;
            sink.begin(job.algorithm);
            let mut describer = job.describer();
            let (mut start, mut page_bytes) = (0, 16 * job.scan.block_bytes);
            while start < len {
                let (end, gathered) = (len.min(start + page_bytes), AtomicUsize::new(0));
                let pages = match job.sweep(start..end, 0, || Page {
                    found: Vec::new(),
                    gathered: &gathered,
                    most,
                }) {
                    Err(_) if gathered.load(Relaxed) > most => {
                        page_bytes = (end - start).div_ceil(8);
                        continue;
                    }
                    outcome => outcome?,
                };
                let mut found: Vec<_> = pages.into_iter().flat_map(|page| page.found).collect();
                found.sort_unstable();
                let deadline = |sink: &dyn MatchSink| {
                    self.control.deadline.map(|deadline| deadline + sink.waited())
                };
                for found in &found {
                    sink.take(&describer.describe(found, &mut job.meter)?)?;
                    job.meter.control.deadline = deadline(sink);
                }
                if !found.is_empty() {
                    sink.flush()?;
                    job.meter.control.deadline = deadline(sink);
                }
                if found.len() < most / 4 {
                    page_bytes = (2 * page_bytes).min(PAGE_BLOCKS * job.scan.block_bytes);
                }
                start = end;
            }
            Ok(job.report())
        })
    }
}

struct Page<'a> {
    found: Vec<Found>,
    /// By all threads together.
    gathered: &'a AtomicUsize,
    most: usize,
}

impl Collector for Page<'_> {
    fn take(&mut self, hits: &[Hit], place: &mut Place) -> Result<()> {
        if self.gathered.fetch_add(hits.len(), Relaxed) + hits.len() > self.most {
            return Err(Code::Internal.because("the page is full"));
        }
        self.found.extend(hits.iter().map(|hit| Found::new(hit, place)));
        Ok(())
    }
}
