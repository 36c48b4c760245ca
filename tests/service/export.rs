use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::harness::Server;

fn export(server: &Server, mut request: Value, format: &str) -> String {
    request["format"] = json!(format);
    let reply = server.post("/v1/export", &request);
    assert_eq!(reply.status, 200, "{}", reply.text());
    reply.text().to_owned()
}

#[test]
fn each_format_has_its_columns() {
    let server = Server::start(&[]);
    let patterns = json!([{"pattern": "GATC", "name": "p;1", "k": 1}, {"pattern": "CCCC"}]);
    let request = json!({"text": ">chr1 x\nGATTGGGG", "alphabet": "dna", "patterns": patterns});
    assert_eq!(
        export(&server, request.clone(), "tsv"),
        "seqID\tpatternName\tpattern\tstrand\tstart\tend\tmatched\tmismatches\n\
         chr1\tp;1\tGATC\t+\t1\t4\tGATT\t1\nchr1\tp;1\tGATC\t-\t1\t4\tAATC\t1\nchr1\tCCCC\tCCCC\t-\t5\t8\tCCCC\t0\n"
    );
    assert!(
        export(&server, request.clone(), "BED")
            .ends_with("chr1\t0\t4\tp;1\t1\t-\nchr1\t4\t8\tCCCC\t0\t-\n")
    );
    let feature =
        "chr1\tkmismatch\tnucleotide_match\t1\t4\t1\t+\t.\tName=p%3B1;mismatches=1;matched=GATT\n";
    assert!(
        export(&server, request.clone(), "gff3")
            .starts_with(&format!("##gff-version 3\n{feature}"))
    );
    let lines: Value = export(&server, request.clone(), "ndjson")
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .collect();
    assert_eq!(lines, server.search(&request)["matches"]);
    assert_eq!(export(&server, json!({"text": "a", "pattern": "b"}), "bed"), "");
    server.post("/v1/export", &json!({"text": "a", "pattern": ""})).problem(
        422,
        "invalid_request",
        &["empty"],
    );
}

#[test]
fn names_and_matched_text_stay_text() {
    let server = Server::start(&[]);
    let request = json!({"text": "=1\t\n\u{2028}\\", "patterns": [{"pattern": "@?????", "name": " +cmd\r\n"}], "wildcard": "?", "k": 1});
    let row = export(&server, request.clone(), "tsv").lines().nth(1).unwrap().to_owned();
    assert_eq!(row, "text\t' +cmd\\r\\n\t'@?????\t+\t1\t6\t'=1\\t\\n\\u{2028}\\\\\t1");
    assert_eq!(export(&server, request.clone(), "bed"), "text\t0\t6\t +cmd\\r\\n\t1\t.\n");
    assert!(
        export(&server, request, "gff3")
            .ends_with("\tName= +cmd%0D%0A;mismatches=1;matched=%3D1%09%0A%E2%80%A8\\\n")
    );
}

#[test]
fn dense_matches_come_whole_and_in_order() {
    let patterns = vec![json!({"pattern": "éé"}); 7];
    let lines = export(
        &Server::start(&[]),
        json!({"text": "é".repeat(150_001), "patterns": patterns}),
        "bed",
    );
    let positions =
        lines.lines().map(|line| line.split('\t').nth(1).unwrap().parse::<usize>().unwrap());
    assert!(positions.eq((0..7 * 150_000).map(|index| index / 7)));
}

/// Two thousand million matches.
pub fn huge_export() -> Value {
    json!({"text": "a".repeat(1_000_000), "patterns": vec![json!({"pattern": "a"}); 2000]})
}

#[test]
#[cfg(target_os = "linux")]
fn a_stalled_reader_holds_neither_a_worker_nor_much_memory() {
    let server = Server::start(&["--workers", "1"]);
    let mut reader = server.begin("/v1/export", &huge_export());
    reader.read_exact(&mut vec![0; 30 << 20]).unwrap();
    assert_eq!(server.search(&json!({"text": "aa", "pattern": "a"}))["count"], 2);
    assert!(server.peak_memory() < 80 << 20, "{} bytes", server.peak_memory());
}

#[test]
fn a_failure_after_the_first_byte_aborts_the_transfer() {
    let mut request = huge_export();
    request["timeout_ms"] = json!(1500);
    let mut response = Vec::new();
    // The connection may end in a reset, which is as good an abort as any.
    let server = Server::start(&[]);
    let _ = server.begin("/v1/export", &request).read_to_end(&mut response);
    assert!(response.starts_with(b"HTTP/1.1 200") && !response.ends_with(b"\r\n0\r\n\r\n"));
    assert_eq!(server.metric(r#"refusals_total{code="deadline_exceeded"}"#), 1.0);
    assert_eq!(
        server
            .metric(r#"request_duration_seconds_count{algorithm="simd_scan",route="/v1/export"}"#),
        1.0
    );
}

#[test]
fn a_long_export_claims_no_more_memory_as_it_goes() {
    let server = Server::start(&["--workers", "2"]);
    let request = json!({"text": "a".repeat(20_000_000), "pattern": "aaaaaaaa", "algorithm": "naive", "format": "bed"});
    let mut reader = server.begin("/v1/export", &request);
    let [early, late] = [(); 2].map(|()| {
        reader.read_exact(&mut vec![0; 40 << 20]).unwrap();
        server.metric("memory_claimed_bytes")
    });
    assert_eq!(early, late);
}

#[test]
fn a_protocol_that_cannot_show_a_cut_is_refused() {
    let (server, body) = (Server::start(&[]), r#"{"text": "a", "pattern": "a"}"#);
    let (mut client, mut response) = (server.connect(), String::new());
    write!(client, "POST /v1/export HTTP/1.0\r\nContent-Length: {}\r\n\r\n{body}", body.len())
        .unwrap();
    client.read_to_string(&mut response).unwrap();
    assert!(response.starts_with("HTTP/1.0 422") && response.contains("HTTP/1.1"), "{response}");
}
