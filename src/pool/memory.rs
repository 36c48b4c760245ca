//! The bound on the memory of all requests together.
//!
//! Code that is about to allocate in proportion to its input claims the memory first. The claims
//! are upper bounds, so the process uses less than they add up to.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytesize::ByteSize;

use crate::model::{Code, Error, Result};

pub(super) struct Budget {
    pub limit: usize,
    pub claimed: AtomicUsize,
}

impl Budget {
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, claimed: AtomicUsize::new(0) })
    }

    pub fn account(self: &Arc<Self>) -> Memory {
        Memory { budget: self.clone(), claimed: AtomicUsize::new(0) }
    }
}

/// One request's claims, which end when this is dropped.
pub(crate) struct Memory {
    budget: Arc<Budget>,
    claimed: AtomicUsize,
}

impl Memory {
    pub fn claim(&self, bytes: usize) -> Result<()> {
        let fits =
            |claimed: usize| claimed.checked_add(bytes).filter(|&total| total <= self.budget.limit);
        self.budget
            .claimed
            .fetch_update(Relaxed, Relaxed, fits)
            .map_err(|_| self.refusal(bytes))?;
        self.claimed.fetch_add(bytes, Relaxed);
        Ok(())
    }

    /// Fails as [`Self::claim`] would now, but claims nothing.
    pub fn check(&self, bytes: usize) -> Result<()> {
        if self.budget.claimed.load(Relaxed).saturating_add(bytes) <= self.budget.limit {
            Ok(())
        } else {
            Err(self.refusal(bytes))
        }
    }

    fn refusal(&self, bytes: usize) -> Error {
        if self.claimed().saturating_add(bytes) <= self.budget.limit {
            return Code::Overloaded.because("other requests are using the server's memory; try again in a moment, or raise `--memory`");
        }
        let limit = ByteSize(self.budget.limit as u64);
        Code::TooLarge.because(format!("the request needs more than the {limit} that the server has for all requests; make it smaller, or raise `--memory`"))
    }

    pub fn claimed(&self) -> usize {
        self.claimed.load(Relaxed)
    }

    /// Whether half of the budget would still be free after claiming `bytes`.
    pub fn can_spare(&self, bytes: usize) -> bool {
        self.budget.claimed.load(Relaxed) + bytes <= self.budget.limit / 2
    }

    /// Moves up to `bytes` of the claims to a new account, for something that outlives the job.
    pub fn split_off(&self, bytes: usize) -> Self {
        let rest = |claimed: usize| Some(claimed.saturating_sub(bytes));
        let (Ok(before) | Err(before)) = self.claimed.fetch_update(Relaxed, Relaxed, rest);
        Self { budget: self.budget.clone(), claimed: AtomicUsize::new(before.min(bytes)) }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.budget.claimed.fetch_sub(*self.claimed.get_mut(), Relaxed);
    }
}
