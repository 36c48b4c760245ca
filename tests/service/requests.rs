//! Requests as people send them, and the errors for those that are wrong.

use serde_json::json;

use crate::harness::{Server, each, gzip, utf16};

const BANANA: &str = r#"{"text":"bañana","pattern":"axa","k":1}"#;

#[test]
fn a_body_is_read_in_any_usual_form() {
    let server = Server::start(&[]);
    let marked = format!("\u{feff}{BANANA}");
    let (front, back) = BANANA.as_bytes().split_at(9);
    let gzipped = ("content-encoding", "gzip");
    for (header, body) in [
        (("content-type", "application/x-www-form-urlencoded"), BANANA.into()),
        (("content-type", "text/plain"), marked.clone().into_bytes()),
        (("accept", "*/*"), utf16(&marked, u16::to_le_bytes)),
        (("accept", "*/*"), utf16(&marked, u16::to_be_bytes)),
        (("accept", "*/*"), utf16(BANANA, u16::to_le_bytes)),
        (gzipped, gzip(BANANA.as_bytes())),
        (gzipped, [gzip(front), gzip(back)].concat()),
    ] {
        assert_eq!(
            each(&server.send("POST", "/v1/search", &[header], &body).ok(), "position"),
            json!([1, 3])
        );
    }
}

#[test]
fn null_is_absent_and_names_are_read_loosely() {
    let request = json!({"text": "é ab", "pattern": "ab", "k": null, "wildcard": null, "unit": "UTF8", "algorithm": "Simd-Scan"});
    assert_eq!(each(&Server::start(&[]).search(&request), "position"), json!([3]));
}

#[test]
fn a_wrong_field_is_named_with_its_cure() {
    let server = Server::start(&[]);
    for (field, value, cure) in [
        ("text", json!(null), "`text`"),
        ("text", json!(5), "a string"),
        ("pattern", json!(null), "`pattern`"),
        ("pattern", json!(""), "at least one symbol"),
        ("k", json!(-1), "0 or more"),
        ("k", json!("2"), "whole number"),
        ("k", json!(1.5), "whole number"),
        ("patern", json!("a"), "did you mean `pattern`"),
        ("ignoreCase", json!(true), "did you mean `ignore_case`"),
        ("algorithm", json!("quick"), "simd_scan"),
        ("wildcard", json!("??"), "one character"),
        ("wildcard_in_text", json!(true), "`wildcard`"),
        ("unit", json!("bytes"), "utf16"),
        ("limit", json!(1_000_001), "1000000"),
        ("context", json!(u64::MAX), "at most"),
        ("details", json!("yes"), "true or false"),
        ("timeout_ms", json!(0), "1 or more"),
        ("max_mismatches", json!(1), "did you mean `k`"),
        ("strand", json!("forward"), "dna"),
        ("locked", json!([3]), "0 to 2"),
        ("alphabet", json!("rna"), "protein"),
        ("timeout_ms", json!(u64::MAX), "--max-timeout"),
    ] {
        let mut request = json!({"text": "banana", "pattern": "ana"});
        request[field] = value;
        assert_eq!(
            server.post("/v1/search", &request).problem(422, "invalid_request", &[cure])["field"],
            field
        );
    }
}

#[test]
fn a_broken_body_is_refused_with_the_place() {
    let server = Server::start(&["--max-body", "1KiB"]);
    let post = |headers, body: &[u8]| server.send("POST", "/v1/search", headers, body);
    post(&[], b"{\n \"text\": banana}").problem(400, "malformed_json", &["line 2 column 10"]);
    post(&[], b"").problem(400, "malformed_json", &["line 1"]);
    post(&[], br#"{"k": "x", oops"#).problem(400, "malformed_json", &[]);
    post(&[], br#"{"text": "\ud800"}"#).problem(400, "malformed_json", &[]);
    post(&[], b"{\"text\": \"caf\xe9\"}").problem(400, "malformed_json", &["UTF-8", "column 14"]);
    post(&[], b"[\"banana\", \"ana\"]").problem(422, "invalid_request", &["object"]);
    post(&[], &[b' '; 2000]).problem(413, "too_large", &["1024", "--max-body"]);
    let gzipped = &[("content-encoding", "gzip")];
    post(gzipped, &gzip(&[b' '; 2000])).problem(413, "too_large", &["--max-body"]);
    post(gzipped, &gzip(BANANA.as_bytes())[..20]).problem(400, "malformed_body", &["gzip"]);
    post(&[("content-encoding", "br")], BANANA.as_bytes()).problem(
        400,
        "malformed_body",
        &["gzip"],
    );
}

#[test]
fn the_router_answers_with_problems_too() {
    let server = Server::start(&[]);
    server.get("/v1/serach").problem(404, "not_found", &["/docs"]);
    server.get("/docs/nothing.js").problem(404, "not_found", &[]);
    server.post("/docs/", &json!({})).problem(405, "method_not_allowed", &[]);
    let reply = server.get("/v1/search");
    reply.problem(405, "method_not_allowed", &["GET"]);
    assert_eq!(reply.headers["allow"], "POST");
}

#[test]
fn a_long_text_is_read_like_a_short_one() {
    let (server, long) = (Server::start(&[]), "ACGé".repeat(100_000));
    let post = |body: String| server.send("POST", "/v1/search", &[], body.as_bytes());
    for (ending, position) in [("T", 400_000), (r"\nT", 400_001), (r#"\"T"#, 400_001)] {
        let answer = post(format!(
            r#"{{"patterns": [{{"name": "text", "pattern": "T"}}], "text" : "{long}{ending}"}}"#
        ))
        .ok();
        assert_eq!(each(&answer, "position"), json!([position]));
        assert_eq!(
            each(
                &post(format!(r#"{{"text": "{long}{ending}", "pattern": "T"}}"#)).ok(),
                "position"
            ),
            json!([position])
        );
    }
    post(format!(r#"{{"text": "{long}" "k": 1}}"#)).problem(
        400,
        "malformed_json",
        &["column 500013"],
    );
    post(format!("{{\"text\": \"{long}\n\", \"pattern\": \"T\"}}")).problem(
        400,
        "malformed_json",
        &["newline"],
    );
    for (last, count) in [("T", 1), ("u", 1), ("U", 1), ("E", 0)] {
        let text = format!("{}{last}{}", "C".repeat(100), "G".repeat(100));
        let answer = server.search(
            &json!({"text": text, "alphabet": "dna", "pattern": "CTG", "strand": "forward"}),
        );
        assert_eq!((&answer["count"], answer["warnings"].is_null()), (&json!(count), count == 1));
    }
}

#[test]
fn a_long_text_means_what_a_short_one_does() {
    let server = Server::start(&[]);
    let post = |body: &[u8]| server.send("POST", "/v1/search", &[], body);
    let filler = "-".repeat(3_000_000);
    let body = format!(r#"{{"pattern": "\n\ud83d\ude00b", "text": "é{filler}\n\ud83d\ude00b"}}"#);
    assert_eq!(each(&post(body.as_bytes()).ok(), "position"), json!([3_000_001]));
    assert_eq!(each(&post(&utf16(&body, u16::to_be_bytes)).ok(), "position"), json!([3_000_001]));
    // With an escape in its name, the field is left to the parser.
    let escaped = body.replace("text", r"\u0074ext");
    assert_eq!(each(&post(escaped.as_bytes()).ok(), "position"), json!([3_000_001]));

    for end in ["GGTT", "gguu", "GG TT", "GG\nTT"] {
        let request =
            json!({"text": "C".repeat(600_000) + end, "alphabet": "dna", "pattern": "CGGTT"});
        assert_eq!(each(&server.search(&request), "position"), json!([599_999]), "{end}");
    }

    let broken = format!(r#"{{"text": "{filler}" "pattern": "a"}}"#);
    post(broken.as_bytes()).problem(400, "malformed_json", &["line 1 column 3000013"]);
    let latin = [br#"{"text": ""#, filler.as_bytes(), b"\xe9\"}"].concat();
    post(&latin).problem(400, "malformed_json", &["not UTF-8", "column 3000011"]);
    let unending = [br#"{"text": ""#, &br"a\n".repeat(200_000)[..], &vec![0x80; 4 << 20]].concat();
    post(&unending).problem(400, "malformed_json", &["not UTF-8"]);
    let wrong = format!(r#"{{"pattern": "{filler}", "k": -1}}"#);
    assert_eq!(post(wrong.as_bytes()).problem(422, "invalid_request", &[])["field"], "k");
}

#[test]
fn long_base64_may_be_wrapped_but_not_broken() {
    let server = Server::start(&[]);
    let search = |base64: String| {
        server.post("/v1/search", &json!({"text_base64": base64, "pattern": "FF 4D"}))
    };
    let wrapped = "AAAAAA\nAA-_8A\r\n".repeat(50_000) + "/00=\n";
    assert_eq!(each(&search(wrapped).ok(), "position"), json!([450_000]));
    search("A".repeat(600_000) + "*AAA").problem(
        422,
        "invalid_request",
        &["`*` after 600000 digits"],
    );
}
