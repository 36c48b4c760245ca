//! The small alphabet in which seeds are spelled.
//!
//! Each byte of the text becomes one *digit*, and an offset accepts the digits of all its symbols.
//! Any such map loses no match; a good one keeps unlike symbols apart and like ones together.

use super::CONTEXT;
use crate::model::{Alphabet, ByteSet, CompiledPattern, PatternSet, alphabet};
use crate::primitives::Profile;
use crate::simd::{Kernel, LANES, Level, Simd};

/// If four digits make up this much of the text, the others are not worth a wider digit.
const NEARLY_ALL: f64 = 0.98;

pub struct Digits {
    of_byte: [u8; 256],
    pub count: usize,
    /// The bits of a digit in a key: 2 or 8.
    pub bits: usize,
    /// For each of the job's sets, its digits, and the chance that a text symbol has one of them.
    sets: Vec<(Vec<u8>, f64)>,
}

impl Digits {
    pub fn new(patterns: &PatternSet, profile: &Profile) -> Self {
        let sets: Vec<_> =
            patterns.sets().iter().map(|set| set.narrowed().without(patterns.jokers)).collect();
        let of_byte: [u8; 256] = if patterns.alphabet == Alphabet::Dna {
            // An ambiguity code gets the digit of its first base, which every set that holds it has too.
            std::array::from_fn(|byte| {
                alphabet::meaning(Alphabet::Dna, byte as u8).trailing_zeros() as u8 % 4
            })
        } else {
            commonest_first(by_smallest_set(&sets), profile)
        };
        let count = usize::from(of_byte.into_iter().max().unwrap_or(0)) + 1;
        let chances = chances(&of_byte, profile);
        let describe = |set: &ByteSet| {
            let digits: Vec<_> = set
                .iter()
                .map(|byte| of_byte[usize::from(byte)])
                .collect::<ByteSet>()
                .iter()
                .collect();
            let chance: f64 = digits.iter().map(|&digit| chances[usize::from(digit)]).sum();
            (digits, chance.clamp(1e-3, 1.0))
        };
        Self {
            of_byte,
            count,
            bits: if count <= 4 { 2 } else { 8 },
            sets: sets.iter().map(describe).collect(),
        }
    }

    /// The digits that `offset` accepts, ascending.
    pub fn accepted(&self, pattern: CompiledPattern, offset: usize) -> &[u8] {
        &self.sets[pattern.cells()[offset] as usize].0
    }

    pub fn chance(&self, pattern: CompiledPattern, offset: usize) -> f64 {
        self.sets[pattern.cells()[offset] as usize].1
    }

    pub fn text(&self, bytes: &[u8], level: Level) -> DigitText {
        level.run(Spell { of_byte: &self.of_byte, bytes })
    }
}

/// The share of the text that each digit has.
fn chances(of_byte: &[u8; 256], profile: &Profile) -> [f64; 256] {
    let mut chances = [0.0; 256];
    for byte in profile.symbols() {
        chances[usize::from(of_byte[usize::from(byte)])] += profile.frequency(byte);
    }
    chances
}

/// Renumbers the digits by their share of the text, so that their two low bits divide it evenly.
/// Keeps only those bits if the text has little else.
fn commonest_first(of_byte: [u8; 256], profile: &Profile) -> [u8; 256] {
    let chances = chances(&of_byte, profile);
    let chance = |digit: &u8| chances[usize::from(*digit)];
    let mut digits: Vec<_> = of_byte.into_iter().collect::<ByteSet>().iter().collect();
    digits.sort_by(|a, b| chance(b).total_cmp(&chance(a)));
    let kept =
        if digits.iter().take(4).map(chance).sum::<f64>() >= NEARLY_ALL { 3 } else { u8::MAX };
    let mut renumbered = [0; 256];
    digits
        .into_iter()
        .zip(0..=u8::MAX)
        .for_each(|(old, new)| renumbered[usize::from(old)] = new & kept);
    of_byte.map(|digit| renumbered[usize::from(digit)])
}

/// Bytes share a digit if the smallest set that holds them is the same, as both cases of a letter do.
fn by_smallest_set(sets: &[ByteSet]) -> [u8; 256] {
    let mut smallest = [None; 256];
    for set in sets {
        for byte in set.iter() {
            let known = &mut smallest[usize::from(byte)];
            *known = Some(known.filter(|known: &&ByteSet| known.len() <= set.len()).unwrap_or(set));
        }
    }
    let mut distinct = Vec::new();
    smallest.map(|set| {
        let digit = distinct.iter().position(|&known| known == set).unwrap_or(distinct.len());
        if digit == distinct.len() {
            distinct.push(set);
        }
        digit as u8
    })
}

/// A block as digits. Both forms go on past its end, so that a word can be read from any place.
pub struct DigitText {
    digits: Vec<u8>,
    /// The two low bits of each, with room for a context before the first.
    packed: Vec<u8>,
}

impl DigitText {
    /// The digits from `first` on, which is a multiple of four, at `BITS` each.
    #[inline(always)]
    pub fn from<const BITS: usize>(&self, first: usize) -> &[u8] {
        if BITS == 8 { &self.digits[first..] } else { &self.packed[(CONTEXT + first) / 4..] }
    }

    /// The two low bits of the [`CONTEXT`] digits that start `reach` after those just before `place`.
    #[inline(always)]
    pub fn context(&self, place: usize, reach: u8) -> u32 {
        word_at::<2>(&self.packed, place + usize::from(reach)) as u32
    }
}

/// At least 58 bits of `digits` from the one at `place` on, which is in the lowest.
#[inline(always)]
pub fn word_at<const BITS: usize>(digits: &[u8], place: usize) -> u64 {
    let (byte, bit) = (place / (8 / BITS), place % (8 / BITS) * BITS);
    u64::from_le_bytes(digits[byte..byte + 8].as_chunks().0[0]) >> bit
}

struct Spell<'k> {
    of_byte: &'k [u8; 256],
    bytes: &'k [u8],
}

impl Kernel for Spell<'_> {
    type Output = DigitText;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> DigitText {
        // A lookup takes 16 bytes, so there is one for each high nibble that has a digit above 0.
        let rows = self.of_byte.as_chunks::<16>().0.iter().enumerate();
        let rows: Vec<(_, [u8; 16])> = rows
            .filter(|&(_, row)| *row != [0; 16])
            .map(|(high, row)| (row, (0xff_u128 << (8 * high)).to_le_bytes()))
            .collect();
        let ((chunks, rest), mut last) = (self.bytes.as_chunks::<LANES>(), [[0; LANES]; 4]);
        last[0][..rest.len()].copy_from_slice(rest);
        let mut digits = Vec::with_capacity(chunks.len() + last.len());
        for chunk in chunks.iter().chain(&last) {
            let bytes = simd.load(chunk);
            let (low, high) = (simd.and(bytes, simd.splat(0x0f)), simd.high_nibbles(bytes));
            let mut spelled = simd.splat(0);
            for (row, is_this_row) in &rows {
                spelled = simd
                    .or(spelled, simd.and(simd.lookup(row, low), simd.lookup(is_this_row, high)));
            }
            digits.push(simd.store(spelled));
        }
        let digits = digits.into_flattened();
        let mut packed = vec![0; (CONTEXT + digits.len()) / 4];
        for (byte, quad) in packed[CONTEXT / 4..].iter_mut().zip(digits.as_chunks().0) {
            // The product gathers the two low bits of each of four bytes in its top byte.
            *byte =
                ((u32::from_le_bytes(*quad) & 0x0303_0303).wrapping_mul(0x0104_1040) >> 24) as u8;
        }
        DigitText { digits, packed }
    }
}
