//! Stored texts: their routes, their durability, and what damage does.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;
use tempfile::TempDir;

use crate::harness::{Server, contains, each, eventually, files_in, gzip};

const GENOME: &[u8] = b">chr1 first\nGATTACA\nTTGA\n>plasmid\nccgattaca\n";

fn over(store: &Path) -> Server {
    Server::start(&["--store", store.to_str().unwrap()])
}

fn stored_file(store: &Path, name: &str) -> PathBuf {
    files_in(store).into_iter().find(|path| path.ends_with(name)).unwrap()
}

/// What every kind of store must do.
pub fn upload_search_list_and_delete(server: &Server) {
    let created = server.put("/v1/texts/g.1", &gzip(GENOME));
    assert_eq!(created.status, 201, "{}", created.text());
    let sha256 = "fc7ebcb0ff77fd6ec27c9078065764e48718e57199a476aa09fb3d6f84ed937d";
    assert!(
        contains(
            &created.json(),
            &json!({"id": "g.1", "alphabet": "dna", "length": 20, "records": 2, "sha256": sha256})
        ),
        "{}",
        created.text()
    );
    let again = server.put("/v1/texts/g.1", GENOME);
    assert_eq!((again.status, again.json()), (200, created.json()));
    server.put("/v1/texts/g.1", b">renamed\nGATTACATTGA\n>plasmid\nCCGATTACA\n").problem(
        409,
        "text_exists",
        &["delete"],
    );
    assert_eq!(server.get("/v1/texts/g.1").ok(), created.json());

    let search = json!({"text_id": "g.1", "pattern": "GATTACA"});
    assert_eq!(each(&server.search(&search), "record_name"), json!(["chr1", "plasmid"]));
    let records = server.get("/v1/texts/g.1/records?offset=1&limit=5").ok();
    assert_eq!(records, json!({"records": [{"name": "plasmid", "length": 9}], "total": 2}));

    assert_eq!(server.put("/v1/texts/a", "naïve\n".as_bytes()).ok()["length"], 6);
    assert_eq!(server.put("/v1/texts/z?alphabet=BYTES", b"").ok()["length"], 0);
    assert_eq!(server.search(&json!({"text_id": "z", "pattern": "00"}))["count"], 0);
    assert!(contains(
        &server.get("/v1/texts?offset=1&limit=1").ok(),
        &json!({"texts": [{"id": "g.1"}], "total": 3})
    ));

    assert_eq!(server.send("DELETE", "/v1/texts/g.1", &[], b"").status, 204);
    server.send("DELETE", "/v1/texts/g.1", &[], b"").problem(404, "text_not_found", &[]);
    assert_eq!(
        server.post("/v1/search", &search).problem(404, "text_not_found", &["g.1"])["field"],
        "text_id"
    );
    assert_eq!(server.put("/v1/texts/g.1", b">new\nGATTACA\n").status, 201);
    assert_eq!(each(&server.search(&search), "record_name"), json!(["new"]));
}

pub fn one_of_several_racing_uploads_wins(server: &Server) {
    let upload = |index: usize| {
        server
            .put("/v1/texts/race", format!(">r{index}\n{}\n", "ACGT".repeat(50_000)).as_bytes())
            .status
    };
    let statuses: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..6).map(|index| scope.spawn(move || upload(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    let winner = statuses.iter().position(|&status| status == 201).unwrap();
    assert_eq!(statuses.iter().filter(|&&status| status == 409).count(), 5, "{statuses:?}");
    assert_eq!(
        server.get("/v1/texts/race/records").ok()["records"][0]["name"],
        format!("r{winner}")
    );
}

pub fn a_text_of_many_parts_is_whole(server: &Server) {
    let file = format!(">long\n{}GATTACA{}\n", "C".repeat((8 << 20) - 3), "C".repeat(9 << 20));
    assert_eq!(server.put("/v1/texts/long", file.as_bytes()).ok()["length"], (17 << 20) + 4);
    assert_eq!(
        each(&server.search(&json!({"text_id": "long", "pattern": "GATTACA"})), "position"),
        json!([(8 << 20) - 3])
    );
}

#[test]
fn a_folder_is_a_store() {
    let server = Server::start(&[]);
    upload_search_list_and_delete(&server);
    one_of_several_racing_uploads_wins(&server);
    a_text_of_many_parts_is_whole(&server);
    assert_eq!(
        fs::read_dir(server.store().join("blobs")).unwrap().count(),
        4,
        "one folder for each text that is not empty"
    );
}

#[test]
fn wrong_uploads_are_refused_and_leave_nothing() {
    let server = Server::start(&["--max-text", "20MB"]);
    let cut = format!("@a\n{0}\n+\n{0}\n@b\nAC\n", "A".repeat(9 << 20));
    assert_eq!(
        server.put("/v1/texts/x", cut.as_bytes()).problem(422, "invalid_file", &["cut short"])["line"],
        6
    );
    server.put("/v1/texts/x", &gzip(&vec![b'a'; 21_000_000])).problem(
        413,
        "too_large",
        &["--max-text"],
    );
    server.put("/v1/texts/x", b"").problem(422, "invalid_file", &["empty"]);
    server.put("/v1/texts/x?alphabet=rna", GENOME).problem(422, "invalid_request", &["dna"]);
    server.put("/v1/texts/x?alfabet=dna", GENOME).problem(422, "invalid_request", &["alphabet"]);
    server
        .send("PUT", "/v1/texts/x", &[("content-type", "multipart/form-data; boundary=x")], GENOME)
        .problem(400, "malformed_body", &["-T"]);
    for id in ["..%2F..%2Fx", "%2E%2E", ".hidden", "a%00", "%FF", &"x".repeat(129)] {
        server.put(&format!("/v1/texts/{id}"), GENOME).problem(422, "invalid_request", &["128"]);
    }
    server.post("/v1/search", &json!({"text_id": "../x", "pattern": "A"})).problem(
        422,
        "invalid_request",
        &["128"],
    );
    assert_eq!(files_in(&server.store()), [server.store().join("lock")]);
}

#[test]
fn an_interrupted_upload_is_cleaned_up_at_once_or_at_the_next_start() {
    let store = TempDir::new().unwrap();
    let mut server = over(store.path());
    let begin = |server: &Server| {
        let mut stream = server.connect();
        write!(stream, "PUT /v1/texts/cut HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999\r\n\r\n>a\n{}", "A".repeat(9 << 20)).unwrap();
        eventually("a part is written", || files_in(store.path()).len() > 1);
        stream
    };
    drop(begin(&server));
    eventually("the part is removed", || files_in(store.path()).len() == 1);

    let _stream = begin(&server);
    drop(over(store.path()));
    assert_eq!(files_in(store.path()).len(), 2, "another server leaves a live upload alone");
    server.kill();
    over(store.path()).get("/v1/texts/cut").problem(404, "text_not_found", &[]);
    assert_eq!(files_in(store.path()).len(), 1);
}

#[test]
fn damage_to_any_file_is_an_error_and_never_a_wrong_answer() {
    let search = json!({"text_id": "g", "pattern": "GATTACA"});
    type Damage = fn(&Path);
    let flip: Damage = |path| {
        let mut bytes = fs::read(path).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 2;
        fs::write(path, bytes).unwrap();
    };
    for (name, damage) in [
        ("symbols", flip),
        ("ends", flip),
        ("names", flip),
        ("g.json", flip),
        ("symbols", |path| fs::write(path, b"GATTACA").unwrap()),
        ("names", |path| fs::remove_file(path).unwrap()),
    ] {
        let server = Server::start(&[]);
        server.put("/v1/texts/g", GENOME).ok();
        if name != "g.json" {
            assert_eq!(server.search(&search)["count"], 2);
        }
        damage(&stored_file(&server.store(), name));
        server.post("/v1/search", &search).problem(
            500,
            "internal",
            &["damaged", "upload it again"],
        );
        server.put("/v1/texts/g", GENOME).problem(500, "internal", &["delete it"]);
        assert_eq!(server.search(&json!({"text": "aa", "pattern": "a"}))["count"], 2);
        assert_eq!(server.send("DELETE", "/v1/texts/g", &[], b"").status, 204);
        server.put("/v1/texts/g", GENOME).ok();
        assert_eq!(server.search(&search)["count"], 2);
    }
}

/// `tests/stores` holds a store as each released format wrote it. None of them may ever change.
#[test]
fn every_released_format_opens() {
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/format-1");
    let store = TempDir::new().unwrap();
    for file in files_in(&released) {
        let copy = store.path().join(file.strip_prefix(&released).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
    let server = over(store.path());
    assert_eq!(
        each(&server.search(&json!({"text_id": "genome", "pattern": "GATTACA"})), "record_name"),
        json!(["chr1", "plasmid"])
    );
    assert_eq!(
        each(&server.search(&json!({"text_id": "prose", "pattern": "ve"})), "position"),
        json!([3])
    );
    assert_eq!(server.put("/v1/texts/genome", GENOME).status, 200);
    server
        .post("/v1/search", &json!({"text_id": "genome", "pattern": "A", "alphabet": "protein"}))
        .problem(422, "invalid_request", &["dna"]);

    let manifest = stored_file(store.path(), "prose.json");
    fs::write(
        &manifest,
        fs::read_to_string(&manifest).unwrap().replace("\"format\": 1", "\"format\": 99"),
    )
    .unwrap();
    server.get("/v1/texts/prose").problem(503, "unavailable", &["format 99", "upgrade"]);
}
