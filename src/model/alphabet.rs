//! What the letters of `dna` and `protein` stand for, and how such text is cleaned.

use super::Alphabet;

/// Holds the column of a character that is not printable ASCII. It shows as U+FFFD.
pub const UNKNOWN: u8 = 0x1a;

/// The symbol that `character` becomes in a sequence, or `None` if it is dropped.
#[inline]
pub fn clean(alphabet: Alphabet, character: char) -> Option<u8> {
    match character {
        'U' | 'u' if alphabet == Alphabet::Dna => Some(b'T'),
        '0'..='9' | '\u{200b}' | '\u{feff}' => None,
        '!'..='~' => Some(character.to_ascii_uppercase() as u8),
        _ if character.is_whitespace() => None,
        _ => Some(UNKNOWN),
    }
}

/// The bases or residues that a cleaned symbol stands for, one bit each; 0 outside the alphabet.
pub fn meaning(alphabet: Alphabet, symbol: u8) -> u32 {
    if alphabet == Alphabet::Dna { bases(symbol).into() } else { residues(symbol) }
}

/// The IUPAC codes, each at the index whose bits (A, C, G, T from the lowest) are its bases.
const IUPAC: &[u8; 16] = b"-ACMGRSVTWYHKDBN";

const BASES: [u8; 256] = {
    let mut table = [0; 256];
    let mut bases = 0;
    while bases < IUPAC.len() {
        table[IUPAC[bases] as usize] = bases as u8;
        bases += 1;
    }
    table
};

fn bases(symbol: u8) -> u8 {
    BASES[usize::from(symbol)]
}

/// The code for the opposite strand. Symbols outside the alphabet stay as they are.
pub fn complement(symbol: u8) -> u8 {
    match bases(symbol) {
        0 => symbol,
        bases => IUPAC[usize::from(bases.reverse_bits() >> 4)],
    }
}

fn residues(symbol: u8) -> u32 {
    let bit = |letter: u8| 1 << (letter - b'A');
    match symbol {
        b'B' => bit(b'D') | bit(b'N'),
        b'Z' => bit(b'E') | bit(b'Q'),
        b'J' => bit(b'I') | bit(b'L'),
        b'X' => (1 << 26) - 1,
        b'A'..=b'Y' => bit(symbol),
        b'*' => 1 << 26,
        _ => 0,
    }
}
