//! Runs jobs: cuts the text into blocks, shares them among threads, and orders what is found.
//!
//! Everything here is synchronous. Records, strands, circles, locked offsets and limits are handled
//! in this module, so that no algorithm has to know of them.

mod compare;
mod crew;
mod describe;
mod distances;
mod export;
mod guard;
mod job;
mod loader;
mod permutations;
mod search;
mod sumset;
mod sweep;
#[cfg(test)]
mod tests;

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

pub use compare::{Comparison, Trial};
pub use distances::Distances;
pub(crate) use export::MatchSink;
pub use sumset::Sumset;

use crate::model::{Control, Host, Matches, Query, Result, Text};
use crate::primitives::PlanCache;
use crate::simd::Level;

/// Windows in a block, unless the pattern is long. A block and the next fit the second-level cache.
const BLOCK_WINDOWS: usize = 128 << 10;

/// Runs searches. Keep one and share it: it holds the FFT plans.
pub struct Engine {
    plans: PlanCache,
    level: Level,
    threads: usize,
    block_windows: usize,
}

impl Engine {
    /// An engine that uses every core, and the widest vector instructions that the CPU has.
    pub fn new() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Self {
            plans: PlanCache::default(),
            level: Level::best(),
            threads,
            block_windows: BLOCK_WINDOWS,
        }
    }

    /// Lets each job use at most `threads` threads, the caller's included.
    #[must_use]
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: threads.get(), ..self }
    }

    /// Finds every window of `text` that is within k mismatches of a pattern of `query`.
    ///
    /// # Errors
    /// If the query is invalid, its algorithm cannot do the job, or its time runs out.
    pub fn search(&self, text: &Text, query: &Query) -> Result<Matches> {
        self.alone(query.timeout, |session| session.search(text, query))
    }

    pub(crate) fn with_level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    pub(crate) fn level(&self) -> Level {
        self.level
    }

    pub(crate) fn plans(&self) -> &PlanCache {
        &self.plans
    }

    pub(crate) fn under<'a>(&'a self, control: Control<'a>) -> Session<'a> {
        Session { engine: self, control }
    }

    /// Runs a job that has the machine to itself.
    pub(crate) fn alone<T>(&self, timeout: Option<Duration>, job: impl FnOnce(Session) -> T) -> T {
        let host = Alone { idle: AtomicUsize::new(self.threads - 1) };
        job(self.under(Control {
            host: &host,
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
        }))
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine")
            .field("simd", &self.level.name())
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}

/// An engine under someone's control. Each kind of job is a method of this, in its own file.
#[derive(Clone, Copy)]
pub(crate) struct Session<'a> {
    engine: &'a Engine,
    pub control: Control<'a>,
}

struct Alone {
    idle: AtomicUsize,
}

impl Host for Alone {
    fn hire(&self) -> bool {
        self.idle.fetch_update(Relaxed, Relaxed, |idle| idle.checked_sub(1)).is_ok()
    }

    fn dismiss(&self) {
        self.idle.fetch_add(1, Relaxed);
    }
}
