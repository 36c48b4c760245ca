//! `kmismatch search`.

use std::io::{Read, Write};
use std::process::Stdio;

use tempfile::TempDir;

use crate::harness::{gzip, kmismatch};

/// The exit status, the output and the errors.
fn search(arguments: &str, input: &[u8], files: &[(&str, &[u8])]) -> (i32, String, String) {
    let folder = TempDir::new().unwrap();
    for (name, content) in files.iter().chain(&[("input", input)]) {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let input = std::fs::File::open(folder.path().join("input")).unwrap();
    let output = kmismatch()
        .arg("search")
        .args(arguments.split(' '))
        .current_dir(&folder)
        .stdin(input)
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

const HEADER: &str = "seqID\tpatternName\tpattern\tstrand\tstart\tend\tmatched\tmismatches\n";

#[test]
fn it_searches_files_and_standard_input_under_one_header() {
    let files: &[(&str, &[u8])] = &[
        ("a.fa.gz", &gzip(b">a\nCCGATTACA\n")),
        ("list.csv", b"Name;Sequence\r\nmine;GATTAGA\r\n"),
    ];
    let expected = format!(
        "{HEADER}a\tmine\tGATTAGA\t+\t3\t9\tGATTACA\t1\nb\tmine\tGATTAGA\t-\t1\t7\tGATTAGA\t0\n"
    );
    assert_eq!(
        search("-k 1 -f list.csv a.fa.gz -", b">b\nTCTAATC", files),
        (0, expected, String::new())
    );
    let best = search(
        "-k 1 -f list.csv --order mismatches --limit 1 --format bed a.fa.gz -",
        b">b\nTCTAATC",
        files,
    );
    assert_eq!(best.1, "b\t0\t7\tmine\t0\t-\n");
    assert_eq!(
        search("-k 1 -f list.csv --locked -2,-1 a.fa.gz", b"", files),
        (1, HEADER.to_owned(), String::new())
    );
}

#[test]
fn an_error_names_its_file_and_line_and_the_other_files_are_still_searched() {
    let (status, output, errors) =
        search("-p AC --format bed missing cut.fq -", b">b\nAC", &[("cut.fq", b"@a\nGG\n+\nI")]);
    assert_eq!((status, &output[..]), (2, "b\t0\t2\tAC\t0\t+\n"));
    assert!(errors.contains("missing: ") && errors.contains("cut.fq: line 4: "), "{errors}");
    let (status, _, errors) = search("-f list", b">b\nAC", &[("list", b"ACGT\n\nAC!T\n")]);
    assert!(status == 2 && errors.contains("list: line 3: '!' at offset 2"), "{errors}");
}

#[test]
fn records_keep_their_numbers_across_batches() {
    let input = format!(">big\n{}\n>small\nGATTACA\n", "C".repeat(9 << 20));
    assert!(
        search("-p GATTACA --format ndjson", input.as_bytes(), &[])
            .1
            .contains(r#""record":1,"record_name":"small""#)
    );
}

#[test]
fn it_ends_quietly_on_a_closed_pipe() {
    let mut process = kmismatch()
        .args(["search", "-p", "a"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    process.stdin.take().unwrap().write_all(&vec![b'a'; 3_000_000]).unwrap();
    process.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = process.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn health_tells_whether_the_server_is_ready() {
    let mut server = crate::harness::Server::start(&["--api-key", "k"]);
    let status = |address: &str| {
        kmismatch()
            .arg("health")
            .env("KMISMATCH_LISTEN", address.replace("127.0.0.1", "0.0.0.0"))
            .output()
            .unwrap()
            .status
            .code()
    };
    assert_eq!(status(&server.address), Some(0));
    server.kill();
    assert_eq!(status(&server.address), Some(1));
}
