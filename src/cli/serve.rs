//! `kmismatch serve`: starts the server, and stops it on a signal.

use std::io::Write;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;

use super::settings::Flags;
use super::{Failure, logging};
use crate::http::{self, Limits};
use crate::store::Store;

/// Threads of the blocking pool that are left for file I/O when every job has one.
const IO_THREADS: usize = 512;
const SWEEP_INTERVAL: Duration = Duration::from_hours(1);

pub fn run(flags: &Flags) -> Result<ExitCode, Failure> {
    logging::start(flags.log_format, flags.log_level);
    // The usual soft limit of 1,024 files is below the cap on connections.
    let _ = rlimit::increase_nofile_limit(2 * u64::from(flags.max_connections) + 4096);
    // A job that gives way keeps its thread, so each admitted job may need one.
    let blocking_threads = flags.workers().saturating_add(flags.queue as usize + IO_THREADS);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .max_blocking_threads(blocking_threads)
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(serve(flags));
    runtime.shutdown_background();
    logging::flush();
    outcome.map(|()| ExitCode::SUCCESS)
}

async fn serve(flags: &Flags) -> Result<(), Failure> {
    let app = flags.app()?;
    let stop = stop_signal()?;
    let listener = (TcpListener::bind(&flags.listen).await).map_err(|error| {
        format!("cannot listen on {}: {error}; choose another address with --listen", flags.listen)
    })?;
    let address = listener.local_addr()?;
    if !address.ip().is_loopback() && !app.access.has_keys() {
        tracing::warn!(%address, "listening beyond loopback without a key: whoever can reach this address can search, upload and delete; set --api-key");
    }
    keep_swept(app.store.clone()).await;
    let (workers, memory) = (flags.workers(), app.pool.load().memory_limit);
    tracing::info!(%address, workers, memory, simd = flags.simd.name(), version = env!("CARGO_PKG_VERSION"), "started");
    logging::flush();
    let _ = writeln!(std::io::stdout(), "listening on http://{address}");
    http::serve(
        listener,
        app,
        Limits { connections: flags.max_connections as usize, drain_timeout: flags.drain_timeout },
        stop,
    )
    .await;
    Ok(())
}

/// Sweeps the store now, and then at intervals. A store that is slow does not hold up the start.
async fn keep_swept(store: Arc<Store>) {
    let (swept, first) = tokio::sync::oneshot::channel::<()>();
    tokio::spawn(async move {
        let mut swept = Some(swept);
        loop {
            if let Err(error) = store.sweep().await {
                tracing::warn!(%error, "cannot sweep the store");
            }
            swept.take();
            tokio::time::sleep(SWEEP_INTERVAL).await;
        }
    });
    let _ = tokio::time::timeout(Duration::from_secs(1), first).await;
}

/// SIGTERM or Ctrl-C. The handlers are in place when this returns.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        // Whoever presses Ctrl-C during the drain does not want to wait.
        tokio::spawn(async move {
            interrupt.recv().await;
            std::process::exit(130);
        });
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
