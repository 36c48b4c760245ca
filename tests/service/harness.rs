//! Starts the binary and talks to it.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;
use ureq::http::{HeaderMap, Request};

/// The binary, free of any settings in the environment.
pub fn kmismatch() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kmismatch"));
    for (name, _) in std::env::vars()
        .filter(|(name, _)| name.starts_with("KMISMATCH_") || name.starts_with("AWS_"))
    {
        command.env_remove(name);
    }
    command
}

/// A server on a free port. It is killed when this is dropped.
pub struct Server {
    pub process: Child,
    pub address: String,
    /// Holds its log and its store.
    pub folder: TempDir,
}

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        Self::launch(kmismatch().args(flags))
    }

    pub fn launch(command: &mut Command) -> Self {
        let folder = TempDir::new().unwrap();
        let log = folder.path().join("log");
        command
            .env("KMISMATCH_LISTEN", "127.0.0.1:0")
            .env("KMISMATCH_STORE", folder.path().join("store"));
        let mut process = command
            .stdout(Stdio::piped())
            .stderr(std::fs::File::create(&log).unwrap())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let Some(address) = line.trim().strip_prefix("listening on http://") else {
            panic!("the server did not start: {}", std::fs::read_to_string(log).unwrap());
        };
        Self { process, address: address.to_owned(), folder }
    }

    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Reply, ureq::Error> {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let agent: ureq::Agent =
            config.timeout_global(Some(Duration::from_secs(120))).build().into();
        let request =
            Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request =
            headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        let response = match method {
            "POST" | "PUT" => agent.run(request.body(body).unwrap()),
            _ => agent.run(request.body(()).unwrap()),
        };
        let (parts, mut body) = response?.into_parts();
        let body = body.with_config().limit(u64::MAX).read_to_vec()?;
        Ok(Reply { status: parts.status.as_u16(), headers: parts.headers, body })
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        self.try_send(method, path, headers, body).unwrap()
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], b"")
    }

    pub fn post(&self, path: &str, request: &Value) -> Reply {
        self.send("POST", path, &[], request.to_string().as_bytes())
    }

    pub fn put(&self, path: &str, file: &[u8]) -> Reply {
        self.send("PUT", path, &[], file)
    }

    pub fn store(&self) -> PathBuf {
        self.folder.path().join("store")
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    /// The sum of the series whose names, after `kmismatch_`, start with `prefix`.
    pub fn metric(&self, prefix: &str) -> f64 {
        let (metrics, prefix) = (self.get("/metrics"), format!("kmismatch_{prefix}"));
        let series = metrics.text().lines().filter(|line| line.starts_with(&prefix));
        series
            .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap())
            .reduce(|a, b| a + b)
            .expect(&prefix)
    }

    #[track_caller]
    pub fn await_metric(&self, prefix: &str, value: f64) {
        eventually(&format!("{prefix} is {value}"), || self.metric(prefix) == value);
    }

    pub fn kill(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }

    /// The answer to a search that must succeed.
    #[track_caller]
    pub fn search(&self, request: &Value) -> Value {
        self.post("/v1/search", request).ok()
    }

    /// Sends a whole request and leaves the connection open, without reading the answer.
    pub fn begin(&self, path: &str, request: &Value) -> TcpStream {
        let body = request.to_string();
        let mut stream = self.connect();
        write!(
            stream,
            "POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        )
        .unwrap();
        stream
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream
    }

    /// The most memory that the process has held, in bytes.
    #[cfg(target_os = "linux")]
    pub fn peak_memory(&self) -> u64 {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with("VmHWM")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap() << 10
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {}", self.text()))
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        assert!((200..300).contains(&self.status), "{}: {}", self.status, self.text());
        self.json()
    }

    /// Checks that this is a problem document whose detail mentions each of `words`.
    #[track_caller]
    pub fn problem(&self, status: u16, code: &str, words: &[&str]) -> Value {
        let problem = self.json();
        assert_eq!(
            (self.status, problem["code"].as_str()),
            (status, Some(code)),
            "{:.500}",
            self.text()
        );
        assert_eq!(self.headers["content-type"], "application/problem+json");
        assert_eq!(problem["status"], status);
        assert!(problem["title"].is_string());
        for word in words {
            assert!(problem["detail"].as_str().unwrap().contains(word), "no {word:?} in {problem}");
        }
        problem
    }
}

/// One field of each match.
pub fn each(answer: &Value, field: &str) -> Value {
    answer["matches"].as_array().unwrap().iter().map(|found| found[field].clone()).collect()
}

/// A search that takes minutes, from a small request.
pub fn endless_search() -> Value {
    serde_json::json!({"text": "a".repeat(600_000), "pattern": "a".repeat(300_000), "algorithm": "naive", "timeout_ms": 600_000})
}

/// Waits for a condition, for far longer than it should take.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(30), "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// Whether `found` has all that `expected` has. Objects may have more fields, lists no more items.
pub fn contains(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => expected
            .iter()
            .all(|(key, expected)| found.get(key).is_some_and(|found| contains(found, expected))),
        (Value::Array(found), Value::Array(expected)) => {
            found.len() == expected.len()
                && found.iter().zip(expected).all(|(found, expected)| contains(found, expected))
        }
        _ => found == expected,
    }
}

/// Every file under `folder`.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}
