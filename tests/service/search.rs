use serde_json::json;

use crate::harness::{Server, each};

#[test]
fn an_answer_has_exactly_the_documented_fields() {
    let mut answer =
        Server::start(&[]).search(&json!({"text": "banana", "pattern": "axa", "k": 1}));
    let timing = answer.as_object_mut().unwrap().remove("timing").unwrap();
    let parts: f64 = ["queue_ms", "parse_ms", "prepare_ms", "search_ms"]
        .iter()
        .map(|part| timing[part].as_f64().unwrap())
        .sum();
    assert!(parts > 0.0 && parts <= timing["total_ms"].as_f64().unwrap(), "{timing}");
    let matches = json!([{"position": 1, "end": 4, "mismatches": 1}, {"position": 3, "end": 6, "mismatches": 1}]);
    let patterns = json!([{"count": 2, "by_mismatches": [0, 2]}]);
    assert_eq!(
        answer,
        json!({"algorithm": "simd_scan", "count": 2, "truncated": false, "matches": matches, "patterns": patterns})
    );
}

#[test]
fn options_shape_the_list() {
    let answer = Server::start(&[]).search(&json!({
        "text": "😀 cut, COT, cat", "pattern": "c?t", "k": 1, "wildcard": "*", "ignore_case": true,
        "unit": "utf16", "order": "mismatches", "limit": 2, "details": true, "context": 2,
    }));
    assert_eq!((&answer["count"], &answer["truncated"]), (&json!(3), &json!(true)));
    let first = json!({"position": 3, "end": 6, "mismatches": 1, "matched": "cut", "mismatch_offsets": [1], "before": "😀 ", "after": ", "});
    assert_eq!(answer["matches"][0], first);
    assert_eq!(each(&answer, "matched"), json!(["cut", "COT"]));
}

#[test]
fn every_listed_algorithm_runs_by_name() {
    let server = Server::start(&[]);
    for algorithm in server.get("/v1/algorithms").ok()["algorithms"].as_array().unwrap() {
        let answer = server.search(&json!({"text": "GATTACATTA", "alphabet": "dna", "strand": "forward", "pattern": "ATTA", "algorithm": algorithm["name"]}));
        assert_eq!(
            (&answer["algorithm"], each(&answer, "position")),
            (&algorithm["name"], json!([1, 6]))
        );
    }
}

#[test]
fn a_second_request_plans_no_transform() {
    let server = Server::start(&["--simd", "portable"]);
    let request = json!({"text": "abracadabra".repeat(100), "pattern": "cadabra", "algorithm": "convolution", "explain": true});
    let [first, second] = [(); 2].map(|()| server.search(&request)["explain"].take());
    assert_eq!(
        (&first["work"]["plan_cache_misses"], &first["work"]["plan_cache_hits"]),
        (&json!(1), &json!(0))
    );
    assert_eq!(
        (&second["work"]["plan_cache_misses"], &second["work"]["plan_cache_hits"]),
        (&json!(0), &json!(1))
    );
    assert_eq!(second["simd"], "portable");
}

#[test]
#[cfg(target_os = "linux")]
fn a_hundred_million_matches_take_no_memory() {
    let server = Server::start(&[]);
    let body = format!(
        r#"{{"pattern": "aa", "timeout_ms": 100000, "text": "{}"}}"#,
        "a".repeat(100_000_001)
    );
    let answer = server.send("POST", "/v1/search", &[], body.as_bytes()).ok();
    assert_eq!(answer["count"], 100_000_000);
    assert_eq!(each(&answer, "position"), json!((0..10_000).collect::<Vec<_>>()));
    assert!(
        server.peak_memory() < 160 << 20,
        "{} bytes for a body of 100 MB",
        server.peak_memory()
    );
}
