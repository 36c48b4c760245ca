//! A prepared algorithm, and the sink that takes its hits.

use super::Algorithm;
use crate::model::{Block, CompiledPattern, Hit, Meter, Result};
use crate::primitives::Setup;

/// Hits are passed on in batches that stay in the first-level cache.
const BATCH: usize = 1024;

/// An algorithm that is ready for some patterns. Threads share it, each with a block of its own.
pub(crate) trait Matcher: Send + Sync {
    /// Reports each matching window of `block` exactly once, in any order.
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()>;
}

pub(crate) type Prepared<'a> = Result<Box<dyn Matcher + 'a>>;

/// Where a matcher reports its hits and its work.
pub(crate) struct Sink<'s, 'm> {
    pub meter: &'s mut Meter<'m>,
    batch: Vec<Hit>,
    deliver: &'s mut dyn FnMut(&[Hit]) -> Result<()>,
}

impl<'s, 'm> Sink<'s, 'm> {
    /// Searches `block` with `matcher`, and passes all its hits to `deliver`.
    pub fn collect(
        matcher: &dyn Matcher,
        block: &Block,
        meter: &'s mut Meter<'m>,
        deliver: &'s mut dyn FnMut(&[Hit]) -> Result<()>,
    ) -> Result<()> {
        let mut sink = Self { meter, batch: Vec::new(), deliver };
        matcher.search(block, &mut sink)?;
        sink.flush()
    }

    #[inline]
    pub fn report(
        &mut self,
        pattern: CompiledPattern,
        start: usize,
        mismatches: u32,
    ) -> Result<()> {
        self.batch.push(Hit { start: start as u32, pattern: pattern.id, mismatches });
        // Checking very many locks takes long, and the deadline is minded only between batches.
        if self.batch.len() < BATCH && pattern.set.most_locks < BATCH {
            Ok(())
        } else {
            self.flush()
        }
    }

    /// Reports the window at `start` if it matches.
    #[inline]
    pub fn verify(&mut self, pattern: CompiledPattern, block: &Block, start: usize) -> Result<()> {
        let mut compared = 0;
        let mismatches = pattern.within(block, start, 0..pattern.len(), pattern.k(), &mut compared);
        self.meter.spend(30 + compared)?;
        mismatches.map_or(Ok(()), |mismatches| self.report(pattern, start, mismatches))
    }

    /// Reports hits that another sink has gathered.
    pub fn report_all(&mut self, hits: &[Hit]) -> Result<()> {
        hits.chunks(BATCH)
            .try_for_each(|batch| (self.deliver)(batch).and_then(|()| self.meter.check()))
    }

    /// Reports the windows within k, given the mismatches of each from the block's first on.
    pub fn report_within_k(
        &mut self,
        pattern: CompiledPattern,
        mismatches: impl Iterator<Item = u32>,
    ) -> Result<()> {
        let (k, batch) =
            (pattern.k() as u32, if pattern.set.most_locks < BATCH { BATCH } else { 1 });
        let mut windows = (0..).zip(mismatches);
        loop {
            // Every window is written, and kept only if it matches: no branch depends on the text.
            let mut len = self.batch.len();
            self.batch.resize(len + batch, Hit { start: 0, pattern: pattern.id, mismatches: 0 });
            let is_full = windows.any(|(start, mismatches)| {
                let slot = &mut self.batch[len];
                (slot.start, slot.mismatches) = (start, mismatches);
                len += usize::from(mismatches <= k);
                len == self.batch.len()
            });
            self.batch.truncate(len);
            self.flush()?;
            if !is_full {
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn flush(&mut self) -> Result<()> {
        if self.batch.is_empty() {
            return Ok(());
        }
        (self.deliver)(&self.batch)?;
        self.batch.clear();
        self.meter.check()
    }
}

type Build<'a, M> = fn(CompiledPattern<'a>, &'a Setup<'a>, &mut Meter) -> Result<M>;

/// Prepares an algorithm that takes one pattern at a time. Its matchers get only blocks that have
/// a window for their pattern.
///
/// A million prepared patterns may not fit in memory. Those that do not are built anew for each
/// block, which costs little beside searching it.
pub(crate) fn one_by_one<'a, M: Matcher + 'a>(
    algorithm: &dyn Algorithm,
    patterns: Vec<CompiledPattern<'a>>,
    setup: &'a Setup<'a>,
    meter: &mut Meter,
    build: Build<'a, M>,
) -> Prepared<'a> {
    let mut kept = Vec::new();
    for &pattern in &patterns {
        let bytes = algorithm.footprint(pattern);
        if kept.is_empty() {
            meter.reserve(bytes)?;
        } else if !setup.may_keep(bytes, meter) {
            break;
        }
        kept.push(build(pattern, setup, meter)?);
        meter.spend(bytes)?;
    }
    Ok(Box::new(OneByOne { patterns, kept, setup, build }))
}

struct OneByOne<'a, M> {
    patterns: Vec<CompiledPattern<'a>>,
    /// The matchers of the first patterns.
    kept: Vec<M>,
    setup: &'a Setup<'a>,
    build: Build<'a, M>,
}

impl<M: Matcher> Matcher for OneByOne<'_, M> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        for (index, &pattern) in self.patterns.iter().enumerate() {
            sink.meter.spend(1000 + block.bytes.len() / 16)?;
            match self.kept.get(index) {
                _ if block.windows(pattern.len()) == 0 => {}
                Some(matcher) => matcher.search(block, sink)?,
                None => (self.build)(pattern, self.setup, sink.meter)?.search(block, sink)?,
            }
        }
        Ok(())
    }
}
