//! Accepts connections, up to a cap, and lets them finish when the server stops.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::Router;
use axum::http::Request;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::App;
use super::socket::Socket;

/// So many connections past the cap are still answered, once and briefly. Further ones are closed.
const OVERFLOW: usize = 256;
const OVERFLOW_PATIENCE: Duration = Duration::from_secs(1);
const MOST_HEADER_BYTES: usize = 32 << 10;
/// How long stopped jobs get to tell their clients, and then to clean up after themselves.
const REFUSAL_TIME: Duration = Duration::from_millis(500);
const CLEAN_UP_TIME: Duration = Duration::from_millis(1500);

/// Marks a request whose connection is past the cap.
#[derive(Clone, Copy)]
pub(super) struct Overflow;

pub(crate) struct Limits {
    pub connections: usize,
    pub drain_timeout: Duration,
}

/// Serves until `stop` is ready. Running requests may then finish, up to the drain timeout; until
/// they have, new ones are told that the server is stopping.
pub(crate) async fn serve(
    listener: TcpListener,
    app: App,
    limits: Limits,
    stop: impl Future<Output = ()>,
) {
    let app = Arc::new(app);
    let (draining, _) = watch::channel(false);
    let mut acceptor = Acceptor {
        router: super::router(app.clone()),
        app,
        listener,
        limits,
        draining,
        tasks: JoinSet::new(),
    };
    acceptor.accept_until(stop).await;

    tracing::info!("stopping");
    acceptor.app.is_stopping.store(true, Relaxed);
    let draining = acceptor.draining.clone();
    draining.send_replace(true);
    if acceptor
        .accept_until(tokio::time::timeout(acceptor.limits.drain_timeout, draining.closed()))
        .await
        .is_err()
    {
        tracing::warn!("the drain timeout has passed; the requests that are left are cut off");
        acceptor.app.pool.close();
        let _ = tokio::time::timeout(REFUSAL_TIME, draining.closed()).await;
    }
    acceptor.tasks.shutdown().await;
    let _ = tokio::time::timeout(CLEAN_UP_TIME, async {
        while acceptor.app.pool.load().admitted > 0 {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    })
    .await;
}

struct Acceptor {
    app: Arc<App>,
    router: Router,
    listener: TcpListener,
    limits: Limits,
    /// Each connection that the drain waits for holds a receiver.
    draining: watch::Sender<bool>,
    tasks: JoinSet<()>,
}

impl Acceptor {
    async fn accept_until<T>(&mut self, end: impl Future<Output = T>) -> T {
        let mut end = pin!(end);
        loop {
            self.app.metrics.connections.set(self.tasks.len() as i64);
            tokio::select! {
                biased;
                output = &mut end => return output,
                Some(_) = self.tasks.join_next() => {}
                accepted = self.listener.accept() => match accepted {
                    Ok((stream, _)) => self.spawn(stream),
                    // Most likely there are no file descriptors left, and trying at once would spin.
                    Err(error) => {
                        tracing::warn!(%error, "cannot accept a connection");
                        tokio::time::sleep(Duration::from_millis(50)).await;
                    }
                },
            }
        }
    }

    fn spawn(&mut self, stream: TcpStream) {
        if self.tasks.len() >= self.limits.connections + OVERFLOW {
            return;
        }
        let is_overflow = self.tasks.len() >= self.limits.connections;
        let draining = (!*self.draining.borrow()).then(|| self.draining.subscribe());
        let patience = if is_overflow { OVERFLOW_PATIENCE } else { self.app.client_timeout };
        let router = TowerToHyperService::new(self.router.clone());
        let service = service_fn(move |mut request: Request<_>| {
            if is_overflow {
                request.extensions_mut().insert(Overflow);
            }
            router.call(request)
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(patience)
            .max_header_size(MOST_HEADER_BYTES)
            .keep_alive(!is_overflow && draining.is_some())
            .serve_connection(TokioIo::new(Socket::new(stream, patience)), service);

        // A connection's errors are its client's doing, and need no more than closing it.
        self.tasks.spawn(async move {
            let mut connection = pin!(connection);
            let Some(mut draining) = draining else { return drop(connection.await) };
            tokio::select! {
                _ = &mut connection => return,
                _ = draining.changed() => connection.as_mut().graceful_shutdown(),
            }
            drop(connection.await);
        });
    }
}
