//! A job while it runs on the blocking pool.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::turns::{Rank, Turn};
use super::{Memory, Ticket};
use crate::model::{Code, Control, Error, Host, Meter, Result};

/// A job keeps its turn for at least this long, so that handing over stays a small cost.
const SHORTEST_TURN: Duration = Duration::from_millis(2);

/// Held by whoever waits for a job. The job stops once this is dropped.
pub(crate) struct Interest {
    _receiver: watch::Receiver<()>,
}

impl Ticket {
    /// Waits for a turn, then runs `job` on the blocking pool and returns its result. Dropping the
    /// future stops the job. `deadline` is called only if there is a wait.
    pub async fn run<T: Send + 'static>(
        self,
        deadline: impl FnOnce() -> Option<Instant>,
        job: impl FnOnce(&Worker) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (task, _interest) = self.start(deadline, job).await?;
        task.await.unwrap_or_else(|_| Err(Self::panicked()))
    }

    /// As [`Self::run`], for a caller that has other things to do while the job runs.
    pub async fn start<T: Send + 'static>(
        self,
        deadline: impl FnOnce() -> Option<Instant>,
        job: impl FnOnce(&Worker) -> Result<T> + Send + 'static,
    ) -> Result<(JoinHandle<Result<T>>, Interest)> {
        let turn = match self.pool.turns.try_take() {
            Some(turn) => turn,
            None => until(deadline(), self.pool.turns.join(Rank::new(self.number, Duration::ZERO)))
                .await?
                .map_err(|_| gone())?,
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
        Ok((task, Interest { _receiver: receiver }))
    }

    pub fn panicked() -> Error {
        Code::Internal.because(
            "the job failed on a fault in the server; please report it with the request's id",
        )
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
        let turn = self.block_on(line)?.map_err(|_| gone())?;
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
                () = self.interest.closed() => Err(gone()),
            }
        })
    }
}

impl Host for Worker {
    fn check(&self) -> Result<()> {
        if self.interest.is_closed() { Err(gone()) } else { Ok(()) }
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

fn gone() -> Error {
    Code::Unavailable.because("the job was stopped because its client has gone")
}
