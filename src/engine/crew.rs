//! Shares the blocks of one job among its own thread and any that the host can spare.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crate::model::{Error, Host, Meter, Result, Work};

/// Starting a thread takes tens of microseconds, so it pays only with this much work for each.
const WORTH_A_THREAD: Duration = Duration::from_micros(200);
/// A thread claims about this much work at a time: neighbouring blocks, so that prefetching pays.
const CLAIM: Duration = Duration::from_micros(200);

/// Work that divides into numbered blocks.
pub(super) trait Task: Sync {
    /// What a thread keeps from one block to the next.
    type State: Send;

    fn new_state(&self) -> Self::State;

    fn run(&self, block: usize, state: &mut Self::State, meter: &mut Meter) -> Result<()>;
}

/// What a crew needs to know of its task.
pub(super) struct Demand {
    pub blocks: Range<usize>,
    /// A guess at the time for one block, which serves until one has been timed.
    pub block_time: Duration,
    /// The memory that each further thread needs.
    pub thread_bytes: usize,
    /// How many further threads the job has claimed that for already.
    pub paid_for: usize,
}

/// Runs every block once. Returns a state for each of the most threads that worked at one time.
pub(super) fn share<T: Task>(
    task: &T,
    demand: &Demand,
    meter: &mut Meter,
) -> Result<Vec<T::State>> {
    let mut own = task.new_state();
    if demand.blocks.len() == 1 {
        return task.run(demand.blocks.start, &mut own, meter).map(|()| vec![own]);
    }
    let control = meter.control;
    let crew = Crew {
        task,
        demand,
        next: AtomicUsize::new(demand.blocks.start),
        threads: AtomicUsize::new(1),
        failure: OnceLock::new(),
        left_behind: Mutex::new(Vec::new()),
    };
    let left_behind = || crew.left_behind.lock().unwrap_or_else(PoisonError::into_inner);
    std::thread::scope(|scope| {
        let (mut hired, mut made) = (Vec::new(), 0);
        crew.work(&mut own, meter, |meter, time_left| {
            while time_left / (crew.threads.load(Relaxed) as u32 + 1) > WORTH_A_THREAD
                && control.host.hire()
            {
                let contract = Contract::new(control.host, &crew.threads);
                let fresh = || {
                    let is_paid_for =
                        made < demand.paid_for || meter.reserve_spare(demand.thread_bytes);
                    made += usize::from(is_paid_for);
                    is_paid_for.then(|| (task.new_state(), Work::new()))
                };
                let Some((mut state, work)) = left_behind().pop().or_else(fresh) else { break };
                let crew = &crew;
                hired.push(scope.spawn(move || {
                    let mut meter = control.hired_meter();
                    meter.absorb(work);
                    crew.work(&mut state, &mut meter, |_, _| !control.host.is_busy());
                    left_behind().push((state, meter.work));
                    drop(contract);
                }));
            }
            true
        });
        if hired.is_empty() {
            return Ok(());
        }
        // A hired thread does not give way inside a block, so this one must not sit on a core too.
        control.host.while_idle(&mut || {
            hired.drain(..).for_each(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })
    })?;
    let mut states = vec![own];
    for (state, work) in left_behind().drain(..) {
        states.push(state);
        meter.absorb(work);
    }
    crew.failure.get().cloned().map_or(Ok(states), Err)
}

struct Crew<'a, T: Task> {
    task: &'a T,
    demand: &'a Demand,
    next: AtomicUsize,
    threads: AtomicUsize,
    failure: OnceLock<Error>,
    /// From hired threads that have left. The next one hired carries on with these.
    left_behind: Mutex<Vec<(T::State, Work)>>,
}

impl<T: Task> Crew<'_, T> {
    /// Claims and runs blocks until none is left, one has failed, or `go_on` says no. `go_on` is
    /// told how long the unclaimed blocks would take one thread.
    fn work(
        &self,
        state: &mut T::State,
        meter: &mut Meter,
        mut go_on: impl FnMut(&mut Meter, Duration) -> bool,
    ) {
        let end = self.demand.blocks.end;
        let mut block_time = self.demand.block_time;
        loop {
            let unclaimed = end.saturating_sub(self.next.load(Relaxed));
            if self.failure.get().is_some()
                || !go_on(meter, block_time * unclaimed.saturating_sub(1) as u32)
            {
                return;
            }
            let wanted = (CLAIM.as_nanos() / block_time.as_nanos().max(1)) as usize;
            let claim = wanted.min(unclaimed / (2 * self.threads.load(Relaxed))).max(1);
            let first = self.next.fetch_add(claim, Relaxed);
            if first >= end {
                return;
            }
            let started = Instant::now();
            let outcome = (first..end.min(first + claim))
                .try_for_each(|block| self.task.run(block, state, meter));
            if let Err(error) = outcome.and_then(|()| meter.check()) {
                self.failure.get_or_init(|| error);
            }
            block_time = started.elapsed() / claim as u32;
        }
    }
}

/// A hired thread. It is given back when this is dropped, panic or not.
struct Contract<'a> {
    host: &'a dyn Host,
    threads: &'a AtomicUsize,
}

impl<'a> Contract<'a> {
    fn new(host: &'a dyn Host, threads: &'a AtomicUsize) -> Self {
        threads.fetch_add(1, Relaxed);
        Self { host, threads }
    }
}

impl Drop for Contract<'_> {
    fn drop(&mut self) {
        self.threads.fetch_sub(1, Relaxed);
        self.host.dismiss();
    }
}
