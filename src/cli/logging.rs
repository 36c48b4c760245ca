//! The server's log, on standard error.
//!
//! Lines are gathered in memory and written by a thread of their own, so a reader that is slow or
//! has stopped costs lines and never requests.

use std::fmt;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::prelude::*;

use crate::model::named;

const MOST_PENDING: usize = 4 << 20;
const INTERVAL: Duration = Duration::from_millis(20);

static PENDING: Mutex<Vec<u8>> = Mutex::new(Vec::new());

named! {
    pub enum LogFormat {
        Text = "text",
        Json = "json",
    }
}

pub fn start(format: LogFormat, level: LevelFilter) {
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(|| Pending)
        .with_target(false)
        .with_timer(now as fn(&mut Writer) -> _);
    // Libraries may log headers or bodies at their finer levels.
    let targets =
        Targets::new().with_target("kmismatch", level).with_default(level.min(LevelFilter::WARN));
    match format {
        LogFormat::Text => tracing_subscriber::registry().with(targets).with(lines).init(),
        LogFormat::Json => tracing_subscriber::registry()
            .with(targets)
            .with(lines.json().flatten_event(true))
            .init(),
    }
    // A panic's message may quote a text, so only its place is logged.
    std::panic::set_hook(Box::new(|panic| {
        tracing::error!(place = panic.location().map(tracing::field::display), "panic")
    }));
    std::thread::spawn(|| {
        loop {
            std::thread::sleep(INTERVAL);
            write_pending();
        }
    });
}

/// The same text as that of the default timer, in a fraction of the time.
fn now(line: &mut Writer) -> fmt::Result {
    write!(line, "{}", humantime::format_rfc3339_micros(SystemTime::now()))
}

/// Writes what is pending, unless that takes more than a moment.
pub fn flush() {
    let (done, wait) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        write_pending();
        done.send(())
    });
    let _ = wait.recv_timeout(Duration::from_secs(1));
}

fn write_pending() {
    let mut stderr = io::stderr().lock();
    let lines = std::mem::take(&mut *PENDING.lock().unwrap_or_else(PoisonError::into_inner));
    let _ = stderr.write_all(&lines);
}

struct Pending;

impl Write for Pending {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut pending = PENDING.lock().unwrap_or_else(PoisonError::into_inner);
        if pending.len() < MOST_PENDING {
            pending.extend_from_slice(line);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
