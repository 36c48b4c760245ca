//! Each algorithm does the work that its bound allows, as its own counters show.

use std::collections::HashSet;
use std::time::Duration;

use crate::{Engine, Matches, Query, Text};

fn random(alphabet: &str, len: usize, seed: u64) -> String {
    let (letters, mut rng): (Vec<_>, _) =
        (alphabet.chars().collect(), fastrand::Rng::with_seed(seed));
    (0..len).map(|_| letters[rng.usize(..letters.len())]).collect()
}

const LETTERS: &str = "abcdefghijklmnopqrstuvwxyz";

fn run(algorithm: &str, text: &str, pattern: &str, k: usize) -> Matches {
    let mut query = Query::new(pattern, k as u64);
    (query.algorithm, query.wildcard) = (Some(algorithm.into()), Some('?'));
    Engine::new().search(&Text::unicode(text), &query).unwrap()
}

fn work(found: &Matches, counter: &str) -> usize {
    found.report.work.get(counter).map_or(0, |&amount| amount as usize)
}

#[test]
fn kangaroo_asks_at_most_k_plus_one_times_a_window() {
    for text in [random("ab", 50_000, 1), "a".repeat(50_000), "abc".repeat(20_000)] {
        for k in [0, 1, 7] {
            let (queries, windows) =
                (work(&run("kangaroo", &text, &text[..2000], k), "lce_queries"), text.len() - 1999);
            assert!(
                (windows..=(k + 1) * windows).contains(&queries),
                "{queries} queries at k = {k}"
            );
        }
    }
}

#[test]
fn kangaroo_crosses_a_run_of_wildcards_in_one_hop() {
    let found = run("kangaroo", &"a".repeat(5000), &format!("aa{}aa", "?".repeat(997)), 0);
    assert_eq!((found.count, work(&found, "lce_queries")), (4000, 2 * 4000));
}

#[test]
fn amir_lewenstein_porat_counts_when_few_symbols_are_frequent() {
    let text = random("acgt", 50_000, 2);
    let found = run("amir_lewenstein_porat", &text, &text[..400], 25);
    assert_eq!(
        (
            work(&found, "few_frequent_symbols"),
            work(&found, "fft_symbols"),
            work(&found, "lce_queries")
        ),
        (1, 4, 0)
    );
}

#[test]
fn amir_lewenstein_porat_leaves_few_candidates_when_many_are() {
    // Every twentieth window matches, which is nearly as many as the filter may let through.
    let text = LETTERS[..20].repeat(5000);
    for k in [2, 16, 50, 100] {
        let found = run("amir_lewenstein_porat", &text, &text[..400], k);
        let candidates = work(&found, "candidates");
        assert_eq!((work(&found, "many_frequent_symbols"), work(&found, "transforms")), (1, 0));
        assert!(candidates >= found.count as usize && found.count > 4900);
        assert!(
            candidates as f64 <= text.len() as f64 * (k as f64).sqrt().ceil() / k as f64,
            "{candidates} at k = {k}"
        );
        assert!(work(&found, "lce_queries") <= candidates * (k + 1));
    }
}

#[test]
fn grossi_luccio_suffix_checks_each_distinct_candidate_once() {
    let (text, pattern) = (random("ab", 30_000, 3), "aabbabab");
    let is_candidate =
        |window: &&[u8]| window.iter().filter(|&&symbol| symbol == b'a').count().abs_diff(4) <= 1;
    let candidates: Vec<_> = text.as_bytes().windows(8).filter(is_candidate).collect();
    let found = run("grossi_luccio_suffix", &text, pattern, 1);
    assert_eq!(work(&found, "candidates"), candidates.len());
    assert_eq!(work(&found, "verifications"), candidates.iter().collect::<HashSet<_>>().len());
    assert_eq!(work(&run("grossi_luccio", &text, pattern, 1), "candidates"), candidates.len());
}

#[test]
fn abrahamson_uses_both_halves() {
    let text = random(&("e".repeat(26) + LETTERS), 50_000, 4);
    let found = run("abrahamson", &text, &text[..1000], 10);
    assert_eq!(work(&found, "fft_symbols"), 1);
    assert!(work(&found, "transforms") > 0);
    assert!((1..text.len() * 100).contains(&work(&found, "marks")));
}

#[test]
fn boyer_moore_skips_text() {
    let text = random(LETTERS, 100_000, 5);
    assert!(
        (1..text.len() / 10)
            .contains(&work(&run("boyer_moore", &text, &text[500..540], 0), "comparisons"))
    );
}

#[test]
fn exact_algorithms_stay_linear_where_every_window_matches() {
    let text = "a".repeat(100_000);
    for algorithm in ["boyer_moore", "kmp", "rabin_karp"] {
        let found = run(algorithm, &text, &text[..5000], 0);
        assert_eq!(found.count, 95_001);
        assert!((1..=2 * text.len()).contains(&work(&found, "comparisons")), "{algorithm}");
    }
}

#[test]
fn tables_over_a_huge_alphabet_are_refused() {
    let text: String = ('\u{4e00}'..).take(20_000).collect();
    for algorithm in ["automaton", "pairwise_fft"] {
        let mut query = Query::new(&text, 0);
        query.algorithm = Some(algorithm.into());
        let error = Engine::new().search(&Text::unicode(&text), &query).unwrap_err();
        assert_eq!(error.code(), "unsupported");
        assert!(
            error.to_string().contains("clifford")
                && error.to_string().matches(algorithm).count() == 1,
            "{error}"
        );
    }
}

#[test]
fn every_algorithm_minds_the_deadline_inside_one_block() {
    let bases = random("ACGT", 1_000_000, 6);
    let text = Text::borrowed(crate::Alphabet::Dna, bases.as_bytes());
    let engine = Engine::new();
    for algorithm in crate::algorithms::REGISTRY {
        // The meter is told that time is up only once the job has been prepared.
        let outcome = engine.alone(None, |session| {
            session.with_job_for(
                Some(*algorithm),
                &text,
                &Query::new(&bases[..300_000], 0),
                |mut job| {
                    job.meter.spend(99_000)?;
                    job.meter.control.deadline =
                        Some(std::time::Instant::now() - Duration::from_millis(1));
                    let block = crate::model::Block::plain(bases.as_bytes(), bases.len());
                    crate::algorithms::Sink::collect(
                        &*job.scan.matchers[0],
                        &block,
                        &mut job.meter,
                        &mut |_| panic!("it ran on"),
                    )
                },
            )
        });
        assert_eq!(outcome.unwrap_err().code(), "deadline_exceeded", "{}", algorithm.about().name);
    }
}
