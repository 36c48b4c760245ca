//! The server's flags and variables, their defaults, and what they set up.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytesize::ByteSize;
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, RefreshKind, System};
use tracing::level_filters::LevelFilter;

use super::Failure;
use super::logging::LogFormat;
use crate::engine::Engine;
use crate::formats::SizeLimit;
use crate::http::{Access, App, Metrics};
use crate::model::Named;
use crate::pool::Pool;
use crate::simd::Level;
use crate::store::{Backend, Store};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8080";

#[derive(clap::Args)]
pub struct Flags {
    /// The address and port to listen on; port 0 picks a free one
    #[arg(long, env = "KMISMATCH_LISTEN", default_value = DEFAULT_ADDRESS, value_name = "ADDRESS")]
    pub listen: String,
    /// The most threads that compute at once [default: the cores that the process may use]
    #[arg(long, env = "KMISMATCH_WORKERS", value_name = "N")]
    workers: Option<NonZeroUsize>,
    /// The most jobs that wait for a worker
    #[arg(long, env = "KMISMATCH_QUEUE", default_value_t = 1024, value_name = "N")]
    pub queue: u32,
    /// Where texts are stored: a folder, or s3://bucket/prefix [default: `kmismatch` in the user's data directory]
    #[arg(long, env = "KMISMATCH_STORE", value_name = "PLACE")]
    store: Option<PathBuf>,
    /// With S3: the folder for local copies of texts [default: `kmismatch` in the user's cache directory]
    #[arg(long, env = "KMISMATCH_CACHE_DIR", value_name = "FOLDER")]
    cache_dir: Option<PathBuf>,
    /// With S3: the most that those copies may take
    #[arg(long, env = "KMISMATCH_CACHE_SIZE", default_value = "32GiB", value_name = "SIZE")]
    cache_size: ByteSize,
    /// The vector instructions: auto, avx512, avx2, neon or portable
    #[arg(long, env = "KMISMATCH_SIMD", default_value = "auto", value_parser = Level::named, value_name = "LEVEL")]
    pub simd: Level,

    /// The largest JSON body, after decompression
    #[arg(
        long,
        env = "KMISMATCH_MAX_BODY",
        default_value = "256MiB",
        value_name = "SIZE",
        help_heading = "Limits"
    )]
    max_body: ByteSize,
    /// The largest upload, after decompression
    #[arg(
        long,
        env = "KMISMATCH_MAX_TEXT",
        default_value = "16GiB",
        value_name = "SIZE",
        help_heading = "Limits"
    )]
    max_text: ByteSize,
    /// The memory of all requests together [default: half of what the process may use]
    #[arg(long, env = "KMISMATCH_MEMORY", value_name = "SIZE", help_heading = "Limits")]
    memory: Option<ByteSize>,
    /// The memory for the packed forms of stored DNA [default: a quarter of what the process may use]
    #[arg(long, env = "KMISMATCH_CACHE_MEMORY", value_name = "SIZE", help_heading = "Limits")]
    cache_memory: Option<ByteSize>,
    /// The longest `timeout_ms` that a request may ask for, such as 90s or 2h
    #[arg(long, env = "KMISMATCH_MAX_TIMEOUT", default_value = "1h", value_parser = positive_duration, value_name = "DURATION", help_heading = "Limits")]
    max_timeout: Duration,
    /// The most open connections
    #[arg(
        long,
        env = "KMISMATCH_MAX_CONNECTIONS",
        default_value_t = 4096, value_parser = clap::value_parser!(u32).range(1..),
        value_name = "N",
        help_heading = "Limits"
    )]
    pub max_connections: u32,
    /// How long a client may take over its headers, over each 64 KiB of a body, or before it reads on
    #[arg(long, env = "KMISMATCH_CLIENT_TIMEOUT", default_value = "20s", value_parser = positive_duration, value_name = "DURATION", help_heading = "Limits")]
    client_timeout: Duration,
    /// How long running requests may go on after SIGTERM
    #[arg(long, env = "KMISMATCH_DRAIN_TIMEOUT", default_value = "25s", value_parser = duration, value_name = "DURATION", help_heading = "Limits")]
    pub drain_timeout: Duration,

    /// The key that may do everything. Other users can see a flag; prefer the variable or a file
    #[arg(
        long,
        env = "KMISMATCH_API_KEY",
        hide_env_values = true,
        allow_hyphen_values = true,
        value_name = "KEY",
        help_heading = "Access"
    )]
    api_key: Option<String>,
    /// A file that holds the API key
    #[arg(
        long,
        env = "KMISMATCH_API_KEY_FILE",
        conflicts_with = "api_key",
        value_name = "FILE",
        help_heading = "Access"
    )]
    api_key_file: Option<PathBuf>,
    /// A key that may search, but not upload or delete
    #[arg(
        long,
        env = "KMISMATCH_READ_KEY",
        hide_env_values = true,
        allow_hyphen_values = true,
        value_name = "KEY",
        help_heading = "Access"
    )]
    read_key: Option<String>,
    /// A file that holds the read key
    #[arg(
        long,
        env = "KMISMATCH_READ_KEY_FILE",
        conflicts_with = "read_key",
        value_name = "FILE",
        help_heading = "Access"
    )]
    read_key_file: Option<PathBuf>,
    /// The origins of web pages that may call the API, parted by commas; * for any
    #[arg(
        long,
        env = "KMISMATCH_CORS_ORIGIN",
        value_delimiter = ',',
        value_name = "ORIGINS",
        help_heading = "Access"
    )]
    cors_origin: Vec<String>,

    /// text or json
    #[arg(long, env = "KMISMATCH_LOG_FORMAT", default_value = "text", value_parser = LogFormat::parse, value_name = "FORMAT", help_heading = "Logging")]
    pub log_format: LogFormat,
    /// off, error, warn, info or debug
    #[arg(
        long,
        env = "KMISMATCH_LOG_LEVEL",
        default_value = "info",
        value_name = "LEVEL",
        help_heading = "Logging"
    )]
    pub log_level: LevelFilter,
}

impl Flags {
    pub fn workers(&self) -> usize {
        self.workers.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from)
    }

    /// Everything that the requests share, set up as the flags say.
    pub fn app(&self) -> Result<App, Failure> {
        let share = |given: Option<ByteSize>, parts: u64| {
            given.map_or_else(|| usable_memory().map(|bytes| bytes / parts), |size| Ok(size.0))
        };
        let memory = share(self.memory, 2)?;
        if memory < 1 << 20 {
            return Err(format!(
                "--memory is {memory} bytes, too little for any job; give it a unit, as in 512MiB"
            )
            .into());
        }
        Ok(App {
            engine: Engine::new().with_level(self.simd),
            pool: Pool::new(self.workers(), self.queue as usize, memory as usize),
            store: Store::new(self.backend()?, share(self.cache_memory, 4)?),
            access: self.access()?,
            metrics: Metrics::new(),
            is_stopping: false.into(),
            max_body: self.max_body.0 as usize,
            max_text: SizeLimit(self.max_text.0),
            max_timeout: self.max_timeout,
            client_timeout: self.client_timeout,
        })
    }

    fn backend(&self) -> Result<Backend, Failure> {
        let own = |given: &Option<PathBuf>, base: Option<PathBuf>| {
            given.clone().unwrap_or_else(|| base.unwrap_or_default().join("kmismatch"))
        };
        match self.store.as_deref().and_then(Path::to_str).and_then(|store| store.split_once("://"))
        {
            None => Ok(Backend::folder(&own(&self.store, dirs::data_dir()))?),
            Some(("s3", location)) => Backend::bucket(
                location,
                own(&self.cache_dir, dirs::cache_dir()),
                self.cache_size.0,
            )
            .map_err(|error| {
                format!("cannot use s3://{location}: {error}; check --store and the AWS_ variables")
                    .into()
            }),
            Some((scheme, _)) => Err(format!(
                "{scheme}:// is not a kind of store; give --store a folder, or s3://bucket/prefix"
            )
            .into()),
        }
    }

    fn access(&self) -> Result<Access, Failure> {
        let api_key = key("--api-key", self.api_key.as_deref(), self.api_key_file.as_deref())?;
        let read_key = key("--read-key", self.read_key.as_deref(), self.read_key_file.as_deref())?;
        let origin = |origin: &String| match origin.trim().trim_end_matches('/') {
            origin if origin == "*" || origin.contains("://") => {
                origin.to_lowercase().parse().map_err(|_| origin.to_owned())
            }
            origin => Err(origin.to_owned()),
        };
        let origins = self.cors_origin.iter().map(origin).collect::<Result<_, _>>();
        let origins = origins.map_err(|origin| {
            format!("`{origin}` is not an origin; give --cors-origin as https://example.org")
        })?;
        Ok(Access::new(api_key.as_deref(), read_key.as_deref(), origins))
    }
}

fn key(flag: &str, given: Option<&str>, file: Option<&Path>) -> Result<Option<String>, Failure> {
    let read = |file: &Path| {
        std::fs::read_to_string(file)
            .map_err(|error| format!("cannot read {flag}-file {}: {error}", file.display()))
    };
    let Some(key) = file.map(read).transpose()?.or(given.map(str::to_owned)) else {
        return Ok(None);
    };
    match key.trim_start_matches('\u{feff}').trim() {
        // Most likely a variable that was not filled in. Serving without a key would be worse than stopping.
        "" => Err(format!("{flag} is empty; give a key, or leave it out").into()),
        key if key.contains(char::is_control) => {
            Err(format!("{flag} must be one line; remove the rest").into())
        }
        key => Ok(Some(key.to_owned())),
    }
}

/// A duration with its unit, of at most a year.
fn duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text)
        .map_err(|error| format!("{error}; write it as 500ms, 90s or 2h"))?;
    Ok(duration.min(Duration::from_hours(365 * 24)))
}

fn positive_duration(text: &str) -> Result<Duration, String> {
    Some(duration(text)?)
        .filter(|duration| !duration.is_zero())
        .ok_or("no request could succeed in no time; give more".to_owned())
}

/// The machine's memory, or the limit of the process's control group if that is less.
fn usable_memory() -> Result<u64, Failure> {
    let wanted = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let mut system = System::new_with_specifics(wanted).map_err(|error| {
        format!("cannot tell how much memory there is: {error}; set --memory and --cache-memory")
    })?;
    let own = sysinfo::get_current_pid().ok().and_then(|pid| {
        let _ = system.refresh_processes_specifics(
            ProcessesToUpdate::Some(&[pid]),
            false,
            ProcessRefreshKind::nothing(),
        );
        system.process(pid)?.cgroup_limits()
    });
    Ok([own, system.cgroup_limits()]
        .into_iter()
        .flatten()
        .map(|limits| limits.total_memory)
        .fold(system.total_memory(), u64::min))
}
