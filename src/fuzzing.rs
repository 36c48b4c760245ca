//! Ways in for the fuzz targets, to parsers that are not public. Built only by `cargo fuzz`.

use crate::formats::PatternFile;
use crate::model::{Alphabet, Named};

/// Parses a body as each kind of request.
pub fn request(body: &[u8]) {
    crate::http::parse_as_every_request(body);
}

/// Parses a file of patterns in each alphabet.
pub fn pattern_list(file: &[u8]) {
    for is_csv in [false, true] {
        let Ok(list) = PatternFile::read(file, is_csv) else { return };
        Alphabet::ALL.iter().for_each(|&alphabet| drop(list.patterns(alphabet)));
    }
}
