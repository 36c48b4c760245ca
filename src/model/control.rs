//! How a running job is supervised: its deadline, its threads and its memory.

use std::collections::BTreeMap;
use std::time::Instant;

use super::{Code, Result};

/// About how many nanoseconds of work pass between two looks at the clock.
const CHECK_INTERVAL: usize = 100_000;
/// Memory is asked for in steps of at least this, so that small requests cost no synchronisation.
const RESERVE_STEP: usize = 64 << 10;

/// Whoever runs the job: the server's pool, or a library call on its own.
pub(crate) trait Host: Sync {
    /// Fails once nobody is waiting for the result.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// Called on the job's own thread, which may be paused here while other jobs have a turn.
    fn give_way(&self) -> Result<()> {
        Ok(())
    }

    /// Called on the job's own thread, to block in `wait` without holding a core.
    fn while_idle(&self, wait: &mut dyn FnMut()) -> Result<()> {
        wait();
        Ok(())
    }

    /// Asks for one more thread. Each `true` is matched by one [`Host::dismiss`].
    fn hire(&self) -> bool;

    fn dismiss(&self);

    /// Whether hired threads should leave at the end of their block.
    fn is_busy(&self) -> bool {
        false
    }

    /// Claims memory until the job ends.
    fn reserve(&self, _bytes: usize) -> Result<()> {
        Ok(())
    }

    /// How much memory the job has claimed.
    fn reserved(&self) -> usize {
        0
    }

    /// Gives back what was claimed since [`Host::reserved`] returned `bytes`.
    fn release_to(&self, _bytes: usize) {}

    /// Whether memory is plentiful enough to spend `bytes` on something that only saves time.
    fn can_spare(&self, _bytes: usize) -> bool {
        true
    }
}

/// A job's host and deadline.
#[derive(Clone, Copy)]
pub(crate) struct Control<'a> {
    pub host: &'a dyn Host,
    pub deadline: Option<Instant>,
}

struct Nobody;

impl Host for Nobody {
    fn hire(&self) -> bool {
        false
    }

    fn dismiss(&self) {}
}

impl<'a> Control<'a> {
    /// One thread, and no limits.
    pub const UNBOUNDED: Self = Self { host: &Nobody, deadline: None };

    /// The meter of the job's own thread.
    pub fn meter(self) -> Meter<'a> {
        Meter {
            control: self,
            is_hired: false,
            credit: CHECK_INTERVAL,
            allowance: usize::MAX,
            reserved: 0,
            work: Work::new(),
        }
    }

    /// The meter of a thread that the job has hired.
    pub fn hired_meter(self) -> Meter<'a> {
        Meter { is_hired: true, ..self.meter() }
    }
}

/// Named counters of what a job did.
pub(crate) type Work = BTreeMap<&'static str, u64>;

/// One thread's account of its work. Long loops report to it, and stop when it says so.
pub(crate) struct Meter<'a> {
    pub control: Control<'a>,
    pub work: Work,
    is_hired: bool,
    /// The work left until the next check, and until [`Meter::within`] gives up.
    credit: usize,
    allowance: usize,
    reserved: usize,
}

impl Meter<'_> {
    /// Reports roughly `nanoseconds` of work. Cheap enough to call once a window.
    #[inline]
    pub fn spend(&mut self, nanoseconds: usize) -> Result<()> {
        match self.credit.checked_sub(nanoseconds) {
            Some(credit) => self.credit = credit,
            None => {
                self.allowance = self.allowance.saturating_sub(nanoseconds);
                self.check()?;
            }
        }
        Ok(())
    }

    /// Fails if the deadline has passed or the caller has gone.
    #[cold]
    pub fn check(&mut self) -> Result<()> {
        self.allowance = self.allowance.saturating_sub(CHECK_INTERVAL - self.credit);
        self.credit = CHECK_INTERVAL;
        if self.allowance == 0 {
            return Err(Self::over_allowance());
        }
        if !self.is_hired {
            self.control.host.give_way()?;
        }
        if self.control.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Self::deadline_exceeded());
        }
        self.control.host.check()
    }

    /// Runs `work`, but gives up with `None` once it has spent about `nanoseconds`.
    pub fn within<T>(
        &mut self,
        nanoseconds: usize,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.allowance = nanoseconds + CHECK_INTERVAL;
        let outcome = work(self);
        if std::mem::replace(&mut self.allowance, usize::MAX) == 0 {
            Ok(None)
        } else {
            outcome.map(Some)
        }
    }

    pub fn over_allowance() -> super::Error {
        Code::Internal.because("an attempt ran past its allowance")
    }

    pub fn deadline_exceeded() -> super::Error {
        Code::DeadlineExceeded
            .because("the job was not done by its deadline; raise `timeout_ms`, which counts time in the queue too, or make the job smaller")
    }

    /// Claims memory that the job is about to allocate.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.reserved {
            let step = (bytes - self.reserved).max(RESERVE_STEP);
            self.control.host.reserve(step)?;
            self.reserved += step;
        }
        self.reserved -= bytes;
        Ok(())
    }

    /// Claims memory that the job could do without, if there is plenty.
    pub fn reserve_spare(&mut self, bytes: usize) -> bool {
        (bytes <= self.reserved || self.control.host.can_spare(bytes))
            && self.reserve(bytes).is_ok()
    }

    /// Adds to one of the counters that `explain` shows.
    pub fn count(&mut self, counter: &'static str, amount: usize) {
        *self.work.entry(counter).or_default() += amount as u64;
    }

    pub fn absorb(&mut self, work: Work) {
        work.into_iter().for_each(|(counter, amount)| self.count(counter, amount as usize));
    }
}
