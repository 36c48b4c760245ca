//! The inner loop: bit-sliced mismatch counters for all the windows of a tile.

use bytemuck::cast;

use super::packing::load;
use crate::model::{Plane, Row, Tile};
use crate::simd::{Kernel, Level, Simd, prefetch};

/// Rows whose counters are kept in registers together.
pub const ROWS: usize = 4;

/// How many offsets are added between two checks.
#[inline(always)]
pub fn group_size(k: usize) -> usize {
    match k {
        ..4 => 4,
        4..32 => 8,
        _ => 16,
    }
}

/// One pattern against one tile. Each plane has the mismatch bits of one offset, for every window.
pub struct Count<'k> {
    pub locked: &'k [&'k Plane],
    /// Whole groups of them.
    pub counted: &'k [&'k Plane],
    pub k: usize,
    /// How many are added before the first check.
    pub lead: usize,
    /// The rows of a tile to come, which are fetched while this one is counted.
    pub coming: &'k [Row],
    /// Gets each row that has windows left, and those windows.
    pub found: &'k mut Vec<(usize, Row)>,
}

impl Count<'_> {
    /// Returns how many planes it added, summed over the steps.
    pub fn run(self, level: Level) -> usize {
        match self.k {
            ..4 => level.run(WithBits::<2>(self)),
            4..8 => level.run(WithBits::<3>(self)),
            8..16 => level.run(WithBits::<4>(self)),
            16..32 => level.run(WithBits::<5>(self)),
            32..128 => level.run(WithBits::<7>(self)),
            _ => level.run(WithBits::<12>(self)),
        }
    }
}

/// A counter has `BITS` bits, and starts so that mismatch k + 1 overflows it.
struct WithBits<'k, const BITS: usize>(Count<'k>);

impl<const BITS: usize> Kernel for WithBits<'_, BITS> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let Count { locked, counted, k, lead, coming, found } = self.0;
        let bias = ((1_usize << BITS) - 1).saturating_sub(k);
        let mut start = [simd.splat(0); BITS];
        for (bit, start) in start.iter_mut().enumerate() {
            *start = simd.splat(0_u8.wrapping_sub((bias >> bit & 1) as u8));
        }
        let group = group_size((1 << BITS) - 1);
        let mut added = 0;
        'steps: for step in 0..Tile::ROWS / ROWS {
            if !coming.is_empty() {
                (0..2 * ROWS).for_each(|line| prefetch(coming, 2 * ROWS * step + line));
            }
            let (mut counters, mut dead) = ([start; ROWS], [simd.splat(0); ROWS]);
            for plane in locked {
                for row in 0..ROWS {
                    dead[row] = simd.or(dead[row], load(simd, &plane[step * ROWS + row]));
                }
            }
            let mut done = 0;
            for planes in counted.chunks_exact(group) {
                for row in 0..ROWS {
                    let overflow =
                        add_group(simd, &mut counters[row], &planes[..group], step * ROWS + row);
                    dead[row] = simd.or(dead[row], overflow);
                }
                done += group;
                if done >= lead
                    && is_full(
                        simd,
                        simd.and(simd.and(dead[0], dead[1]), simd.and(dead[2], dead[3])),
                    )
                {
                    added += done;
                    continue 'steps;
                }
            }
            added += done;
            // Only copies leave the loop, so that `dead` itself can stay in registers.
            let dead: [Row; ROWS] = cast([
                simd.store(dead[0]),
                simd.store(dead[1]),
                simd.store(dead[2]),
                simd.store(dead[3]),
            ]);
            keep_survivors(step * ROWS, dead, found);
        }
        added
    }
}

#[cold]
#[inline(never)]
fn keep_survivors(first: usize, dead: [Row; ROWS], found: &mut Vec<(usize, Row)>) {
    found.extend((first..).zip(dead.map(|dead| Row(dead.0.map(|word| !word)))));
}

/// Adds one row of each plane of a group, and returns the overflow. Two carries of one weight are
/// added together, so that only one in the whole group has to ripple upwards (Harley and Seal).
#[inline(always)]
fn add_group<S: Simd, const BITS: usize>(
    simd: S,
    counter: &mut [S::Vector; BITS],
    planes: &[&Plane],
    row: usize,
) -> S::Vector {
    let (low, higher) = counter.split_at_mut(planes.len().ilog2() as usize);
    let mut carry = match planes.len() {
        4 => add_four(simd, low, planes, row),
        8 => add_eight(simd, low, planes, row),
        _ => {
            let (first, second) =
                (add_eight(simd, low, &planes[..8], row), add_eight(simd, low, &planes[8..], row));
            simd.add_bits(&mut low[3], first, second)
        }
    };
    for bit in higher {
        (*bit, carry) = (simd.xor(*bit, carry), simd.and(*bit, carry));
    }
    carry
}

#[inline(always)]
fn add_eight<S: Simd>(simd: S, low: &mut [S::Vector], planes: &[&Plane], row: usize) -> S::Vector {
    let (first, second) =
        (add_four(simd, low, &planes[..4], row), add_four(simd, low, &planes[4..], row));
    simd.add_bits(&mut low[2], first, second)
}

#[inline(always)]
fn add_four<S: Simd>(simd: S, low: &mut [S::Vector], planes: &[&Plane], row: usize) -> S::Vector {
    let first =
        simd.add_bits(&mut low[0], load(simd, &planes[0][row]), load(simd, &planes[1][row]));
    let second =
        simd.add_bits(&mut low[0], load(simd, &planes[2][row]), load(simd, &planes[3][row]));
    simd.add_bits(&mut low[1], first, second)
}

#[inline(always)]
fn is_full<S: Simd>(simd: S, bits: S::Vector) -> bool {
    simd.equal(bits, simd.splat(u8::MAX)) == u64::MAX
}
