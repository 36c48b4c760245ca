//! Packs bases into [`Tile`]s, and turns tiles into rows of mismatch bits.

use bytemuck::{cast, cast_ref};

use crate::model::{Plane, Row, SymbolSet, Tile};
use crate::simd::{Kernel, LANES, Level, Simd, prefetch};

/// Packs the first [`Tile::BASES`] of `bases`. Any that are missing read as A.
pub(crate) fn pack(level: Level, bases: &[u8]) -> Tile {
    if let Some(bases) = bases.first_chunk() {
        return level.run(Pack(bases));
    }
    let mut padded = bases.to_vec();
    padded.resize(Tile::BASES, b'A');
    pack(level, &padded)
}

struct Pack<'a>(&'a [u8; Tile::BASES]);

impl Kernel for Pack<'_> {
    type Output = Tile;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Tile {
        // The four bases differ in their low nibble, and bits 1 and 2 of their ASCII are their codes.
        const BY_NIBBLE: &[u8; 16] = b"\0A\0CT\0\0G\0\0\0\0\0\0\0\0";
        let mut bits = Box::new([[Row::default(); Tile::ROWS]; 2]);
        let mut ambiguous: Option<Box<Plane>> = None;
        for (lane, bases) in self.0.as_chunks::<LANES>().0.iter().enumerate() {
            prefetch(bases, 2 * Tile::BASES);
            let (word, bit, bases) = (lane / 64, lane % 64, simd.load(bases));
            let mut low = simd.equal(simd.and(bases, simd.splat(2)), simd.splat(2));
            let others =
                !simd.equal(simd.lookup(BY_NIBBLE, simd.and(bases, simd.splat(0x0f))), bases);
            if others != 0 {
                ambiguous.get_or_insert_with(|| Box::new([Row::default(); Tile::ROWS]))[bit].0
                    [word] = others;
                low = low & !others | simd.equal(bases, simd.splat(b'N'));
            }
            bits[0][bit].0[word] = low;
            bits[1][bit].0[word] = simd.equal(simd.and(bases, simd.splat(4)), simd.splat(4));
        }
        for plane in bits.iter_mut().chain(ambiguous.as_deref_mut()) {
            transpose(simd, plane);
        }
        Tile { bits, ambiguous }
    }
}

/// Transposes the eight 64 × 64 bit matrices of a plane, by swapping ever smaller quarters.
#[inline(always)]
fn transpose<S: Simd>(simd: S, plane: &mut Plane) {
    for size in [32, 16, 8, 4, 2, 1] {
        let low_halves = simd.load(&cast([u64::MAX / ((1 << size) + 1); 8]));
        for rows in plane.chunks_exact_mut(2 * size) {
            let (upper, lower) = rows.split_at_mut(size);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let (a, b) = (load(simd, upper), load(simd, lower));
                *upper =
                    cast(simd.store(simd.select(low_halves, a, simd.words_left(b, size as u32))));
                *lower =
                    cast(simd.store(simd.select(low_halves, simd.words_right(a, size as u32), b)));
            }
        }
    }
}

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, row: &Row) -> S::Vector {
    simd.load(cast_ref(row))
}

/// The symbols of a tile that a set rejects, as masks of all ones or all zeros: A, C, T, G, then
/// the other symbols and N.
///
/// The other symbols count as rejected only if all of them are, so the rows made from this may lack
/// mismatches but never have too many.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Rejects([u8; 6]);

impl Rejects {
    pub fn of(set: &SymbolSet) -> Self {
        let accepts = |symbol: u8| set.contains(symbol.into());
        let others = set.narrowed().iter().any(|symbol| !b"ACGTN".contains(&symbol));
        Self(
            [accepts(b'A'), accepts(b'C'), accepts(b'T'), accepts(b'G'), others, accepts(b'N')]
                .map(|accepted| if accepted { 0 } else { u8::MAX }),
        )
    }

    pub fn rejects_a_base(self) -> bool {
        self.0[..4] != [0; 4]
    }
}

/// The most rows that [`expand`] can make: a lane borrows from at most the 63 after it.
pub(crate) const MOST_ROWS: usize = Tile::ROWS * 64;

/// Fills `out` with the same number of rows for each of `sets`: a bit is 1 where the set rejects
/// the base. Rows past the tile's 64 go on into the following lanes, and at last into `next`.
/// `scratch` must hold three times that number of rows.
#[inline(always)]
pub(crate) fn expand<S: Simd>(
    simd: S,
    tile: &Tile,
    next: &Tile,
    sets: &[Rejects],
    scratch: &mut [Row],
    out: &mut [Row],
) {
    static NONE: Plane = [Row([0; 8]); Tile::ROWS];
    let rows = scratch.len() / 3;
    let (low, rest) = scratch.split_at_mut(rows);
    let (high, ambiguous) = rest.split_at_mut(rows);
    let is_plain = tile.ambiguous.is_none() && next.ambiguous.is_none();
    continue_lanes(simd, &tile.bits[0], &next.bits[0], low);
    continue_lanes(simd, &tile.bits[1], &next.bits[1], high);
    if !is_plain {
        continue_lanes(
            simd,
            tile.ambiguous.as_deref().unwrap_or(&NONE),
            next.ambiguous.as_deref().unwrap_or(&NONE),
            ambiguous,
        );
    }
    for (Rejects(masks), out) in sets.iter().zip(out.chunks_exact_mut(rows)) {
        let [a, c, t, g] = [
            simd.splat(masks[0]),
            simd.splat(masks[1]),
            simd.splat(masks[2]),
            simd.splat(masks[3]),
        ];
        for ((out, low), high) in out.iter_mut().zip(&*low).zip(&*high) {
            let (low, high) = (load(simd, low), load(simd, high));
            *out =
                cast(simd.store(simd.select(high, simd.select(low, g, t), simd.select(low, c, a))));
        }
        if !is_plain {
            for ((out, low), ambiguous) in out.iter_mut().zip(&*low).zip(&*ambiguous) {
                let rejected =
                    simd.select(load(simd, low), simd.splat(masks[5]), simd.splat(masks[4]));
                *out =
                    cast(simd.store(simd.select(load(simd, ambiguous), rejected, load(simd, out))));
            }
        }
    }
}

/// Row 64 · s + r of a lane is row r of the lane s further on.
#[inline(always)]
fn continue_lanes<S: Simd>(simd: S, plane: &Plane, next: &Plane, out: &mut [Row]) {
    let (own, borrowed) = out.split_at_mut(Tile::ROWS);
    for (out, row) in own.iter_mut().zip(plane) {
        *out = cast(simd.store(load(simd, row)));
    }
    for (shift, out) in (1..).zip(borrowed.chunks_mut(Tile::ROWS)) {
        for ((out, row), next) in out.iter_mut().zip(plane).zip(next) {
            let (row, following) =
                (load(simd, row), simd.next_words(load(simd, row), load(simd, next)));
            *out = cast(simd.store(
                simd.or(simd.words_right(row, shift), simd.words_left(following, 64 - shift)),
            ));
        }
    }
}
