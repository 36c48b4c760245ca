//! Compares one offset of the pattern with all the windows of a step.

use super::{STEP, VECTORS};
use crate::model::ByteSet;
use crate::simd::{LANES, Simd};

#[derive(Clone, Copy)]
pub struct Probe {
    pub offset: u32,
    pub test: Test,
}

/// The cheapest way to tell whether a byte is in a set.
#[derive(Clone, Copy)]
pub enum Test {
    Equal(u8),
    /// Covers both cases of a letter, and a nibble mask.
    Masked {
        mask: u8,
        value: u8,
    },
    /// An index among the pattern's tables.
    Table(u32),
}

/// The bytes outside a set: bit `b >> 4 & 7` of `rows[b >> 7][b & 15]` is set for each such `b`.
pub struct Table {
    rows: [[u8; 16]; 2],
}

impl Table {
    /// For each half of `rows`, the bit that a high nibble selects in it.
    const BITS: [[u8; 16]; 2] = [
        [1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 64, 128],
    ];
}

impl Test {
    pub fn of(set: ByteSet, tables: &mut Vec<Table>) -> Self {
        let (common, any) =
            set.iter().fold((u8::MAX, 0), |(common, any), byte| (common & byte, any | byte));
        let free_bits = common ^ any;
        if free_bits == 0 {
            return Self::Equal(common);
        }
        if set.len() == 1 << free_bits.count_ones() {
            return Self::Masked { mask: !free_bits, value: common };
        }
        let mut rows = [[u8::MAX; 16]; 2];
        set.iter()
            .map(usize::from)
            .for_each(|byte| rows[byte >> 7][byte & 15] &= !(1 << (byte >> 4 & 7)));
        tables.push(Table { rows });
        Self::Table(tables.len() as u32 - 1)
    }
}

/// Adds to `counts` the matches of `probes`, for the windows that start at the front of `text`.
#[inline(always)]
pub fn count<S: Simd>(
    simd: S,
    probes: &[Probe],
    tables: &[Table],
    text: &[u8],
    counts: &mut [S::Vector; VECTORS],
) {
    for probe in probes {
        let offset = probe.offset as usize;
        let text = text[offset..offset + STEP].as_chunks::<LANES>().0;
        match probe.test {
            Test::Equal(byte) => {
                for (count, text) in counts.iter_mut().zip(text) {
                    *count = simd.count_equal(*count, simd.load(text), simd.splat(byte));
                }
            }
            Test::Masked { mask, value } => {
                for (count, text) in counts.iter_mut().zip(text) {
                    let masked = simd.and(simd.load(text), simd.splat(mask));
                    *count = simd.count_equal(*count, masked, simd.splat(value));
                }
            }
            Test::Table(index) => {
                let rows = &tables[index as usize].rows;
                for (count, text) in counts.iter_mut().zip(text) {
                    let low = simd.and(simd.load(text), simd.splat(0x0f));
                    let high = simd.high_nibbles(simd.load(text));
                    let outside = simd.or(
                        simd.and(simd.lookup(&rows[0], low), simd.lookup(&Table::BITS[0], high)),
                        simd.and(simd.lookup(&rows[1], low), simd.lookup(&Table::BITS[1], high)),
                    );
                    *count = simd.count_equal(*count, outside, simd.splat(0));
                }
            }
        }
    }
}
