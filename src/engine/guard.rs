//! Keeps a fast algorithm from going quadratic: past its allowance, the standby takes the block.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::algorithms::{Matcher, Sink};
use crate::model::{Block, CompiledPattern, Hit, Meter, Result};
use crate::planner::Standby;
use crate::primitives::Setup;

/// The counters of the windows handed to the last standby, and to the one before it.
pub(super) const HANDED_OVER: [&str; 2] = ["symbols_to_last_resort", "symbols_to_runner_up"];
/// Hits are held back until the block is done, but no more than this many.
const MOST_HELD: usize = 1 << 18;
/// After a failure, so many blocks go straight to the standby: repeats come in stretches.
const RESPITE: usize = 7;

pub(super) struct Guard<'a> {
    first_choice: Box<dyn Matcher + 'a>,
    /// Never empty.
    standbys: Vec<Standby>,
    patterns: Vec<CompiledPattern<'a>>,
    setup: &'a Setup<'a>,
    /// Prepared only if it is needed, by one thread.
    prepared: OnceLock<Box<dyn Matcher + 'a>>,
    preparing: Mutex<()>,
    respite: AtomicUsize,
    /// The standby's working memory on all threads: now, and at its highest so far.
    in_use: AtomicUsize,
    claimed: AtomicUsize,
}

impl<'a> Guard<'a> {
    pub const BYTES: usize = 2 * MOST_HELD * size_of::<Hit>();

    /// `matcher`, with `standbys` behind it if there are any.
    pub fn around(
        matcher: Box<dyn Matcher + 'a>,
        standbys: Vec<Standby>,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
    ) -> Box<dyn Matcher + 'a> {
        if standbys.is_empty() {
            return matcher;
        }
        let (prepared, preparing, respite, in_use, claimed) = Default::default();
        Box::new(Self {
            first_choice: matcher,
            standbys,
            patterns,
            setup,
            prepared,
            preparing,
            respite,
            in_use,
            claimed,
        })
    }

    /// The hits of the first choice, unless it ran out of its allowance.
    fn attempt(&self, block: &Block, meter: &mut Meter) -> Result<Option<Vec<Hit>>> {
        let (mut held, mut is_full) = (Vec::new(), false);
        let allowance = (self.standbys[0].allowance * block.bytes.len() as f64) as usize;
        let outcome = meter.within(allowance, |meter| {
            Sink::collect(self.first_choice.as_ref(), block, meter, &mut |hits| {
                held.extend_from_slice(hits);
                is_full = held.len() > MOST_HELD;
                if is_full { Err(Meter::over_allowance()) } else { Ok(()) }
            })
        });
        if is_full { Ok(None) } else { Ok(outcome?.map(|()| held)) }
    }

    fn standby(&self, meter: &mut Meter) -> Result<&dyn Matcher> {
        if self.prepared.get().is_none() {
            let _preparing = self.preparing.lock().unwrap_or_else(PoisonError::into_inner);
            if self.prepared.get().is_none() {
                // Another thread may be waiting for the lock, so this one must not give way.
                let mut own = meter.control.hired_meter();
                let matcher = self.standbys[0].algorithm.prepare(
                    self.patterns.clone(),
                    self.setup,
                    &mut own,
                )?;
                self.prepared.get_or_init(|| {
                    Self::around(
                        matcher,
                        self.standbys[1..].to_vec(),
                        self.patterns.clone(),
                        self.setup,
                    )
                });
                meter.absorb(own.work);
            }
        }
        Ok(self.prepared.wait().as_ref())
    }
}

impl Matcher for Guard<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        if self.respite.fetch_update(Relaxed, Relaxed, |blocks| blocks.checked_sub(1)).is_err() {
            if let Some(hits) = self.attempt(block, sink.meter)? {
                return sink.report_all(&hits);
            }
            self.respite.store(RESPITE, Relaxed);
        }
        sink.meter.count(HANDED_OVER[usize::from(self.standbys.len() > 1)], block.starts);
        let bytes = self.standbys[0].algorithm.bytes_per_symbol() * block.bytes.len();
        let in_use = self.in_use.fetch_add(bytes, Relaxed) + bytes;
        sink.meter.reserve(in_use.saturating_sub(self.claimed.fetch_max(in_use, Relaxed)))?;
        let outcome = self.standby(sink.meter)?.search(block, sink);
        self.in_use.fetch_sub(bytes, Relaxed);
        outcome
    }
}
