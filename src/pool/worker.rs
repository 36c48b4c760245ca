//! A job while it runs on the blocking pool.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::{Pin, pin};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use tokio::runtime::Handle;
use tokio::sync::{oneshot, watch};
use tokio::time::{Sleep, sleep_until};

use super::turns::{Rank, Turn, Turns};
use super::{Memory, Ticket};
use crate::model::{Code, Control, Error, Host, Meter, Result};
use crate::store::Wait;

/// A job keeps its turn for at least this long, so that handing over stays a small cost.
const SHORTEST_TURN: Duration = Duration::from_millis(2);

/// A job that has been handed to the pool, and a future of its result. Dropping it stops the job.
pub(crate) struct Running<T> {
    result: oneshot::Receiver<Result<T>>,
    _interest: watch::Receiver<()>,
    queued: Option<Queued>,
}

/// A place in the line, for a job that may not have started yet.
struct Queued {
    turns: Arc<Turns>,
    rank: Rank,
    deadline: Option<Pin<Box<Sleep>>>,
}

impl Drop for Queued {
    fn drop(&mut self) {
        self.turns.withdraw(self.rank);
    }
}

impl<T> Future for Running<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Result<T>> {
        if let Poll::Ready(result) = self.result.poll_unpin(context) {
            return Poll::Ready(result.unwrap_or_else(|_| Err(Error::panicked())));
        }
        // A job that has started minds its deadline itself.
        let is_late = |queued: &mut Queued| {
            queued.deadline.as_mut().is_some_and(|deadline| deadline.poll_unpin(context).is_ready())
        };
        match self.queued.take_if(is_late) {
            Some(late) if late.turns.withdraw(late.rank) => {
                Poll::Ready(Err(Meter::deadline_exceeded()))
            }
            _ => Poll::Pending,
        }
    }
}

impl Ticket {
    /// Runs `job` on the blocking pool when its turn comes. `deadline` is called only if there is a wait.
    pub fn run<T: Send + 'static>(
        self,
        deadline: impl FnOnce() -> Option<Instant>,
        job: impl FnOnce(&Worker) -> Result<T> + Send + 'static,
    ) -> Running<T> {
        let (turns, rank) = (self.pool.turns.clone(), Rank::new(self.number, Duration::ZERO));
        let ((sender, result), (interest, _interest)) = (oneshot::channel(), watch::channel(()));
        let start = move |turn| {
            let state = State {
                turn: Some(turn),
                since: Instant::now(),
                computed: Duration::ZERO,
                hired: Vec::new(),
                deadline: None,
            };
            let worker = Worker { ticket: self, interest, state: Mutex::new(state) };
            let outcome = catch_unwind(AssertUnwindSafe(|| job(&worker)));
            let (turn, _) = worker.end_turn();
            // The place is free before the client can hear of the result, and come again.
            drop(worker);
            drop(sender.send(outcome.unwrap_or_else(|_| Err(Error::panicked()))));
            turn
        };
        let must_wait = turns.submit(rank, Box::new(start));
        let queued = must_wait.then(|| Queued {
            turns,
            rank,
            deadline: deadline().map(|deadline| Box::pin(sleep_until(deadline.into()))),
        });
        Running { result, _interest, queued }
    }
}

/// What a running job has of the pool.
pub(crate) struct Worker {
    ticket: Ticket,
    interest: watch::Sender<()>,
    state: Mutex<State>,
}

struct State {
    turn: Option<Turn>,
    /// When the present turn began, and how long the earlier ones took.
    since: Instant,
    computed: Duration,
    hired: Vec<Turn>,
    deadline: Option<Instant>,
}

impl Worker {
    /// Sets the job's deadline, which also ends any wait.
    pub fn control(&self, deadline: Option<Instant>) -> Control<'_> {
        self.state().deadline = deadline;
        Control { host: self, deadline }
    }

    pub fn memory(&self) -> &Memory {
        &self.ticket.memory
    }

    /// How a job ends when nobody wants its result.
    pub fn abandoned() -> Error {
        Code::Unavailable.because("the job was stopped because its client has gone")
    }

    /// Lets another job have the core while `wait` blocks.
    fn without_turn<T>(&self, wait: impl FnOnce() -> T) -> Result<T> {
        let (turn, rank) = self.end_turn();
        drop(turn);
        let output = wait();
        self.begin_turn(self.ticket.pool.turns.join(rank))?;
        Ok(output)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the present turn. The job keeps it until the result is dropped.
    fn end_turn(&self) -> (Option<Turn>, Rank) {
        let state = &mut *self.state();
        state.computed += state.since.elapsed();
        (state.turn.take(), Rank::new(self.ticket.number, state.computed))
    }

    fn begin_turn(&self, line: oneshot::Receiver<Turn>) -> Result<()> {
        let turn = self.block_on(line)?.map_err(|_| Worker::abandoned())?;
        let state = &mut *self.state();
        (state.turn, state.since) = (Some(turn), Instant::now());
        Ok(())
    }

    fn block_on<T>(&self, future: impl Future<Output = T>) -> Result<T> {
        let deadline = self.state().deadline;
        Handle::current().block_on(async {
            tokio::select! {
                biased;
                output = until(deadline, future) => output,
                () = self.interest.closed() => Err(Worker::abandoned()),
            }
        })
    }
}

impl Host for Worker {
    fn check(&self) -> Result<()> {
        if self.ticket.pool.is_closed.load(Relaxed) {
            let detail =
                "the server stopped before the job was done; try again, or try another replica";
            return Err(Code::Unavailable.because(detail));
        }
        if self.interest.is_closed() { Err(Worker::abandoned()) } else { Ok(()) }
    }

    fn give_way(&self) -> Result<()> {
        let turns = &self.ticket.pool.turns;
        let (this_turn, computed) = {
            let state = self.state();
            (state.since.elapsed(), state.computed)
        };
        if this_turn < SHORTEST_TURN
            || !turns.should_yield(Rank::new(self.ticket.number, computed + this_turn))
        {
            return Ok(());
        }
        let (turn, rank) = self.end_turn();
        let line = turns.join(rank);
        drop(turn);
        self.begin_turn(line)
    }

    fn while_idle(&self, wait: &mut dyn FnMut()) -> Result<()> {
        self.without_turn(wait)
    }

    fn hire(&self) -> bool {
        self.ticket.pool.turns.try_take().map(|turn| self.state().hired.push(turn)).is_some()
    }

    fn dismiss(&self) {
        let turn = self.state().hired.pop();
        drop(turn);
    }

    fn is_busy(&self) -> bool {
        !self.ticket.pool.turns.line().waiting.is_empty()
    }

    fn reserve(&self, bytes: usize) -> Result<()> {
        self.ticket.memory.claim(bytes)
    }

    fn reserved(&self) -> usize {
        self.ticket.memory.claimed()
    }

    fn release_to(&self, bytes: usize) {
        drop(self.ticket.memory.split_off(self.reserved().saturating_sub(bytes)));
    }

    fn can_spare(&self, bytes: usize) -> bool {
        self.ticket.memory.can_spare(bytes)
    }
}

async fn until<T>(deadline: Option<Instant>, future: impl Future<Output = T>) -> Result<T> {
    match deadline {
        Some(deadline) => tokio::time::timeout_at(deadline.into(), future)
            .await
            .map_err(|_| Meter::deadline_exceeded()),
        None => Ok(future.await),
    }
}

impl Wait for Worker {
    fn wait<T>(&self, future: impl Future<Output = T>) -> Result<T> {
        let mut future = pin!(future);
        match future.as_mut().now_or_never() {
            Some(output) => Ok(output),
            None => self.without_turn(|| self.block_on(future))?,
        }
    }
}
