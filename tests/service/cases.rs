//! The cases in `tests/cases`: one JSON object a line, with a request and what its answer must contain.

use serde_json::Value;

use crate::harness::{Server, contains};

fn run(cases: &str) {
    let server = Server::start(&[]);
    for line in cases.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let reply = server.post(case["route"].as_str().unwrap(), &case["request"]);
        assert!(
            case["status"] == reply.status && contains(&reply.json(), &case["expect"]),
            "{line}\ngave {}",
            reply.text()
        );
    }
}

#[test]
fn textbook_examples_and_their_pitfalls() {
    run(include_str!("../cases/lectures.jsonl"));
}

#[test]
fn inputs_that_search_tools_often_mishandle() {
    run(include_str!("../cases/users.jsonl"));
}
