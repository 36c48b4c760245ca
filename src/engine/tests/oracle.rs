//! The search as the manual defines it, written to be obviously right. It shares no logic with
//! the product: it works on characters and strings, and turns the text round, not the pattern.

use super::cases::Case;
use crate::model::{
    Alphabet, Ambiguity, Excerpt, Match, Order, PatternCount, Query, Strand, Strands, Unit,
};

pub struct Expected {
    pub matches: Vec<Match>,
    pub patterns: Vec<PatternCount>,
}

pub fn search(case: &Case) -> Expected {
    let query = &case.query;
    let strands: &[Strand] = match (case.alphabet, query.strand) {
        (Alphabet::Dna, Strands::Both) => &[Strand::Forward, Strand::Reverse],
        (_, Strands::Reverse) => &[Strand::Reverse],
        _ => &[Strand::Forward],
    };
    let (mut matches, mut patterns) = (Vec::new(), Vec::new());
    for (index, pattern) in query.patterns.iter().enumerate() {
        let spelled: Vec<char> = pattern
            .pattern
            .chars()
            .filter(|&c| case.alphabet != Alphabet::Bytes || c != ' ')
            .collect();
        let cells: Vec<_> =
            spelled.chunks(if case.alphabet == Alphabet::Bytes { 2 } else { 1 }).collect();
        let (m, k) = (cells.len(), pattern.k.unwrap() as usize);
        let locked: Vec<_> = pattern
            .locked
            .iter()
            .flatten()
            .map(|&offset| (offset + m as i64) as u64 % m as u64)
            .collect();
        let mut by_mismatches = vec![0; k.min(m) + 1];
        for (record_index, record) in
            case.records.iter().enumerate().filter(|(_, record)| record.len() >= m)
        {
            let n = record.len();
            for start in 0..if query.circular { n } else { n - m + 1 } {
                for &strand in strands {
                    let read = |from: usize, len: usize| {
                        along(strand, (from..from + len).map(|at| record[at % n]))
                    };
                    let window = read(start, m);
                    let differs = |&offset: &u64| {
                        !accepts(
                            case.alphabet,
                            query,
                            cells[offset as usize],
                            window[offset as usize],
                        )
                    };
                    let offsets: Vec<u64> = (0..m as u64).filter(differs).take(k + 1).collect();
                    if offsets.len() > k || offsets.iter().any(|offset| locked.contains(offset)) {
                        continue;
                    }
                    by_mismatches[offsets.len()] += 1;

                    let room = if query.circular {
                        [n - m; 2]
                    } else {
                        [start, n.saturating_sub(start + m)]
                    };
                    let [left, right] = room.map(|room| room.min(query.context as usize));
                    let mut sides = [read(start + n - left, left), read(start + m, right)];
                    if strand == Strand::Reverse {
                        sides.reverse();
                    }
                    let [before, after] =
                        sides.map(|side| (query.context > 0).then(|| show(case.alphabet, &side)));
                    let position = units(query.unit, &record[..start]);
                    matches.push(Match {
                        position,
                        end: position + units(query.unit, &window),
                        mismatches: offsets.len() as u64,
                        pattern: index,
                        record: (case.records.len() > 1).then_some(record_index),
                        strand: (case.alphabet == Alphabet::Dna).then_some(strand),
                        excerpt: (query.details || query.context > 0).then(|| {
                            let matched = query.details.then(|| show(case.alphabet, &window));
                            Box::new(Excerpt {
                                matched,
                                mismatch_offsets: query.details.then_some(offsets),
                                before,
                                after,
                            })
                        }),
                    });
                }
            }
        }
        patterns.push(PatternCount { count: by_mismatches.iter().sum(), by_mismatches });
    }
    matches.sort_by_key(|found| {
        (found.record, found.position, found.pattern, found.strand == Some(Strand::Reverse))
    });
    if query.order == Order::Mismatches {
        matches.sort_by_key(|found| found.mismatches);
    }
    matches.truncate(query.limit as usize);
    Expected { matches, patterns }
}

fn accepts(alphabet: Alphabet, query: &Query, cell: &[char], symbol: char) -> bool {
    if query.wildcard == Some(cell[0]) || query.wildcard_in_text && query.wildcard == Some(symbol) {
        return true;
    }
    match alphabet {
        Alphabet::Unicode => {
            cell[0] == symbol || query.ignore_case && fold(cell[0]) == fold(symbol)
        }
        Alphabet::Bytes => {
            let is = |symbol: char| {
                let nibbles = [symbol as u32 / 16, symbol as u32 % 16];
                cell.iter()
                    .zip(nibbles)
                    .all(|(digit, nibble)| digit.to_digit(16).is_none_or(|digit| digit == nibble))
            };
            is(symbol)
                || query.ignore_case
                    && (is(symbol.to_ascii_lowercase()) || is(symbol.to_ascii_uppercase()))
        }
        Alphabet::Dna | Alphabet::Protein => {
            let (accepted, found) =
                (stands_for(alphabet, query, cell[0]), stands_for(alphabet, query, symbol));
            match query.ambiguity {
                Ambiguity::Subset => {
                    !found.is_empty() && found.chars().all(|letter| accepted.contains(letter))
                }
                Ambiguity::Intersect => found.chars().any(|letter| accepted.contains(letter)),
            }
        }
    }
}

/// Simple case folding, for the characters that the cases use.
fn fold(character: char) -> char {
    match character {
        '\u{212a}' => 'k',
        'ς' | 'Σ' => 'σ',
        'É' => 'é',
        _ => character.to_ascii_lowercase(),
    }
}

fn stands_for(alphabet: Alphabet, query: &Query, code: char) -> &'static str {
    const RESIDUES: &str = "ACDEFGHIKLMNOPQRSTUVWY*";
    let itself = |letters: &'static str| letters.find(code).map_or("", |at| &letters[at..=at]);
    match (alphabet, code) {
        (Alphabet::Dna, 'R') => "AG",
        (Alphabet::Dna, 'Y') => "CT",
        (Alphabet::Dna, 'K') => "GT",
        (Alphabet::Dna, 'M') => "AC",
        (Alphabet::Dna, 'S') => "CG",
        (Alphabet::Dna, 'W') => "AT",
        (Alphabet::Dna, 'B') => "CGT",
        (Alphabet::Dna, 'D') => "AGT",
        (Alphabet::Dna, 'H') => "ACT",
        (Alphabet::Dna, 'V') => "ACG",
        (Alphabet::Dna, 'N') => "ACGT",
        (Alphabet::Dna, _) => itself("ACGT"),
        (_, 'B') => "DN",
        (_, 'Z') => "EQ",
        (_, 'J') => "IL",
        (_, 'I' | 'L') if query.i_equals_l => "IL",
        (_, 'X') => &RESIDUES[..22],
        _ => itself(RESIDUES),
    }
}

fn along(strand: Strand, symbols: impl DoubleEndedIterator<Item = char>) -> Vec<char> {
    let complement = |base| "ACGTRYKMBVDH".find(base).map_or(base, |at| b"TGCAYRMKVBHD"[at].into());
    match strand {
        Strand::Forward => symbols.collect(),
        Strand::Reverse => symbols.rev().map(complement).collect(),
    }
}

fn show(alphabet: Alphabet, symbols: &[char]) -> String {
    match alphabet {
        Alphabet::Bytes => symbols.iter().map(|&byte| format!("{:02x}", byte as u8)).collect(),
        _ => symbols.iter().collect(),
    }
}

fn units(unit: Unit, symbols: &[char]) -> u64 {
    let width = |symbol: &char| match unit {
        Unit::Symbols => 1,
        Unit::Utf8 => symbol.len_utf8() as u64,
        Unit::Utf16 => symbol.len_utf16() as u64,
    };
    symbols.iter().map(width).sum()
}
