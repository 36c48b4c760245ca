//! The small alphabet in which seeds are spelled.
//!
//! Each byte of the text becomes one *digit*, and an offset accepts the digits of all its symbols.
//! Any such map loses no match; a good one keeps unlike symbols apart and like ones together.

use super::CONTEXT;
use crate::model::{Alphabet, ByteSet, CompiledPattern, PatternSet, alphabet};
use crate::primitives::Profile;

pub struct Digits {
    of_byte: [u8; 256],
    pub count: usize,
    pub bits: u32,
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
            by_smallest_set(&sets)
        };
        let count = usize::from(of_byte.into_iter().max().unwrap_or(0)) + 1;
        let mut chances = vec![0.0; count];
        (0..=u8::MAX).for_each(|byte| {
            chances[usize::from(of_byte[usize::from(byte)])] += profile.frequency(byte)
        });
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
            bits: count.next_power_of_two().ilog2().max(1),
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

    pub fn text(&self, bytes: &[u8]) -> DigitText {
        let digits: Vec<_> = bytes.iter().map(|&byte| self.of_byte[usize::from(byte)]).collect();
        let (quads, rest) = digits.as_chunks::<4>();
        let last = std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0));
        // The product gathers the two low bits of each of four bytes in its top byte.
        let pack = |quad: &[u8; 4]| {
            ((u32::from_le_bytes(*quad) & 0x0303_0303).wrapping_mul(0x0104_1040) >> 24) as u8
        };
        let mut packed = vec![0; CONTEXT / 4];
        packed.extend(quads.iter().map(pack));
        packed.extend([pack(&last)].into_iter().chain([0; 16]));
        DigitText { digits, packed }
    }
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

/// A block as digits.
pub struct DigitText {
    pub digits: Vec<u8>,
    /// The two low bits of each, with room for a context before the first and after the last.
    packed: Vec<u8>,
}

impl DigitText {
    /// The [`CONTEXT`] symbols from `place + shift` on.
    #[inline(always)]
    pub fn context(&self, place: usize, shift: i8) -> u32 {
        let start = (place + CONTEXT).wrapping_add_signed(shift.into());
        let word = self.packed[start / 4..].first_chunk().copied().unwrap_or_default();
        (u64::from_le_bytes(word) >> (2 * (start % 4))) as u32
    }
}
