//! Any bytes as a file: it is refused as an invalid file, or it can be searched.
#![no_main]

use kmismatch::{Alphabet, Engine, Query, Text};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    for alphabet in [None, Some(Alphabet::Dna), Some(Alphabet::Unicode)] {
        match Text::read(file, alphabet) {
            Ok(text) => {
                let mut query = Query::new("AC", 1);
                (query.circular, query.details, query.context) = (true, true, 3);
                let found = Engine::new()
                    .search(&text, &query)
                    .expect("a text that was read can be searched");
                assert!(
                    found
                        .matches
                        .iter()
                        .filter_map(|found| found.record)
                        .all(|record| text.record_name(record).is_some())
                );
            }
            Err(error) => {
                assert!(error.code() == "invalid_file" && error.line().is_some(), "{error}")
            }
        }
    }
});
