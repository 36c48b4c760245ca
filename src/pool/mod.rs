//! Admission, and the threads on which jobs run.
//!
//! A request takes a [`Ticket`] before its body is read, or is refused at once. It then waits for a
//! turn, runs on tokio's blocking pool as a [`Worker`], and gives everything back when it is dropped,
//! however it ends.

mod memory;
mod turns;
mod worker;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

pub(crate) use memory::Memory;
pub(crate) use worker::{Running, Worker};

use crate::model::{Code, Result};
use memory::Budget;
use turns::{Rank, Turns, Waiter};

/// If no worker hands over its turn within this time, they are stuck.
const PROBE_TIME: Duration = Duration::from_secs(3);

/// What all jobs share.
pub(crate) struct Pool {
    workers: usize,
    turns: Arc<Turns>,
    budget: Arc<Budget>,
    /// The most tickets that may be out: one for each worker and each place in the queue.
    capacity: usize,
    admitted: AtomicUsize,
    issued: AtomicU64,
    is_closed: AtomicBool,
}

/// How busy the pool is.
pub(crate) struct Load {
    pub workers: usize,
    pub busy: usize,
    pub waiting: usize,
    pub admitted: usize,
    pub memory: usize,
    pub memory_limit: usize,
}

impl Pool {
    pub fn new(workers: usize, queue: usize, memory: usize) -> Arc<Self> {
        Arc::new(Self {
            workers,
            turns: Turns::new(workers),
            budget: Budget::new(memory),
            capacity: workers.saturating_add(queue),
            admitted: AtomicUsize::new(0),
            issued: AtomicU64::new(0),
            is_closed: AtomicBool::new(false),
        })
    }

    pub fn load(&self) -> Load {
        let line = self.turns.line();
        Load {
            workers: self.workers,
            busy: self.workers - line.idle,
            waiting: line
                .waiting
                .values()
                .filter(|waiter| !matches!(waiter, Waiter::Paused(sender) if sender.is_closed()))
                .count(),
            admitted: self.admitted.load(Relaxed),
            memory: self.budget.claimed.load(Relaxed),
            memory_limit: self.budget.limit,
        }
    }

    /// Proves that a job could run, by taking a turn ahead of all others and passing it on.
    pub async fn probe(&self) -> Result<()> {
        let turn = tokio::time::timeout(
            PROBE_TIME,
            self.turns.join(Rank::first(self.issued.fetch_add(1, Relaxed))),
        )
        .await;
        turn.map(drop).map_err(|_| {
            Code::Unavailable
                .because("no worker has come free for seconds; restart the server if this lasts")
        })
    }

    /// Makes every job fail at its next check.
    pub fn close(&self) {
        self.is_closed.store(true, Relaxed);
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
