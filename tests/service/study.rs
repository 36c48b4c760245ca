//! Comparisons, distances, permutations and sums.

use serde_json::json;

use crate::harness::{Server, contains, endless_search};

#[test]
fn a_comparison_runs_every_algorithm_and_says_why_some_decline() {
    let server = Server::start(&[]);
    let answer =
        server.post("/v1/compare", &json!({"text": "banana", "pattern": "axa", "k": 1})).ok();
    let results = answer["results"].as_array().unwrap();
    assert_eq!(
        results.len(),
        server.get("/v1/algorithms").ok()["algorithms"].as_array().unwrap().len()
    );
    let result = |name: &str| results.iter().find(|result| result["algorithm"] == name).unwrap();
    assert!(
        contains(
            result("kangaroo"),
            &json!({"status": "ok", "count": 2, "work": {"lce_queries": 8}})
        ),
        "{answer}"
    );
    assert_eq!(result("kmp")["status"], "unsupported");
    assert!(result("kmp")["reason"].as_str().unwrap().contains("k = 0"));
    assert_eq!(answer["agree"], true);
}

#[test]
fn a_slow_algorithm_does_not_cost_the_others_their_result() {
    let mut request = endless_search();
    (request["algorithms"], request["timeout_ms"]) = (json!(["naive", "kmp"]), json!(3000));
    request.as_object_mut().unwrap().remove("algorithm");
    let answer = Server::start(&[]).post("/v1/compare", &request).ok();
    assert!(
        contains(
            &answer["results"],
            &json!([{"status": "timed_out"}, {"status": "ok", "count": 300_001}])
        ),
        "{answer}"
    );
}

#[test]
fn distances_are_cut_by_from_and_to() {
    let server = Server::start(&[]);
    let distances = |from, to| {
        server.post(
            "/v1/distances",
            &json!({"text": "bañana", "pattern": "ana", "from": from, "to": to}),
        )
    };
    assert_eq!(distances(1, 3).ok()["distances"], json!([1, 3]));
    assert_eq!(distances(3, 99).ok()["distances"], json!([0]));
    assert_eq!(distances(50, 99).ok()["distances"], json!([]));
    distances(3, 1).problem(422, "invalid_request", &["`from`"]);
}

#[test]
fn what_a_computation_cannot_do_is_refused() {
    let server = Server::start(&[]);
    let post = |path, request| server.post(path, &request);
    post("/v1/search", json!({"text": "ab", "pattern": "a?", "wildcard": "?", "algorithm": "kmp"}))
        .problem(422, "unsupported", &["wildcards", "clifford"]);
    post("/v1/distances", json!({"text": "ab", "pattern": "a", "k": 1})).problem(
        422,
        "invalid_request",
        &["`k`"],
    );
    post("/v1/distances", json!({"text": "ab", "pattern": "a", "algorithm": "kmp"})).problem(
        422,
        "unsupported",
        &["abrahamson"],
    );
    post("/v1/distances", json!({"text": "ab", "pattern": "a", "record": 1})).problem(
        422,
        "invalid_request",
        &["below 1"],
    );
    post("/v1/permutations", json!({"text": "ab", "pattern": "a?", "wildcard": "?"})).problem(
        422,
        "unsupported",
        &["plain"],
    );
    post("/v1/compare", json!({"text": "ab", "pattern": "a", "algorithms": ["quick"]})).problem(
        422,
        "invalid_request",
        &["quick"],
    );
    post("/v1/compare", json!({"text": "ab", "pattern": ""})).problem(
        422,
        "invalid_request",
        &["empty"],
    );
    post("/v1/sumset", json!({"a": [1]})).problem(422, "invalid_request", &["`b`"]);
    post("/v1/sumset", json!({"a": [0, 1_i64 << 40], "b": [0]})).problem(
        413,
        "too_large",
        &["16777216"],
    );
    let long = format!(r#"{{"pattern": "a", "text": "{}"}}"#, "a".repeat((1 << 26) + 1));
    server.send("POST", "/v1/distances", &[], long.as_bytes()).problem(
        413,
        "too_large",
        &["67108864", "`from`"],
    );
}
