//! Who may compute now: at most `--workers` threads, whichever jobs they belong to.
//!
//! Waiting jobs are served by how much they have computed so far, in a few coarse levels, and by
//! arrival within a level. So a small job passes a large one, while jobs of one size finish one
//! after another and do not all crawl to their deadlines together.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

/// A job goes up a level each time it has computed for longer than one of these.
const LEVELS: [Duration; 3] =
    [Duration::from_millis(2), Duration::from_millis(50), Duration::from_secs(1)];
/// This often the oldest job goes first, so that a flood of small ones cannot starve it.
const SENIORITY: Duration = Duration::from_millis(20);

/// A job's place in line; the least goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    level: usize,
    ticket: u64,
}

impl Rank {
    pub fn new(ticket: u64, computed: Duration) -> Self {
        Self { level: LEVELS.partition_point(|&level| level <= computed), ticket }
    }
}

pub(super) struct Turns(Mutex<Line>);

pub(super) struct Line {
    pub idle: usize,
    pub waiting: BTreeMap<Rank, oneshot::Sender<Turn>>,
    last_seniority: Instant,
}

/// The right to compute on one thread. Dropping it passes it on.
pub(super) struct Turn(Option<Arc<Turns>>);

impl Turns {
    pub fn new(workers: usize) -> Arc<Self> {
        Arc::new(Self(Mutex::new(Line {
            idle: workers,
            waiting: BTreeMap::new(),
            last_seniority: Instant::now(),
        })))
    }

    pub fn line(&self) -> MutexGuard<'_, Line> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn try_take(self: &Arc<Self>) -> Option<Turn> {
        let mut line = self.line();
        line.idle = line.idle.checked_sub(1)?;
        Some(Turn(Some(self.clone())))
    }

    /// Joins the line. Dropping the receiver leaves it.
    pub fn join(self: &Arc<Self>, rank: Rank) -> oneshot::Receiver<Turn> {
        let (sender, receiver) = oneshot::channel();
        let mut line = self.line();
        line.waiting.insert(rank, sender);
        if line.idle > 0 {
            line.idle -= 1;
            drop(line);
            drop(Turn(Some(self.clone())));
        }
        receiver
    }

    /// Whether a job of `rank` should hand its turn to one that waits.
    pub fn should_yield(&self, rank: Rank) -> bool {
        self.line().waiting.first_key_value().is_some_and(|(&first, _)| first < rank)
    }
}

impl Line {
    fn next(&mut self) -> Option<oneshot::Sender<Turn>> {
        let mut rank = *self.waiting.first_key_value()?.0;
        if self.last_seniority.elapsed() >= SENIORITY {
            self.last_seniority = Instant::now();
            rank = *self.waiting.keys().min_by_key(|rank| rank.ticket)?;
        }
        self.waiting.remove(&rank)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let Some(turns) = self.0.take() else { return };
        loop {
            let mut line = turns.line();
            let Some(next) = line.next() else {
                line.idle += 1;
                return;
            };
            drop(line);
            match next.send(Turn(Some(turns.clone()))) {
                Ok(()) => return,
                // That job has gone. Emptying the turn keeps this loop from becoming a recursion.
                Err(mut unwanted) => unwanted.0 = None,
            }
        }
    }
}
