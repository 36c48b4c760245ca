//! Keys, origins, logs and metrics.

use serde_json::{Value, json};

use crate::harness::{Server, eventually, kmismatch};

const SEARCH: &[u8] = br#"{"text": "private text", "pattern": "private"}"#;

#[test]
fn each_key_may_do_its_own_part() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "\u{feff}reader\r\n").unwrap();
    let server = Server::launch(
        kmismatch().env("KMISMATCH_API_KEY", "writer").arg("--read-key-file").arg(file.path()),
    );
    for (authorization, statuses) in [
        ("", [401; 5]),
        ("Bearer write", [401; 5]),
        ("Basic writer", [401; 5]),
        ("bearer reader", [200, 200, 200, 403, 403]),
        ("Bearer writer", [200, 200, 200, 201, 204]),
    ] {
        let requests = [
            ("POST", "/v1/search"),
            ("GET", "/v1/texts"),
            ("GET", "/metrics"),
            ("PUT", "/v1/texts/a"),
            ("DELETE", "/v1/texts/a"),
        ];
        assert_eq!(
            requests.map(|(method, path)| server
                .send(method, path, &[("authorization", authorization)], SEARCH)
                .status),
            statuses
        );
    }
    let reply = server.get("/v1/algorithms");
    reply.problem(401, "unauthorized", &["Bearer"]);
    assert_eq!(reply.headers["www-authenticate"], "Bearer");
    for path in ["/healthz", "/readyz", "/openapi.json", "/docs/"] {
        assert_eq!(server.get(path).status, 200, "{path}");
    }
}

#[test]
fn help_hides_keys_and_an_empty_key_is_refused() {
    let help = kmismatch()
        .args(["serve", "--help"])
        .env("KMISMATCH_API_KEY", "hunter2")
        .env("KMISMATCH_READ_KEY", "hunter3")
        .output()
        .unwrap();
    let help = String::from_utf8(help.stdout).unwrap();
    assert!(help.contains("KMISMATCH_API_KEY") && !help.contains("hunter"));
    let store = tempfile::TempDir::new().unwrap();
    let refused = kmismatch()
        .args(["--listen", "127.0.0.1:0", "--api-key", " ", "--store"])
        .arg(store.path())
        .output()
        .unwrap();
    assert!(
        !refused.status.success() && String::from_utf8(refused.stderr).unwrap().contains("empty")
    );
}

#[test]
fn listening_beyond_loopback_without_a_key_is_warned_of() {
    let warns = |flags: &[&str]| Server::start(flags).log().contains("without a key");
    assert!(warns(&["--listen", "0.0.0.0:0"]));
    assert!(!warns(&["--listen", "0.0.0.0:0", "--api-key", "k"]) && !warns(&[]));
}

#[test]
fn only_its_own_page_and_listed_origins_can_run_jobs() {
    let (closed, open) =
        (Server::start(&[]), Server::start(&["--cors-origin", "https://lab.example/"]));
    let post = |server: &Server, headers: &[(&str, &str)]| {
        server.send("POST", "/v1/search", headers, SEARCH)
    };
    for server in [&closed, &open] {
        assert_eq!(post(server, &[("origin", &format!("http://{}", server.address))]).status, 200);
        for headers in [
            &[("origin", "https://other.example")][..],
            &[("origin", "null")],
            &[("origin", "http://127.0.0.1:1")],
            &[("sec-fetch-site", "cross-site")],
            &[("origin", "http://rebound.example"), ("host", "rebound.example")],
        ] {
            let reply = post(server, headers);
            reply.problem(403, "forbidden", &["--cors-origin"]);
            assert!(!reply.headers.contains_key("access-control-allow-origin"));
        }
    }
    let listed = ("origin", "https://lab.example");
    assert_eq!(post(&closed, &[listed]).status, 403);
    assert_eq!(post(&open, &[listed]).headers["access-control-allow-origin"], listed.1);
    let preflight = |server: &Server| {
        server
            .send(
                "OPTIONS",
                "/v1/texts/a",
                &[listed, ("access-control-request-method", "PUT")],
                b"",
            )
            .headers
    };
    assert!(preflight(&open)["access-control-allow-methods"].to_str().unwrap().contains("PUT"));
    assert!(!preflight(&closed).contains_key("access-control-allow-origin"));
}

#[test]
fn the_log_has_request_ids_and_no_secrets() {
    let server = Server::start(&[
        "--log-format",
        "json",
        "--log-level",
        "debug",
        "--api-key",
        "private-key",
    ]);
    let key = ("authorization", "Bearer private-key");
    let found = server.send("POST", "/v1/search", &[key], SEARCH);
    server.send("POST", "/v1/search", &[key], br#"{"text": "a", "pattern": "a", "k": "private"}"#);
    server.send("GET", "/private?key=private", &[("authorization", "Bearer private-guess")], b"");
    assert_eq!(
        server.send("GET", "/healthz", &[("x-request-id", "last-1")], b"").headers["x-request-id"],
        "last-1"
    );
    eventually("the last request is logged", || server.log().contains("last-1"));
    assert!(!server.log().contains("private"), "{}", server.log());
    let lines: Vec<Value> =
        server.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let line = lines
        .iter()
        .find(|line| line["request_id"] == found.headers["x-request-id"].to_str().unwrap())
        .unwrap();
    assert_eq!(
        (&line["route"], &line["status"], &line["algorithm"]),
        (&json!("/v1/search"), &json!(200), &json!("simd_scan"))
    );
}

#[test]
fn metrics_count_what_happened_under_bounded_labels() {
    let server = Server::start(&[]);
    server.put("/v1/texts/mine", b"banana").ok();
    for _ in 0..2 {
        server.search(&json!({"text_id": "mine", "pattern": "ana", "algorithm": "convolution"}));
    }
    server.get("/v1/mine");
    server.send("PATCH", "/v1/texts/mine", &[], b"");
    for (series, value) in [
        (
            r#"requests_total{algorithm="convolution",method="POST",route="/v1/search",status="200"}"#,
            2.0,
        ),
        (r#"request_duration_seconds_count{algorithm="convolution",route="/v1/search"}"#, 2.0),
        (r#"refusals_total{code="not_found"}"#, 1.0),
        ("symbols_scanned_total", 12.0),
        ("fft_plan_cache_hits_total", 1.0),
        ("text_cache_hits_total", 1.0),
        ("text_cache_misses_total", 1.0),
    ] {
        assert_eq!(server.metric(series), value, "{series}");
    }
    assert!(
        !server.get("/metrics").text().contains("mine")
            && !server.get("/metrics").text().contains("PATCH")
    );
}
