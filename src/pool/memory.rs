//! The bound on the memory of all requests together.
//!
//! Code that is about to allocate in proportion to its input claims the memory first. The claims
//! are upper bounds, so the process uses less than they add up to.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytesize::ByteSize;

use crate::model::{Code, Result};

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
        let limit = self.budget.limit;
        if self.claimed.load(Relaxed).saturating_add(bytes) > limit {
            return Err(Code::TooLarge.because(format!(
                "the request needs more than the {} that the server has for all requests; make it smaller, or raise `--memory`",
                ByteSize(limit as u64)
            )));
        }
        let fits = |claimed: usize| Some(claimed + bytes).filter(|&total| total <= limit);
        if self.budget.claimed.fetch_update(Relaxed, Relaxed, fits).is_err() {
            return Err(Code::Overloaded.because("other requests are using the server's memory; try again in a moment, or raise `--memory`"));
        }
        self.claimed.fetch_add(bytes, Relaxed);
        Ok(())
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
