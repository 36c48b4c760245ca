//! The manual tells the truth: its requests give the answers that it prints, and its links lead somewhere.

use std::path::Path;

use serde_json::Value;

use crate::harness::{Server, contains, files_in, kmismatch};

fn page(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).unwrap()
}

#[test]
fn each_request_gives_the_answer_printed_after_it() {
    let server = Server::start(&[]);
    for name in ["README.md", "docs/search.md", "docs/algorithms.md"] {
        let page = page(name);
        let blocks: Vec<_> = page.split("```").skip(1).step_by(2).collect();
        let mut checked = 0;
        for pair in blocks.windows(2) {
            let Some((_, request)) = pair[0].split_once("curl localhost:8080") else { continue };
            let (path, body) =
                request.trim_end().strip_suffix('\'').unwrap().split_once(" -d '").unwrap();
            let reply = server.send("POST", path, &[], body.as_bytes());
            let is_same = match pair[1].split_once('\n').unwrap() {
                ("json", printed) => {
                    contains(&reply.json(), &serde_json::from_str::<Value>(printed).unwrap())
                }
                (_, printed) => reply.text() == printed,
            };
            assert!(is_same, "{name}: {request}gave {}", reply.text());
            checked += 1;
        }
        assert!(
            checked > 0 && checked == page.matches("curl localhost:8080").count(),
            "{name} has a request without an answer"
        );
    }
}

#[test]
fn every_link_leads_to_a_file() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = files_in(&root.join("docs"))
        .into_iter()
        .chain(["README.md", "ARCHITECTURE.md"].map(|name| root.join(name)));
    for page in pages.filter(|page| page.extension().unwrap() == "md") {
        for link in std::fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let target = link.split([')', '#']).next().unwrap();
            assert!(
                target.contains("://") || page.parent().unwrap().join(target).exists(),
                "{}: {target}",
                page.display()
            );
        }
    }
}

#[test]
fn every_flag_and_algorithm_is_in_the_manual() {
    let help =
        String::from_utf8(kmismatch().args(["serve", "--help"]).output().unwrap().stdout).unwrap();
    let flags: Vec<_> = help
        .lines()
        .filter_map(|line| line.split_whitespace().next())
        .filter(|word| word.starts_with("--"))
        .collect();
    assert!(flags.len() > 10);
    for flag in flags {
        assert!(page("docs/operations.md").contains(&format!("`{flag}`")), "{flag}");
    }
    for about in kmismatch::algorithms() {
        assert!(
            page("docs/algorithms.md").contains(&format!("| `{}` |", about.name)),
            "{}",
            about.name
        );
    }
}
