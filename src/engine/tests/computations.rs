//! Distances, permutations and sums against their definitions.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::cases::Case;
use super::oracle;
use crate::{Engine, Order, Query, Strand, Strands, Text};

#[test]
fn distances_are_the_mismatches_of_every_window() {
    let mut engine = Engine::new();
    for seed in 0..150 {
        let (mut case, mut rng) = (Case::generate(seed), Rng::with_seed(seed));
        let query = &mut case.query;
        query.patterns.truncate(1);
        (query.patterns[0].k, query.patterns[0].locked) = (Some(1 << 20), None);
        (query.limit, query.order, query.details, query.context) =
            (1_000_000, Order::Position, false, 0);
        let strand =
            if query.strand == Strands::Reverse { Strand::Reverse } else { Strand::Forward };
        let record = rng.usize(..case.records.len());
        let windows = oracle::search(&case).matches.into_iter();
        let windows = windows.filter(|found| {
            found.record.unwrap_or(0) == record && found.strand.is_none_or(|own| own == strand)
        });
        let (from, len) = if rng.bool() { (0, 5000) } else { (rng.usize(..300), rng.usize(..500)) };
        let expected: Vec<_> =
            windows.skip(from).take(len).map(|found| found.mismatches as u32).collect();

        case.query.patterns[0].k = None;
        engine.block_windows = case.block_windows;
        for about in crate::algorithms().filter(|about| about.supports.distances) {
            case.query.algorithm = Some(about.name.into());
            match engine.distances(
                &case.text(),
                &case.query,
                record,
                from as u64..(from + len) as u64,
            ) {
                Ok(found) => assert_eq!(found.distances, expected, "{} at seed {seed}", about.name),
                Err(error) => assert!(
                    error.code() == "unsupported" && case.may_be_refused_by(about.name),
                    "{error}"
                ),
            }
        }
    }
}

#[test]
fn permutations_have_the_least_mismatches_of_any_rearrangement() {
    let (mut engine, mut rng) = (Engine::new(), Rng::with_seed(1));
    engine.block_windows = 64;
    for _ in 0..200 {
        let mut word =
            |len| (0..len).map(|_| ['a', 'b', 'é', '%', '$'][rng.usize(..5)]).collect::<Vec<_>>();
        let (text, pattern) = (word(300), word(6));
        let left_over = |window: &[char]| {
            let mut unpaired = pattern.clone();
            let mut pair = |symbol| {
                unpaired.iter().position(|&own| own == symbol).map(|at| unpaired.remove(at))
            };
            (0..6).filter(|&offset| pair(window[offset as usize]).is_none()).collect::<Vec<u64>>()
        };
        let mut query = Query::new(String::from_iter(&pattern), rng.u64(..4));
        query.details = true;
        let expected: Vec<_> = (0..)
            .zip(text.windows(6).map(left_over))
            .filter(|(_, left)| left.len() as u64 <= query.k)
            .collect();
        let found =
            engine.permutations(&Text::unicode(&String::from_iter(&text)), &query).unwrap().matches;
        assert!(
            found
                .iter()
                .all(|found| found.mismatches == found.mismatch_offsets().unwrap().len() as u64)
        );
        assert_eq!(
            Vec::from_iter(
                found
                    .iter()
                    .map(|found| (found.position, found.mismatch_offsets().unwrap().to_vec()))
            ),
            expected
        );
    }
}

#[test]
fn sums_and_their_pairs_are_those_of_all_pairs() {
    let (engine, mut rng) = (Engine::new(), Rng::with_seed(2));
    // The last spread is wider than one transform takes.
    for spread in (0..60).chain([600_000]) {
        let [a, b] = [(); 2]
            .map(|()| (0..rng.usize(..200)).map(|_| rng.i64(-spread..=spread)).collect::<Vec<_>>());
        let mut expected = BTreeMap::new();
        for x in BTreeSet::from_iter(&a) {
            BTreeSet::from_iter(&b)
                .into_iter()
                .for_each(|y| *expected.entry(x + y).or_insert(0) += 1);
        }
        let found = engine.sumset(&a, &b).unwrap();
        assert_eq!((found.sums, found.pairs), expected.into_iter().unzip());
    }
    assert_eq!(engine.sumset(&[i64::MAX], &[0, -1]).unwrap().sums, [i64::MAX - 1, i64::MAX]);
    assert_eq!(engine.sumset(&[i64::MAX], &[0, 1]).unwrap_err().code(), "invalid_request");
    assert_eq!(engine.sumset(&[i64::MIN, i64::MAX], &[0]).unwrap_err().code(), "too_large");
}
