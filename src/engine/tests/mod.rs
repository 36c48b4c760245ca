//! The differential test: every algorithm, at every SIMD level, against a brute force.

mod bounds;
mod cases;
mod computations;
mod exactness;
mod long_texts;
mod oracle;

use std::collections::BTreeMap;

use super::Engine;
use crate::algorithms::REGISTRY;
use crate::simd::Level;
use cases::Case;

/// Set `KMISMATCH_TEST_CASES` for a longer or shorter run.
fn case_count() -> u64 {
    std::env::var("KMISMATCH_TEST_CASES").map_or(400, |count| count.parse().unwrap())
}

#[test]
fn every_algorithm_agrees_with_brute_force() {
    let names: Vec<_> =
        REGISTRY.iter().map(|algorithm| algorithm.about().name).chain(["auto"]).collect();
    let mut runs_with_matches = BTreeMap::new();
    let mut engine = Engine::new();
    for seed in 0..case_count() {
        let mut case = Case::generate(seed);
        let expected = oracle::search(&case);
        engine.block_windows = case.block_windows;
        for level in Level::available() {
            engine.level = level;
            let text = case.text();
            for &name in &names {
                case.query.algorithm = Some(name.to_owned());
                let context = || format!("{name} on {}, seed {seed}: {case:?}", level.name());
                match engine.search(&text, &case.query) {
                    Ok(found) => {
                        assert!(name == "auto" || found.report.algorithm == name, "{}", context());
                        assert_eq!(found.patterns, expected.patterns, "{}", context());
                        assert_eq!(found.matches, expected.matches, "{}", context());
                        assert_eq!(
                            found.count,
                            expected.patterns.iter().map(|pattern| pattern.count).sum::<u64>()
                        );
                        *runs_with_matches.entry((name, level.name())).or_insert(0) +=
                            u64::from(found.count > 0);
                    }
                    Err(error) => {
                        assert_eq!(error.code(), "unsupported", "{error}: {}", context());
                        assert!(case.may_be_refused_by(name), "{error}: {}", context());
                    }
                }
            }
        }
    }
    // Refusing everything, or finding nothing, must not pass for agreement.
    for level in Level::available() {
        println!("tested {}", level.name());
        for &name in &names {
            let runs = runs_with_matches.get(&(name, level.name())).copied().unwrap_or(0);
            assert!(
                runs >= case_count() / 20,
                "{name} found matches in only {runs} cases on {}",
                level.name()
            );
        }
    }
}
