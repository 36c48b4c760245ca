//! A tighter loop for the usual case, in which a few plain symbols rule out nearly every step.
//!
//! With the number of probes fixed, their symbols stay in registers and the loop does nothing but
//! compare. A step that survives is done again by the general loop.

use super::{STEP, VECTORS};
use crate::simd::{Kernel, LANES, Level, Simd, prefetch};

/// The most probes that it takes.
pub const MOST: usize = 14;

pub struct Skip<'k> {
    /// The offset and the symbol of each probe: as many as [`round_up`] gives, and more than `k`.
    pub probes: &'k [(u32, u8)],
    pub k: usize,
    pub text: &'k [u8],
    /// How many whole steps `text` has room for.
    pub steps: usize,
    pub lookahead: usize,
}

/// The least number of probes that there is a loop for, from `wanted` up.
pub fn round_up(wanted: usize) -> usize {
    [2, 3, 4, 6, 8, 11, MOST].into_iter().find(|&probes| probes >= wanted).unwrap_or(wanted)
}

impl Skip<'_> {
    /// The first step in which some window may match, or `steps`.
    pub fn run(self, level: Level) -> usize {
        match self.probes.len() {
            2 => level.run(With::<2>(self)),
            3 => level.run(With::<3>(self)),
            4 => level.run(With::<4>(self)),
            6 => level.run(With::<6>(self)),
            8 => level.run(With::<8>(self)),
            11 => level.run(With::<11>(self)),
            _ => level.run(With::<MOST>(self)),
        }
    }
}

struct With<'k, const PROBES: usize>(Skip<'k>);

impl<const PROBES: usize> Kernel for With<'_, PROBES> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let Skip { probes, k, text, steps, lookahead } = self.0;
        let mut columns: [&[[u8; STEP]]; PROBES] = [&[]; PROBES];
        let mut symbols = [simd.splat(0); PROBES];
        for probe in 0..PROBES {
            columns[probe] = &text[probes[probe].0 as usize..].as_chunks().0[..steps];
            symbols[probe] = simd.splat(probes[probe].1);
        }
        let needed = simd.splat((PROBES - k) as u8);
        #[allow(clippy::needless_range_loop, reason = "the index goes to every column")]
        for step in 0..steps {
            let mut best = simd.splat(0);
            for vector in 0..VECTORS {
                prefetch(text, lookahead + step * STEP + vector * LANES);
                let mut count = simd.splat(0);
                for probe in 0..PROBES {
                    count = simd.count_equal(
                        count,
                        simd.load(&columns[probe][step].as_chunks().0[vector]),
                        symbols[probe],
                    );
                }
                best = simd.max(best, count);
            }
            if simd.at_least(best, needed) != 0 {
                return step;
            }
        }
        steps
    }
}
