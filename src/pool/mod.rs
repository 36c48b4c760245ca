//! Admission, and the threads on which jobs run.
//!
//! A request takes a [`Ticket`] before its body is read, or is refused at once. It then waits for a
//! turn, runs on tokio's blocking pool as a [`Worker`], and gives everything back when it is dropped,
//! however it ends.

mod memory;
mod turns;
mod worker;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

pub(crate) use memory::Memory;
pub(crate) use worker::{Running, Worker};

use crate::model::{Code, Result};
use memory::Budget;
use turns::Turns;

/// What all jobs share.
pub(crate) struct Pool {
    turns: Arc<Turns>,
    budget: Arc<Budget>,
    /// The most tickets that may be out: one for each worker and each place in the queue.
    capacity: usize,
    admitted: AtomicUsize,
    issued: AtomicU64,
}

impl Pool {
    pub fn new(workers: usize, queue: usize, memory: usize) -> Arc<Self> {
        Arc::new(Self {
            turns: Turns::new(workers),
            budget: Budget::new(memory),
            capacity: workers + queue,
            admitted: AtomicUsize::new(0),
            issued: AtomicU64::new(0),
        })
    }

    pub fn admit(self: &Arc<Self>) -> Result<Ticket> {
        let one_more = |admitted: usize| (admitted < self.capacity).then_some(admitted + 1);
        if self.admitted.fetch_update(Relaxed, Relaxed, one_more).is_err() {
            return Err(Code::Overloaded
                .because("the queue is full; try again in a moment, or raise `--queue`"));
        }
        Ok(Ticket {
            pool: self.clone(),
            number: self.issued.fetch_add(1, Relaxed),
            memory: self.budget.account(),
        })
    }
}

/// A request's place in the pool, and its account of memory.
pub(crate) struct Ticket {
    pool: Arc<Pool>,
    number: u64,
    pub memory: Memory,
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.pool.admitted.fetch_sub(1, Relaxed);
    }
}
