//! Floating point must not cost a single count, even at the largest sizes allowed.

use crate::model::limits::PATTERN_LENGTH;
use crate::{Engine, Query, Text};

#[test]
fn fft_counts_are_exact_for_the_longest_pattern() {
    // Nearly all one letter makes the norms, and so the error, as large as they can be.
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text = vec![b'a'; 2 * PATTERN_LENGTH];
    let mut pattern = vec![b'a'; PATTERN_LENGTH];
    let text_marks: Vec<_> = (0..1000).map(|_| rng.usize(..text.len())).collect();
    text_marks.iter().for_each(|&at| text[at] = b'b');
    let pattern_marks = [0, 77, PATTERN_LENGTH / 2, PATTERN_LENGTH - 1];
    pattern_marks.iter().for_each(|&at| pattern[at] = b'b');

    let mut expected = vec![0; 2001];
    let mut in_window = text[..PATTERN_LENGTH - 1].iter().filter(|&&symbol| symbol == b'b').count();
    for start in 0..=PATTERN_LENGTH {
        in_window += usize::from(text[start + PATTERN_LENGTH - 1] == b'b');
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
