//! Who may compute now: at most `--workers` threads, whichever jobs they belong to.
//!
//! Waiting jobs are served by how much they have computed so far, in a few coarse levels, and by
//! arrival within a level. So a small job passes a large one, while jobs of one size finish one
//! after another and do not all crawl to their deadlines together.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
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
        Self { level: 1 + LEVELS.partition_point(|&level| level <= computed), ticket }
    }

    /// Ahead of every job.
    pub fn first(ticket: u64) -> Self {
        Self { level: 0, ticket }
    }
}

pub(super) struct Turns {
    line: Mutex<Line>,
    /// A hired thread, which may be the one to pass a turn on, does not know the runtime.
    runtime: Handle,
}

pub(super) struct Line {
    pub idle: usize,
    pub waiting: BTreeMap<Rank, Waiter>,
    last_seniority: Instant,
}

pub(super) enum Waiter {
    /// A job that has no thread yet. It returns its turn when it ends, if it then has one.
    New(Start),
    Paused(oneshot::Sender<Turn>),
}

pub(super) type Start = Box<dyn FnOnce(Turn) -> Option<Turn> + Send>;

/// The right to compute on one thread. Dropping it passes it on.
pub(super) struct Turn(Option<Arc<Turns>>);

impl Turns {
    pub fn new(workers: usize) -> Arc<Self> {
        let line = Line { idle: workers, waiting: BTreeMap::new(), last_seniority: Instant::now() };
        Arc::new(Self { line: Mutex::new(line), runtime: Handle::current() })
    }

    pub fn line(&self) -> MutexGuard<'_, Line> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn try_take(self: &Arc<Self>) -> Option<Turn> {
        let mut line = self.line();
        line.idle = line.idle.checked_sub(1)?;
        Some(Turn(Some(self.clone())))
    }

    /// Runs `start` on the blocking pool when its turn comes. True if it has to wait for that.
    pub fn submit(self: &Arc<Self>, rank: Rank, start: Start) -> bool {
        self.enqueue(rank, Waiter::New(start))
    }

    /// Takes a job out of the line, unless it has started.
    pub fn withdraw(&self, rank: Rank) -> bool {
        let is_new = |_: &Rank, waiter: &mut Waiter| matches!(waiter, Waiter::New(_));
        let withdrawn = self.line().waiting.extract_if(rank..=rank, is_new).next();
        withdrawn.is_some()
    }

    /// Joins the line for a thread that is running. Dropping the receiver leaves it.
    pub fn join(self: &Arc<Self>, rank: Rank) -> oneshot::Receiver<Turn> {
        let (sender, receiver) = oneshot::channel();
        self.enqueue(rank, Waiter::Paused(sender));
        receiver
    }

    fn enqueue(self: &Arc<Self>, rank: Rank, waiter: Waiter) -> bool {
        let mut line = self.line();
        line.waiting.insert(rank, waiter);
        let Some(idle) = line.idle.checked_sub(1) else { return true };
        line.idle = idle;
        drop(line);
        drop(Turn(Some(self.clone())));
        false
    }

    /// Whether a job of `rank` should hand its turn to one that waits.
    pub fn should_yield(&self, rank: Rank) -> bool {
        self.line().waiting.first_key_value().is_some_and(|(&first, _)| first < rank)
    }
}

impl Line {
    fn next(&mut self) -> Option<Waiter> {
        let mut rank = *self.waiting.first_key_value()?.0;
        if self.last_seniority.elapsed() >= SENIORITY {
            self.last_seniority = Instant::now();
            rank = *self.waiting.keys().min_by_key(|rank| rank.ticket)?;
        }
        self.waiting.remove(&rank)
    }
}

impl Turn {
    /// If nobody waits, lets the system run any other thread that is ready. On a busy machine that
    /// is the one that brings jobs, which then come several at a time and need no thread woken.
    fn linger(&mut self) -> &mut Self {
        if self.0.as_ref().is_some_and(|turns| turns.line().waiting.is_empty()) {
            std::thread::yield_now();
        }
        self
    }

    /// Hands the turn to the next in line. If that is a new job, the caller must start it.
    fn pass_on(&mut self) -> Option<(Start, Self)> {
        let turns = self.0.take()?;
        loop {
            let mut line = turns.line();
            let Some(next) = line.next() else {
                line.idle += 1;
                return None;
            };
            drop(line);
            let turn = Self(Some(turns.clone()));
            match next {
                Waiter::New(start) => return Some((start, turn)),
                // If that job has gone, emptying the turn keeps this loop from becoming a recursion.
                Waiter::Paused(sender) => sender.send(turn).err()?.0 = None,
            }
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let Some(runtime) = self.0.as_ref().map(|turns| turns.runtime.clone()) else { return };
        let Some(first) = self.pass_on() else { return };
        // A thread that has ended one job starts the next itself, which is quicker than waking another.
        runtime.spawn_blocking(move || {
            let mut next = Some(first);
            while let Some((start, turn)) = next {
                next = start(turn).and_then(|mut turn| turn.linger().pass_on());
            }
        });
    }
}
