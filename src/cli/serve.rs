//! `kmismatch serve`: flags, defaults, and start-up.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use bytesize::ByteSize;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};
use tokio::net::TcpListener;

use super::Failure;
use crate::engine::Engine;
use crate::formats::SizeLimit;
use crate::http::{self, App};
use crate::pool::Pool;
use crate::simd::Level;
use crate::store::{Backend, Store};

/// Threads of the blocking pool that are left for file I/O when every job has one.
const IO_THREADS: usize = 512;

#[derive(clap::Args)]
pub struct Flags {
    /// The address and port to listen on; port 0 picks a free one
    #[arg(
        long,
        env = "KMISMATCH_LISTEN",
        default_value = "127.0.0.1:8080",
        value_name = "ADDRESS"
    )]
    listen: String,
    /// The most threads that compute at once [default: the cores that the process may use]
    #[arg(long, env = "KMISMATCH_WORKERS", value_name = "N")]
    workers: Option<NonZeroUsize>,
    /// The most jobs that wait for a worker
    #[arg(long, env = "KMISMATCH_QUEUE", default_value_t = 1024, value_name = "N")]
    queue: u32,
    /// Where texts are stored [default: `kmismatch` in the user's data directory]
    #[arg(long, env = "KMISMATCH_STORE", value_name = "FOLDER")]
    store: Option<PathBuf>,
    /// The vector instructions: auto, avx512, avx2, neon or portable
    #[arg(long, env = "KMISMATCH_SIMD", default_value = "auto", value_parser = Level::named, value_name = "LEVEL")]
    simd: Level,
    /// The largest JSON body, after decompression
    #[arg(long, env = "KMISMATCH_MAX_BODY", default_value = "256MiB", value_name = "SIZE")]
    max_body: ByteSize,
    /// The largest upload, after decompression
    #[arg(long, env = "KMISMATCH_MAX_TEXT", default_value = "16GiB", value_name = "SIZE")]
    max_text: ByteSize,
    /// The memory of all requests together [default: half of what the process may use]
    #[arg(long, env = "KMISMATCH_MEMORY", value_name = "SIZE")]
    memory: Option<ByteSize>,
    /// The longest `timeout_ms` that a request may ask for, such as 90s or 2h
    #[arg(long, env = "KMISMATCH_MAX_TIMEOUT", default_value = "1h", value_parser = duration, value_name = "DURATION")]
    max_timeout: Duration,
}

pub fn run(flags: Flags) -> Result<ExitCode, Failure> {
    let workers = flags
        .workers
        .map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from);
    let memory =
        flags.memory.map_or_else(|| usable_memory().map(|bytes| bytes / 2), |size| Ok(size.0))?;
    let folder =
        flags.store.unwrap_or_else(|| dirs::data_dir().unwrap_or_default().join("kmismatch"));
    let store = Store::new(Backend::folder(&folder)?, memory / 2);
    let app = App {
        store: store.clone(),
        max_text: SizeLimit(flags.max_text.0),
        engine: Engine::new().with_level(flags.simd),
        pool: Pool::new(workers, flags.queue as usize, memory as usize),
        max_body: flags.max_body.0 as usize,
        max_timeout: flags.max_timeout,
    };
    // A job that gives way keeps its thread, so each admitted job may need one.
    let blocking_threads = workers + flags.queue as usize + IO_THREADS;
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .max_blocking_threads(blocking_threads)
        .enable_all()
        .build()?;
    runtime.block_on(async {
        let listener = (TcpListener::bind(&flags.listen).await).map_err(|error| {
            format!(
                "cannot listen on {}: {error}; choose another address with --listen",
                flags.listen
            )
        })?;
        if let Err(error) = store.sweep().await {
            eprintln!("kmismatch: warning: {error}");
        }
        println!("listening on http://{}", listener.local_addr()?);
        http::serve(listener, app).await?;
        Ok(ExitCode::SUCCESS)
    })
}

/// A duration with its unit, of at most a year.
fn duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text)
        .map_err(|error| format!("{error}; write it as 500ms, 90s or 2h"))?;
    Ok(duration.min(Duration::from_hours(365 * 24)))
}

/// The machine's memory, or the container's limit if that is less.
fn usable_memory() -> Result<u64, Failure> {
    let wanted = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let system = System::new_with_specifics(wanted)
        .map_err(|error| format!("cannot tell how much memory there is: {error}; set --memory"))?;
    Ok(system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory))
}
