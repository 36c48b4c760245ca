//! The table of all seeds of one length.

use std::ops::Range;

use super::CONTEXT;
use super::digits::Digits;
use super::seeds::{Neighbours, Piece, Seeder};
use crate::model::{CompiledPattern, Meter, Result};
use crate::primitives::{GOLDEN, SeedTable};

pub struct Index {
    pub q: usize,
    pub hasher: Hasher,
    /// Those of one pattern follow one another.
    pub pieces: Vec<Piece>,
    /// Each entry's label is the index of its piece.
    pub table: SeedTable<Entry>,
}

impl Index {
    pub fn new(
        q: usize,
        pieces: Vec<Piece>,
        patterns: &[CompiledPattern],
        seeder: &Seeder,
        meter: &mut Meter,
    ) -> Result<Self> {
        let capacity = pieces.iter().map(|piece| piece.seeds as usize).sum();
        let hasher = Hasher::new((q * seeder.digits.bits) as u32, capacity);
        let (mut keys, mut seeds) = (Neighbours::default(), Vec::new());
        let table = SeedTable::new(capacity, hasher.key_bits, meter, |add| {
            for (id, piece) in (0..).zip(&pieces) {
                let (pattern, offset) = (patterns[piece.pattern as usize], piece.offset as usize);
                let entry = Entry::new(pattern, offset..offset + q, seeder.digits);
                seeder.neighbours(pattern, piece, q, &mut keys);
                seeds.clear();
                for (mismatches, keys) in (0..).zip(&keys) {
                    let budget = entry.budget.saturating_sub(mismatches);
                    let hashes = keys.iter().map(|&key| hasher.hash(key));
                    seeds.extend(
                        hashes.map(|hash| {
                            (hash, Entry { budget, check: hasher.check(hash), ..entry })
                        }),
                    );
                }
                hasher.merge_collisions(&mut seeds);
                add(&seeds, id)?;
            }
            Ok(())
        })?;
        Ok(Self { q, hasher, pieces, table })
    }
}

/// From the digits of a q-gram to its place in a table.
#[derive(Clone, Copy)]
pub struct Hasher {
    key_bits: u32,
    check_shift: u32,
    factor: u64,
}

impl Hasher {
    fn new(key_bits: u32, capacity: usize) -> Self {
        let check_shift = 64 - u16::BITS - SeedTable::<Entry>::bucket_bits(capacity, key_bits);
        // An odd factor maps the keys one to one onto the top bits, and pushes later digits out.
        // With q = 0 every hash is 0, and every window a candidate.
        let factor = GOLDEN.checked_shl(64 - key_bits).unwrap_or(0);
        Self { key_bits, check_shift, factor }
    }

    /// The q-gram is in the low bits of `digits`.
    #[inline(always)]
    pub fn hash(&self, digits: u64) -> u64 {
        digits.wrapping_mul(self.factor)
    }

    /// The bits just below those that choose the bucket.
    #[inline(always)]
    pub fn check(&self, hash: u64) -> u16 {
        (hash >> self.check_shift) as u16
    }

    /// Two neighbours of a piece that agree in bucket and check would report a match twice, so they
    /// become one entry with the larger budget. With short keys that cannot happen.
    fn merge_collisions(&self, seeds: &mut Vec<(u64, Entry)>) {
        if self.key_bits > 64 - self.check_shift {
            seeds.sort_unstable_by_key(|&(hash, entry)| {
                (hash >> self.check_shift, u8::MAX - entry.budget)
            });
            seeds.dedup_by_key(|(hash, _)| *hash >> self.check_shift);
        }
    }
}

/// One seed of one piece.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    /// Two bits for each symbol of the context, and in `care` the lower one for those that count.
    context: u32,
    care: u32,
    /// Where the context starts, counted from [`CONTEXT`] symbols before the piece.
    pub reach: u8,
    /// The most mismatches that the context may have.
    budget: u8,
    /// Tells this seed from most others in its bucket.
    pub check: u16,
}

impl Entry {
    fn new(pattern: CompiledPattern, piece: Range<usize>, digits: &Digits) -> Self {
        let (before, after) = (piece.start, pattern.len() - piece.end);
        let start = if before > after { before.saturating_sub(CONTEXT) } else { piece.end };
        let (mut context, mut care) = (0, 0);
        for offset in
            (start..pattern.len().min(start + CONTEXT)).filter(|offset| !piece.contains(offset))
        {
            if let [digit] = digits.accepted(pattern, offset) {
                context |= u32::from(digit & 3) << (2 * (offset - start));
                care |= 1 << (2 * (offset - start));
            }
        }
        let reach = (start + CONTEXT - piece.start) as u8;
        Self { context, care, reach, budget: pattern.k().min(2 * CONTEXT) as u8, check: 0 }
    }

    /// Whether the text's `context` is close enough to the pattern's.
    #[inline(always)]
    pub fn admits(&self, context: u32) -> bool {
        let differing = context ^ self.context;
        ((differing | differing >> 1) & self.care).count_ones() <= self.budget.into()
    }
}
