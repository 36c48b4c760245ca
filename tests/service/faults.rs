//! Signals, panics, and stores that fail.
#![cfg(unix)]

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::process::Command;
use std::time::Duration;

use serde_json::json;
use tempfile::TempDir;

use crate::harness::{Server, endless_search, eventually, files_in, kmismatch};

fn terminate(server: &Server) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -TERM {}", server.process.id())])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn sigterm_lets_a_running_job_finish() {
    let mut server = Server::start(&[]);
    let body = r#"{"text": "banana", "pattern": "ana"}"#;
    let mut client = server.connect();
    write!(
        client,
        "POST /v1/search HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{}",
        body.len(),
        &body[..9]
    )
    .unwrap();
    server.await_metric("admitted_jobs", 1.0);
    let _idle = server.connect();
    terminate(&server);
    eventually("it is not ready", || {
        server.try_send("GET", "/readyz", &[], b"").is_ok_and(|reply| reply.status == 503)
    });
    server.send("POST", "/v1/search", &[], body.as_bytes()).problem(
        503,
        "unavailable",
        &["stopping"],
    );
    assert_eq!(server.get("/healthz").status, 200);

    client.write_all(&body.as_bytes()[9..]).unwrap();
    let mut response = String::new();
    client.read_to_string(&mut response).unwrap();
    assert!(
        response.starts_with("HTTP/1.1 200") && response.contains(r#""count":2"#),
        "{response}"
    );
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
}

#[test]
fn sigterm_does_not_wait_past_the_drain_timeout() {
    let mut server = Server::start(&["--drain-timeout", "200ms"]);
    let mut client = server.begin("/v1/search", &endless_search());
    server.await_metric("admitted_jobs", 1.0);
    terminate(&server);
    let mut response = String::new();
    client.read_to_string(&mut response).unwrap();
    assert!(response.starts_with("HTTP/1.1 503") && response.contains("stopped"), "{response}");
    eventually("it has exited", || server.process.try_wait().unwrap().is_some());
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
    assert!(
        server.log().contains("drain timeout") && !server.log().contains("panic"),
        "{}",
        server.log()
    );
}

#[test]
fn sigkill_never_loses_an_acknowledged_text_or_shows_a_partial_one() {
    let store = TempDir::new().unwrap();
    let start = || Server::start(&["--store", store.path().to_str().unwrap()]);
    let file = |index: usize| {
        format!(">r{index}\n{}GATTACA\n", "C".repeat(if index % 8 == 7 { 9 << 20 } else { 50_000 }))
    };
    // A text whose request was cut off may be there or not.
    let (mut present, mut absent, mut next) = (BTreeSet::new(), BTreeSet::new(), 0);
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..50 {
        let (server, delay) = (start(), Duration::from_micros(rng.u64(..80_000)));
        let listed = server.get("/v1/texts").ok();
        assert!(listed["warnings"].is_null(), "{listed}");
        let found: BTreeSet<usize> = listed["texts"]
            .as_array()
            .unwrap()
            .iter()
            .map(|text| text["id"].as_str().unwrap().parse().unwrap())
            .collect();
        assert!(
            found.is_superset(&present) && found.is_disjoint(&absent),
            "{found:?}, {present:?}, {absent:?}"
        );
        for &index in &found {
            let answer =
                server.search(&json!({"text_id": index.to_string(), "pattern": "GATTACA"}));
            assert_eq!(answer["matches"][0]["end"], file(index).lines().nth(1).unwrap().len());
        }
        assert_eq!(
            files_in(&store.path().join("blobs")).len(),
            3 * found.len(),
            "leftovers are swept"
        );
        present = found;

        std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(delay);
                Command::new("sh")
                    .args(["-c", &format!("kill -KILL {}", server.process.id())])
                    .status()
                    .unwrap();
            });
            loop {
                let doomed = (present.len() > 2).then(|| present.pop_first()).flatten();
                next += usize::from(doomed.is_none());
                let (method, index, body) = doomed.map_or_else(
                    || ("PUT", next, file(next)),
                    |index| ("DELETE", index, String::new()),
                );
                let Ok(reply) =
                    server.try_send(method, &format!("/v1/texts/{index}"), &[], body.as_bytes())
                else {
                    break;
                };
                assert_eq!(reply.status, if doomed.is_some() { 204 } else { 201 });
                if doomed.is_some() { &mut absent } else { &mut present }.insert(index);
            }
        });
    }
    assert!(!absent.is_empty(), "some uploads and deletes were acknowledged");
}

#[test]
fn a_store_without_room_harms_nothing() {
    // A limit on the size of files stands in for a full disk, which only root could make.
    let mut shell = Command::new("sh");
    let server = Server::launch(
        shell
            .args(["-c", "trap '' XFSZ; ulimit -f 2000; exec \"$0\""])
            .arg(kmismatch().get_program()),
    );
    server.put("/v1/texts/small", b"banana").ok();
    let before = files_in(&server.store()).len();
    for size in [3 << 20, 20 << 20] {
        server.put("/v1/texts/large", &vec![b'a'; size]).problem(507, "storage_full", &["delete"]);
    }
    assert_eq!(files_in(&server.store()).len(), before);
    assert_eq!(server.search(&json!({"text_id": "small", "pattern": "ana"}))["count"], 2);
    assert_eq!(server.put("/v1/texts/large", b"now small").status, 201);
}

#[test]
fn a_store_that_cannot_be_used_leaves_inline_searches_alone() {
    let vanishing = Server::start(&[]);
    std::fs::remove_dir_all(vanishing.store()).unwrap();
    for server in [Server::start(&["--store", "/dev/null/store"]), vanishing] {
        server.put("/v1/texts/a", b"banana").problem(503, "unavailable", &["--store"]);
        server.get("/v1/texts").problem(503, "unavailable", &["--store"]);
        server.post("/v1/search", &json!({"text_id": "a", "pattern": "a"})).problem(
            503,
            "unavailable",
            &["--store"],
        );
        assert_eq!(server.search(&json!({"text": "banana", "pattern": "ana"}))["count"], 2);
    }
}

#[test]
#[cfg(debug_assertions)]
fn a_panic_fails_its_own_job_alone() {
    let server = Server::launch(
        kmismatch().args(["--workers", "1"]).env("KMISMATCH_TEST_PANIC_ON", "secret"),
    );
    let _bystander = server.begin("/v1/search", &endless_search());
    server.await_metric("busy_workers", 1.0);
    for path in ["/v1/search", "/v1/export"] {
        server.post(path, &json!({"text": "secret", "pattern": "a"})).problem(
            500,
            "internal",
            &["report"],
        );
    }
    assert_eq!(server.search(&json!({"text": "banana", "pattern": "ana"}))["count"], 2);
    server.await_metric("admitted_jobs", 1.0);
    eventually("the panic is logged", || server.log().contains("panic"));
    assert!(!server.log().contains("secret"));
}
