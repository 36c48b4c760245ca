use serde_json::Value;

use crate::harness::{Server, kmismatch};

const COMMITTED: &str = include_str!("../../openapi/openapi.json");

#[test]
fn the_committed_document_is_the_one_served() {
    let cure = "run `cargo run -- openapi > openapi/openapi.json`";
    assert!(kmismatch().arg("openapi").output().unwrap().stdout == COMMITTED.as_bytes(), "{cure}");
    assert!(Server::start(&[]).get("/openapi.json").text() == COMMITTED, "{cure}");
}

#[test]
fn every_operation_is_described_and_its_example_works() {
    let document: Value = serde_json::from_str(COMMITTED).unwrap();
    let server = Server::start(&[]);
    for (path, item) in document["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap() {
            for key in ["operationId", "summary", "description"] {
                assert!(operation[key].is_string(), "{method} {path} has no {key}");
            }
            if method == "post" {
                let reply = server.post(
                    path,
                    &operation["requestBody"]["content"]["application/json"]["example"],
                );
                assert_eq!(reply.status, 200, "{path}: {}", reply.text());
            }
        }
    }
    assert!(!COMMITTED.contains("int32"), "counts and positions are 64-bit");
}

#[test]
fn the_docs_page_needs_no_other_host() {
    let server = Server::start(&[]);
    let page = server.get("/docs");
    assert!(page.text().contains("swagger-ui-bundle.js") && !page.text().contains("://"));
    assert_eq!(server.get("/docs/swagger-ui-bundle.js").status, 200);
    assert!(
        server.get("/docs/swagger-initializer.js").text().contains(r#""validatorUrl": "none""#)
    );
}
