//! The store on a real S3 server. `tests/e2e/test_bucket.py` starts one, and runs these with its
//! address in `KMISMATCH_TEST_S3`. It must have a bucket `texts`, for the key `test` and the secret `secret`.

use std::net::TcpListener;
use std::time::{Duration, Instant};

use serde_json::json;
use tempfile::TempDir;

use crate::harness::{Server, each, eventually, files_in, kmismatch};
use crate::texts;

/// A server, and the folder of its copies.
fn replica(endpoint: &str, location: &str, flags: &[&str]) -> (Server, TempDir) {
    let copies = TempDir::new().unwrap();
    let mut command = kmismatch();
    command.envs([
        ("AWS_ENDPOINT_URL", endpoint),
        ("AWS_ACCESS_KEY_ID", "test"),
        ("AWS_SECRET_ACCESS_KEY", "secret"),
    ]);
    (
        Server::launch(
            command
                .args(["--store", &format!("s3://{location}"), "--cache-dir"])
                .arg(copies.path())
                .args(flags),
        ),
        copies,
    )
}

/// Replicas that share a prefix of their own.
fn replicas<const N: usize>(flags: &[&str]) -> [(Server, TempDir); N] {
    let location = format!("texts/{:x}", fastrand::u64(..));
    [(); N].map(|()| replica(&std::env::var("KMISMATCH_TEST_S3").unwrap(), &location, flags))
}

#[test]
#[ignore = "needs an S3 server"]
fn a_bucket_is_a_store() {
    let [(server, _copies)] = replicas(&[]);
    texts::upload_search_list_and_delete(&server);
    texts::one_of_several_racing_uploads_wins(&server);
    texts::a_text_of_many_parts_is_whole(&server);
    server.put("/v1/texts/cut", format!("@a\n{}\n", "A".repeat(9 << 20)).as_bytes()).problem(
        422,
        "invalid_file",
        &[],
    );
    server.get("/v1/texts/cut").problem(404, "text_not_found", &[]);
}

#[test]
#[ignore = "needs an S3 server"]
fn replicas_see_an_upload_at_once_and_a_change_within_seconds() {
    let [(first, _first_copies), (second, _second_copies)] = replicas(&[]);
    let search = || second.post("/v1/search", &json!({"text_id": "a", "pattern": "GATTACA"}));
    search().problem(404, "text_not_found", &[]);
    first.put("/v1/texts/a", b">old\nGATTACA\n").ok();
    assert_eq!(each(&search().ok(), "record_name"), json!(["old"]));

    assert_eq!(first.send("DELETE", "/v1/texts/a", &[], b"").status, 204);
    first.put("/v1/texts/a", b">new\nGATTACA\n").ok();
    std::thread::sleep(Duration::from_secs(2));
    assert_eq!(each(&search().ok(), "record_name"), json!(["new"]));
    assert_eq!(first.send("DELETE", "/v1/texts/a", &[], b"").status, 204);
    std::thread::sleep(Duration::from_secs(2));
    search().problem(404, "text_not_found", &[]);
}

#[test]
#[ignore = "needs an S3 server"]
fn copies_are_bounded_and_a_damaged_one_is_fetched_again() {
    let [(server, copies)] = replicas(&["--cache-size", "250KB"]);
    let count = |id: &str| server.post("/v1/search", &json!({"text_id": id, "pattern": id}));
    for id in ["a", "b", "c", "a"] {
        server.put(&format!("/v1/texts/{id}"), id.repeat(100_000).as_bytes()).ok();
        assert_eq!(count(id).ok()["count"], 100_000);
        assert!(files_in(copies.path()).len() <= 2);
    }
    files_in(copies.path())
        .iter()
        .for_each(|file| std::fs::write(file, "x".repeat(100_000)).unwrap());
    assert_eq!(count("a").ok()["count"], 100_000);
    server.put("/v1/texts/d", "d".repeat(300_000).as_bytes()).ok();
    count("d").problem(507, "storage_full", &["--cache-size"]);
}

#[test]
#[ignore = "needs an S3 server"]
fn a_missing_bucket_is_not_a_missing_text() {
    let (server, _copies) =
        replica(&std::env::var("KMISMATCH_TEST_S3").unwrap(), "no-such-bucket", &[]);
    server.get("/v1/texts/a").problem(503, "unavailable", &["--store"]);
}

#[test]
fn a_bucket_that_fails_or_never_answers_is_reported_while_inline_searches_go_on() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let failing = TcpListener::bind("127.0.0.1:0").unwrap();
    let [silent_at, failing_at] =
        [&silent, &failing].map(|listener| format!("http://{}", listener.local_addr().unwrap()));
    let attempts = std::thread::spawn(move || failing.incoming().take(3).count());

    let (server, _copies) = replica(&failing_at, "texts", &[]);
    server.get("/v1/texts/a").problem(503, "unavailable", &["--store"]);
    eventually("the call has been tried again", || attempts.is_finished());

    let (server, _copies) = replica(&silent_at, "texts", &["--workers", "1"]);
    let started = Instant::now();
    let _waiting = server.begin("/v1/search", &json!({"text_id": "a", "pattern": "a"}));
    server.await_metric("admitted_jobs", 1.0);
    assert_eq!(server.search(&json!({"text": "banana", "pattern": "ana"}))["count"], 2);
    server.get("/v1/texts/a").problem(503, "unavailable", &["--store"]);
    assert!(started.elapsed() < Duration::from_secs(25));
}
