//! Too much work, too much input, and clients that are too slow.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use base64::Engine;
use serde_json::{Value, json};

use crate::export::huge_export;
use crate::harness::{Server, endless_search, eventually, gzip};

fn small() -> Value {
    json!({"text": "banana", "pattern": "ana"})
}

/// Everything that the server sends until it closes the connection.
fn rest_of(mut stream: TcpStream) -> String {
    let mut response = Vec::new();
    if let Err(error) = stream.read_to_end(&mut response) {
        assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
    }
    String::from_utf8_lossy(&response).into_owned()
}

#[test]
fn a_full_queue_refuses_every_computing_route_and_frees_the_places_of_those_who_leave() {
    let server = Server::start(&["--workers", "1", "--queue", "2"]);
    let mut clients: Vec<_> =
        (0..3).map(|_| server.begin("/v1/search", &endless_search())).collect();
    server.await_metric("queue_depth", 2.0);
    assert_eq!(server.metric("busy_workers"), 1.0);
    for path in [
        "/v1/search",
        "/v1/export",
        "/v1/compare",
        "/v1/distances",
        "/v1/permutations",
        "/v1/sumset",
    ] {
        let reply = server.post(path, &small());
        reply.problem(429, "overloaded", &["--queue"]);
        assert_eq!(reply.headers["retry-after"], "1");
    }
    // This client writes all of its body before it reads.
    server.put("/v1/texts/a", &vec![b'a'; 50 << 20]).problem(429, "overloaded", &[]);
    assert_eq!((server.get("/healthz").status, server.get("/readyz").status), (200, 200));

    clients.pop();
    server.await_metric("admitted_jobs", 2.0);
    assert_eq!(server.search(&small())["count"], 2, "a small job passes the large ones");
    clients.clear();
    for gauge in ["admitted_jobs", "busy_workers", "memory_claimed_bytes"] {
        server.await_metric(gauge, 0.0);
    }
}

#[test]
fn a_large_job_takes_idle_workers_and_gives_them_back() {
    let server = Server::start(&["--workers", "3"]);
    let mut request = json!({"text": "ab".repeat(3_000_000), "pattern": "ab".repeat(50), "algorithm": "naive", "explain": true, "limit": 0});
    assert_eq!(server.search(&request)["explain"]["threads"], 3);
    request["pattern"] = json!("ab".repeat(10_000));
    let _client = server.begin("/v1/search", &request);
    server.await_metric("busy_workers", 3.0);
    assert_eq!(
        server.search(&json!({"text": "aa", "pattern": "a", "timeout_ms": 2000}))["count"],
        2
    );
}

#[test]
fn a_deadline_counts_the_time_in_the_queue() {
    let server = Server::start(&["--workers", "1"]);
    let _client = server.begin("/v1/search", &endless_search());
    server.await_metric("busy_workers", 1.0);
    let mut request = endless_search();
    request["timeout_ms"] = json!(300);
    server.post("/v1/search", &request).problem(504, "deadline_exceeded", &[]);
}

#[test]
fn a_deadline_or_a_hang_up_stops_every_algorithm() {
    let server = Server::start(&["--workers", "1"]);
    server.put("/v1/texts/a?alphabet=dna", "A".repeat(20_000_000).as_bytes()).ok();
    for algorithm in server.get("/v1/algorithms").ok()["algorithms"].as_array().unwrap() {
        let patterns = vec![json!({"pattern": "A".repeat(2000)}); 100];
        let mut request = json!({"text_id": "a", "patterns": patterns, "algorithm": algorithm["name"], "timeout_ms": 100});
        let started = Instant::now();
        server.post("/v1/search", &request).problem(504, "deadline_exceeded", &[]);

        request["timeout_ms"] = json!(600_000);
        let client = server.begin("/v1/search", &request);
        server.await_metric("busy_workers", 1.0);
        drop(client);
        server.await_metric("admitted_jobs", 0.0);
        // Each job would take a minute. The benchmark measures how soon it stops; this allows for a busy machine.
        assert!(started.elapsed() < Duration::from_secs(5), "{}", algorithm["name"]);
    }
}

#[test]
fn a_deadline_stops_the_reading_of_a_large_body() {
    let server = Server::start(&[]);
    // Only a server that reads them to the end can know that these are malformed.
    let head = r#"{"timeout_ms": 1, "#;
    let text = format!(r#"{head}"text": "{}"#, r"a\n".repeat(5_000_000));
    let list = format!(r#"{head}"a": [{}"#, "1,".repeat(8_000_000));
    let gzipped =
        [gzip(head.as_bytes()), gzip(&vec![b' '; 1 << 20]).repeat(200), vec![0x1f]].concat();
    for (path, encoding, body) in [
        ("/v1/search", "identity", text.as_bytes()),
        ("/v1/sumset", "identity", list.as_bytes()),
        ("/v1/search", "gzip", &gzipped),
    ] {
        server.send("POST", path, &[("content-encoding", encoding)], body).problem(
            504,
            "deadline_exceeded",
            &[],
        );
    }
}

#[test]
fn memory_is_refused_before_the_body_is_read() {
    let server = Server::start(&["--memory", "100MiB"]);
    let announce = |length: usize| {
        let mut stream = server.connect();
        write!(
            stream,
            "POST /v1/search HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n"
        )
        .unwrap();
        stream
    };
    let mut first = announce(20 << 20);
    server.await_metric("admitted_jobs", 1.0);
    assert_eq!(server.metric("memory_claimed_bytes"), 0.0, "a promise holds no memory");
    first.write_all(&vec![b' '; 19 << 20]).unwrap();
    server.await_metric("memory_claimed_bytes", f64::from(57 << 20));
    assert!(rest_of(announce(20 << 20)).starts_with("HTTP/1.1 429"));
    assert!(rest_of(announce(40 << 20)).contains("--memory"), "what can never fit is too large");
    assert!(rest_of(announce(300 << 20)).contains("--max-body"));
    drop(first);
    server.await_metric("memory_claimed_bytes", 0.0);
}

#[test]
#[cfg(target_os = "linux")]
fn whatever_is_past_a_limit_is_refused_in_little_memory() {
    let server =
        Server::start(&["--memory", "200MiB", "--max-body", "40MiB", "--max-text", "64MiB"]);
    // Four thousand million bytes from four million.
    let bomb = gzip(&vec![b'A'; 1 << 24]).repeat(256);
    server.send("POST", "/v1/search", &[("content-encoding", "gzip")], &bomb).problem(
        413,
        "too_large",
        &["--max-body"],
    );
    server.put("/v1/texts/a", &bomb).problem(413, "too_large", &["--max-text"]);
    let text = "a".repeat(1_000_000);
    let refused = |request: Value, words: &[&str]| {
        server.post("/v1/search", &request).problem(413, "too_large", words)
    };
    refused(
        json!({"text_base64": base64::prelude::BASE64_STANDARD.encode(&bomb[..bomb.len() / 8]), "alphabet": "dna", "pattern": "A"}),
        &["--max-text"],
    );
    refused(json!({"text": "a", "pattern": "a".repeat((1 << 20) + 1)}), &["1048576"]);
    refused(json!({"text": text, "pattern": "a", "context": 100_000}), &["`limit`", "`context`"]);
    refused(
        json!({"text": text, "pattern": "a", "context": 100, "limit": 1_000_000}),
        &["--memory"],
    );
    let many = format!(
        r#"{{"text": "a", "patterns": [{}{{"pattern": "a"}}]}}"#,
        r#"{"pattern":""},"#.repeat(1_000_000)
    );
    server.send("POST", "/v1/search", &[], many.as_bytes()).problem(413, "too_large", &["1000000"]);
    let locked = format!(r#"{{"pattern": "a", "locked": [{}0]}}"#, "0,".repeat(1_000_000));
    let numbers = format!(r#"{{"patterns": [{}]}}"#, vec![locked; 19].join(","));
    server.send("POST", "/v1/search", &[], numbers.as_bytes()).problem(
        413,
        "too_large",
        &["--memory"],
    );
    server.put("/v1/texts/a", format!(">a\nAC\n>{}\nAC", "n".repeat(70_000)).as_bytes()).problem(
        422,
        "invalid_file",
        &["65536"],
    );
    assert!(server.peak_memory() < 350 << 20, "{} bytes", server.peak_memory());
    assert_eq!(server.search(&small())["count"], 2);
}

#[test]
fn slow_clients_are_cut_off() {
    let server = Server::start(&["--client-timeout", "500ms"]);
    let trickle = |start: &str| {
        let mut stream = server.connect();
        stream.write_all(start.as_bytes()).unwrap();
        let mut writer = stream.try_clone().unwrap();
        std::thread::spawn(move || {
            (0..600).try_for_each(|_| {
                std::thread::sleep(Duration::from_millis(50));
                writer.write_all(b"a")
            })
        });
        stream
    };
    let started = Instant::now();
    let headers = trickle("POST /v1/search HTTP/1.1\r\nX-Slow: ");
    let body =
        trickle("POST /v1/search HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n\r\n");
    let upload =
        trickle("PUT /v1/texts/a HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n\r\n");
    assert!(!rest_of(headers).contains("200 OK") && rest_of(server.connect()).is_empty());
    assert!(
        rest_of(body).contains("--client-timeout") && rest_of(upload).contains("--client-timeout")
    );
    assert!(started.elapsed() < Duration::from_secs(20));

    let _unread_export = server.begin("/v1/export", &huge_export());
    let _unread_answer = server.begin(
        "/v1/search",
        &json!({"text": "a".repeat(500_000), "pattern": "a", "limit": 500_000}),
    );
    eventually("both have been answered", || {
        server.metric("requests_total") >= 4.0
            && server.get("/metrics").text().contains("/v1/export")
    });
    server.await_metric("admitted_jobs", 0.0);
    server.await_metric("memory_claimed_bytes", 0.0);
}

#[test]
fn connections_are_capped() {
    let server = Server::start(&["--max-connections", "3"]);
    let idle: Vec<_> = (0..3).map(|_| server.connect()).collect();
    server.post("/v1/search", &small()).problem(429, "overloaded", &["--max-connections"]);
    assert_eq!(server.get("/healthz").status, 200);
    drop(idle);
    eventually("there is room again", || server.post("/v1/search", &small()).status == 200);
}

#[test]
fn a_hang_up_is_noticed_behind_stray_bytes() {
    let server = Server::start(&["--workers", "1"]);
    let (mut client, body) = (server.connect(), endless_search().to_string());
    let request = format!(
        "POST /v1/search HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}\r\n",
        body.len()
    );
    client.write_all(request.as_bytes()).unwrap();
    server.await_metric("busy_workers", 1.0);
    drop(client);
    server.await_metric("admitted_jobs", 0.0);
}

#[test]
fn a_small_server_reads_ordinary_zstd() {
    let file = zstd::encode_all(&b">a\nACGT\n"[..], 3).unwrap();
    assert_eq!(Server::start(&["--memory", "64MiB"]).put("/v1/texts/a", &file).ok()["length"], 4);
}
