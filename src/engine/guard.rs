//! Keeps a fast algorithm from going quadratic: past its allowance, the standby takes the block.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::algorithms::{Matcher, Sink};
use crate::model::{Block, CompiledPattern, Hit, Meter, Result};
use crate::planner::Standby;
use crate::primitives::Setup;

/// The counter of the windows that a standby searched.
pub(super) const HANDED_OVER: &str = "symbols_handed_over";
/// Hits are held back until the block is done, but no more than this many.
const MOST_HELD: usize = 1 << 18;
/// After a failure, so many blocks go straight to the standby: repeats come in stretches.
const RESPITE: usize = 7;

pub(super) struct Guard<'a> {
    first_choice: Box<dyn Matcher + 'a>,
    standby: Standby,
    patterns: Vec<CompiledPattern<'a>>,
    setup: &'a Setup<'a>,
    /// Prepared only if it is needed, by one thread.
    prepared: OnceLock<Box<dyn Matcher + 'a>>,
    preparing: Mutex<()>,
    respite: AtomicUsize,
}

impl<'a> Guard<'a> {
    pub const BYTES: usize = 2 * MOST_HELD * size_of::<Hit>();

    pub fn new(
        first_choice: Box<dyn Matcher + 'a>,
        standby: Standby,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
    ) -> Self {
        Self {
            first_choice,
            standby,
            patterns,
            setup,
            prepared: OnceLock::new(),
            preparing: Mutex::new(()),
            respite: AtomicUsize::new(0),
        }
    }

    /// The hits of the first choice, unless it ran out of its allowance.
    fn attempt(&self, block: &Block, meter: &mut Meter) -> Result<Option<Vec<Hit>>> {
        let (mut held, mut is_full) = (Vec::new(), false);
        let allowance = (self.standby.allowance * block.bytes.len() as f64) as usize;
        let outcome = meter.within(allowance, |meter| {
            Sink::collect(self.first_choice.as_ref(), block, meter, &mut |hits| {
                held.extend_from_slice(hits);
                is_full = held.len() > MOST_HELD;
                if is_full { Err(Meter::over_allowance()) } else { Ok(()) }
            })
        });
        if is_full { Ok(None) } else { Ok(outcome?.map(|()| held)) }
    }

    fn standby(&self, block: &Block, meter: &mut Meter) -> Result<&dyn Matcher> {
        if self.prepared.get().is_none() {
            let _preparing = self.preparing.lock().unwrap_or_else(PoisonError::into_inner);
            if self.prepared.get().is_none() {
                // Another thread may be waiting for the lock, so this one must not give way.
                let mut own = meter.control.hired_meter();
                own.reserve(self.standby.algorithm.bytes_per_symbol() * block.bytes.len())?;
                let matcher =
                    self.standby.algorithm.prepare(self.patterns.clone(), self.setup, &mut own)?;
                self.prepared.get_or_init(|| matcher);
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
        sink.meter.count(HANDED_OVER, block.starts);
        self.standby(block, sink.meter)?.search(block, sink)
    }
}
