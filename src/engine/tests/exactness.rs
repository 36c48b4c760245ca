//! Floating point must not cost a single count, even at the largest sizes allowed.

use crate::model::limits::PATTERN_LENGTH;
use crate::{Engine, Query, Text};

#[test]
fn fft_counts_are_exact_for_the_longest_patterns() {
    // Just below powers of two, where stacked segments have the least room, and the longest of all.
    for (m, n) in [
        (1023, 140_000),
        (16_383, 200_000),
        (262_143, 1_400_000),
        (PATTERN_LENGTH, 2 * PATTERN_LENGTH),
    ] {
        counts_are_exact(m, n);
    }
}

fn counts_are_exact(m: usize, n: usize) {
    // Nearly all one letter makes the norms, and so the error, as large as they can be.
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text = vec![b'a'; n];
    let mut pattern = vec![b'a'; m];
    let text_marks: Vec<_> = (0..1000).map(|_| rng.usize(..text.len())).collect();
    text_marks.iter().for_each(|&at| text[at] = b'b');
    let pattern_marks = [0, 77, m / 2, m - 1];
    pattern_marks.iter().for_each(|&at| pattern[at] = b'b');

    let mut expected = vec![0; m.min(2000) + 1];
    let mut in_window = text[..m - 1].iter().filter(|&&symbol| symbol == b'b').count();
    for start in 0..=n - m {
        in_window += usize::from(text[start + m - 1] == b'b');
        let shared = pattern_marks.iter().filter(|&&offset| text[start + offset] == b'b').count();
        expected[in_window + pattern_marks.len() - 2 * shared] += 1;
        in_window -= usize::from(text[start] == b'b');
    }

    let engine = Engine::new();
    for algorithm in ["convolution", "abrahamson"] {
        let mut query = Query::new(str::from_utf8(&pattern).unwrap(), 2000);
        query.algorithm = Some(algorithm.into());
        let found = engine.search(&Text::unicode(str::from_utf8(&text).unwrap()), &query).unwrap();
        assert_eq!(found.patterns[0].by_mismatches, expected, "{algorithm}");
    }
}

#[test]
fn zero_tests_are_exact_over_a_huge_alphabet() {
    // Each near miss swaps one symbol for the next in rank, so its sum is as small as a sum can be.
    let engine = Engine::new();
    for (algorithm, m, symbols) in [
        ("clifford", 500_000, 50_000),
        ("clifford", PATTERN_LENGTH, PATTERN_LENGTH),
        ("fischer_paterson", 90_000, 5000),
    ] {
        let symbol = |rank: usize| char::from_u32(0x10000 + rank as u32).unwrap();
        let pattern: Vec<_> = (0..m).map(|offset| symbol(offset.min(symbols - 1))).collect();
        let near_miss = |offset: usize| {
            [&pattern[..offset], &[symbol(symbols - 2)], &pattern[offset + 1..]].concat()
        };
        let text =
            String::from_iter([near_miss(m - 1), pattern.clone(), near_miss(symbols - 3)].concat());
        let mut query = Query::new(String::from_iter(&pattern), 0);
        query.algorithm = Some(algorithm.into());
        let found = engine.search(&Text::unicode(&text), &query).unwrap();
        assert_eq!(
            (found.count, found.matches[0].position),
            (1, m as u64),
            "{algorithm} at m = {m}"
        );
    }
}
