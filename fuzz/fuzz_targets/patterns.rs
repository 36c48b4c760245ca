//! Any patterns and options: they are refused, or every algorithm that takes them agrees.
#![no_main]

use kmismatch::{Alphabet, Ambiguity, Engine, Query, Text};
use libfuzzer_sys::arbitrary::{self, Arbitrary};

#[derive(Arbitrary, Debug)]
struct Job<'a> {
    alphabet: u8,
    k: u8,
    algorithm: u8,
    flags: [bool; 5],
    wildcard: Option<char>,
    locked: Vec<i8>,
    pattern: &'a str,
    text: &'a str,
}

libfuzzer_sys::fuzz_target!(|job: Job| {
    kmismatch::fuzzing::pattern_list(job.text.as_bytes());

    let alphabet = [Alphabet::Unicode, Alphabet::Bytes, Alphabet::Dna, Alphabet::Protein]
        [usize::from(job.alphabet % 4)];
    let Ok(text) = Text::parse(job.text, alphabet) else { return };
    let mut query = Query::new(job.pattern, (job.k % 8).into());
    let intersect;
    [query.wildcard_in_text, query.ignore_case, query.i_equals_l, query.circular, intersect] =
        job.flags;
    query.ambiguity = if intersect { Ambiguity::Intersect } else { Ambiguity::Subset };
    (query.wildcard, query.locked) =
        (job.wildcard, job.locked.into_iter().map(i64::from).collect());
    let names: Vec<_> = kmismatch::algorithms().map(|about| about.name).collect();
    match Engine::new().compare(
        &text,
        &query,
        &["naive", "auto", names[usize::from(job.algorithm) % names.len()]],
    ) {
        Ok(comparison) => assert!(comparison.agree),
        Err(error) => {
            assert!(error.code() == "invalid_request" && error.field().is_some(), "{error}")
        }
    }
});
