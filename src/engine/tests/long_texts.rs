//! The fast paths on texts long enough for tiles, blocks and threads, and the planner's choices.

use fastrand::Rng;

use super::cases::Case;
use super::oracle;
use crate::model::{Alphabet, Ambiguity, Pattern, Query, Text, Tile};
use crate::simd::Level;
use crate::{Engine, Matches};

fn random(letters: &[u8], len: usize, rng: &mut Rng) -> String {
    (0..len).map(|_| char::from(letters[rng.usize(..letters.len())])).collect()
}

/// Three tiles with N runs and stray codes, and near matches across every kind of seam.
fn genome(seed: u64) -> Case {
    let rng = &mut Rng::with_seed(seed);
    let mut bases: Vec<char> =
        random(b"ACGT", 2 * Tile::BASES + rng.usize(5000..9000), rng).chars().collect();
    let mut query = Query::many([], 0);
    for (m, k) in [(20, 3), (23, 4), (12, 0), (70, 9), (300, 40), (700, 150)]
        .into_iter()
        .skip(seed as usize % 2)
        .step_by(2)
    {
        let mut spelled: Vec<char> = random(b"ACGT", m, rng).chars().collect();
        for seam in [
            64 * rng.usize(20..60),
            4096 * rng.usize(2..7),
            Tile::BASES,
            2 * Tile::BASES,
            bases.len() - m,
        ] {
            let start = seam - rng.usize(..m);
            bases[start..start + m].copy_from_slice(&spelled);
            (0..k + rng.usize(..2))
                .for_each(|_| bases[start + rng.usize(..m)] = b"ACGTNR-"[rng.usize(..7)].into());
        }
        (0..rng.usize(..3)).for_each(|_| spelled[rng.usize(..m)] = b"NRYB"[rng.usize(..4)].into());
        let locked = (m == 23).then(|| vec![-2, -1]);
        query.patterns.push(Pattern {
            k: Some(k as u64),
            locked,
            ..Pattern::new(String::from_iter(spelled))
        });
    }
    let run = rng.usize(40_000..60_000);
    bases[run..run + 400].fill('N');
    query.ambiguity = if seed.is_multiple_of(3) { Ambiguity::Intersect } else { Ambiguity::Subset };
    query.circular = seed % 4 == 1;
    let second = bases.split_off([Tile::BASES + 3, 50_000, 2 * Tile::BASES][seed as usize % 3]);
    Case::dna(vec![bases, second], query)
}

#[test]
fn fast_paths_agree_with_brute_force_across_tiles() {
    let mut engine = Engine::new();
    let mut matches = 0;
    for seed in 0..super::case_count().div_ceil(70) {
        let mut case = genome(seed);
        let expected = oracle::search(&case);
        matches += expected.matches.len();
        for (level, name) in Level::available().flat_map(|level| {
            ["packed_scan", "pigeonhole", "seed_index", "simd_scan", "auto"]
                .map(|name| (level, name))
        }) {
            (engine.level, case.query.algorithm) = (level, Some(name.into()));
            for (text, block_windows) in [
                (case.text(), 20_000),
                (case.text().keeping_tiles(), 20_000),
                (case.text().keeping_tiles(), 1 << 17),
            ] {
                engine.block_windows = block_windows;
                let found = engine.search(&text, &case.query).unwrap();
                assert_eq!(
                    (&found.patterns, &found.matches),
                    (&expected.patterns, &expected.matches),
                    "{name} on {}, seed {seed}",
                    level.name()
                );
            }
        }
    }
    assert!(matches > 5);
}

fn search(
    text: &Text,
    patterns: impl IntoIterator<Item = impl Into<String>>,
    k: u64,
    algorithm: &str,
) -> Matches {
    let mut query = Query::many(patterns.into_iter().map(Pattern::new), k);
    query.algorithm = Some(algorithm.into());
    Engine::new().search(text, &query).unwrap()
}

#[test]
fn seeds_with_neighbours_find_what_a_scan_finds() {
    let rng = &mut Rng::with_seed(1);
    for (alphabet, letters, m, k) in [
        (Alphabet::Dna, &b"ACGT"[..], 20, 3),
        (Alphabet::Dna, b"ACGT", 22, 5),
        (Alphabet::Unicode, b"abcdef", 14, 3),
    ] {
        let symbols = random(letters, 1_000_000, rng);
        let damaged = |_| {
            let mut pattern = symbols.as_bytes()[rng.usize(..900_000)..][..m].to_vec();
            (0..=k).for_each(|_| pattern[rng.usize(..m)] = letters[rng.usize(..letters.len())]);
            String::from_utf8(pattern).unwrap()
        };
        let (patterns, text) =
            (Vec::from_iter((0..150).map(damaged)), Text::borrowed(alphabet, symbols.as_bytes()));
        let [indexed, scanned] =
            ["seed_index", "simd_scan"].map(|algorithm| search(&text, &patterns, k, algorithm));
        assert_eq!(indexed.matches, scanned.matches);
        assert!(
            indexed.count > 50 && indexed.report.work["seeds"] > 150 * 4 * (k + 1),
            "{:?}",
            indexed.report.work
        );
    }
}

#[test]
fn the_planner_picks_the_algorithm_made_for_the_job() {
    let rng = &mut Rng::with_seed(2);
    let (bases, letters, periodic) = (
        random(b"ACGT", 2_000_000, rng),
        random(b"abcdefghijklmnopqrstuvwxyz", 2_000_000, rng),
        "ab".repeat(200_000),
    );
    let dna = Text::borrowed(Alphabet::Dna, bases.as_bytes()).keeping_tiles();
    let choice =
        |text: &Text, pattern: &str, k| search(text, [pattern], k, "auto").report.algorithm;
    assert_eq!(choice(&dna, &bases[..20], 3), "packed_scan");
    assert_eq!(choice(&Text::unicode(&letters), &letters[..20], 3), "simd_scan");
    assert_eq!(choice(&Text::unicode(&letters), &letters[..1000], 10), "pigeonhole");
    assert_eq!(choice(&Text::unicode(&periodic), &periodic[..20_000], 10), "abrahamson");
    assert_eq!(choice(&Text::unicode(&periodic), &periodic[..20_000], 0), "boyer_moore");
    assert_eq!(
        search(&dna, (0..3000).map(|index| &bases[20 * index..][..20]), 3, "auto").report.algorithm,
        "seed_index"
    );
}

#[test]
fn a_repeat_that_the_sample_misses_is_handed_over() {
    // The sample looks at every sixteenth of the text, and the repeat lies between two of them.
    let mut text = random(b"abcdefghijklmnopqrstuvwxyz", 3_200_000, &mut Rng::with_seed(3));
    text.replace_range(210_000..390_000, &"a".repeat(180_000));
    let found = search(&Text::unicode(&text), ["a".repeat(30_000)], 3, "auto");
    assert!((150_001..150_020).contains(&found.count));
    assert!(
        (1..1_500_000).contains(&found.report.work["symbols_to_last_resort"]),
        "{:?}",
        found.report
    );
    assert!(found.report.work.get("candidates").is_none_or(|&candidates| candidates < 100_000));
}

#[test]
fn a_repetitive_pattern_does_not_spoil_the_filter_for_the_rest() {
    let rng = &mut Rng::with_seed(4);
    let line = |_| random(b"abcdefghijklmnopqrstuvwxyz", 100, rng) + &" ".repeat(25);
    let text: String = (0..16_000).map(line).collect();
    let mut patterns: Vec<_> = (0..300).map(|line| &text[125 * line..][..20]).collect();
    patterns[7] = &text[98..118];
    let [auto, scanned] =
        ["auto", "simd_scan"].map(|name| search(&Text::unicode(&text), patterns.clone(), 2, name));
    assert_eq!(auto.patterns, scanned.patterns);
    let scans = |found: &Matches| found.report.work["vector_comparisons"];
    assert!(10 * scans(&auto) < scans(&scanned), "{:?}", auto.report);
}
