//! A job while it runs on the blocking pool.

use std::pin::{Pin, pin};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::turns::{Rank, Turn};
use super::{Memory, Ticket};
use crate::model::{Code, Control, Error, Host, Meter, Result};
use crate::store::Wait;

/// A job keeps its turn for at least this long, so that handing over stays a small cost.
const SHORTEST_TURN: Duration = Duration::from_millis(2);

/// A job that has begun, and a future of its result. Dropping it stops the job.
pub(crate) struct Running<T> {
    task: JoinHandle<Result<T>>,
    _interest: watch::Receiver<()>,
}

impl<T> Future for Running<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Result<T>> {
        let panicked = |_| {
            Err(Code::Internal.because(
                "the job failed on a fault in the server; please report it with the request's id",
            ))
        };
        self.task.poll_unpin(context).map(|outcome| outcome.unwrap_or_else(panicked))
    }
}

impl Ticket {
    /// Waits for a turn, then starts `job` on the blocking pool. `deadline` is called only if there
    /// is a wait.
    pub async fn start<T: Send + 'static>(
        self,
        deadline: impl FnOnce() -> Option<Instant>,
        job: impl FnOnce(&Worker) -> Result<T> + Send + 'static,
    ) -> Result<Running<T>> {
        let turn = match self.pool.turns.try_take() {
            Some(turn) => turn,
            None => until(deadline(), self.pool.turns.join(Rank::new(self.number, Duration::ZERO)))
                .await?
                .map_err(|_| Worker::abandoned())?,
        };
        let (interest, receiver) = watch::channel(());
        let task = tokio::task::spawn_blocking(move || {
            let state = State {
                turn: Some(turn),
                since: Instant::now(),
                computed: Duration::ZERO,
                hired: Vec::new(),
                deadline: None,
            };
            job(&Worker { ticket: self, interest, state: Mutex::new(state) })
        });
        Ok(Running { task, _interest: receiver })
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

    fn begin_turn(&self, line: tokio::sync::oneshot::Receiver<Turn>) -> Result<()> {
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
