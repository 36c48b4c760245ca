//! Packs bases into [`Tile`]s, and turns tiles into rows of mismatch bits.

use bytemuck::{cast, cast_ref};

use crate::model::{Plane, Row, SymbolSet, Tile};
use crate::simd::{Kernel, LANES, Level, Simd, prefetch};

/// Packs the first [`Tile::BASES`] of `bases`. Any that are missing read as A.
pub fn pack(level: Level, bases: &[u8]) -> Tile {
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
pub fn load<S: Simd>(simd: S, row: &Row) -> S::Vector {
    simd.load(cast_ref(row))
}

/// The symbols of a tile that a set rejects, as masks of all ones or all zeros: A, C, T, G, then
/// the other symbols and N.
///
/// The other symbols count as rejected only if all of them are, so the rows made from this may lack
/// mismatches but never have too many.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Rejects([u8; 6]);

impl Rejects {
    pub fn of(set: &SymbolSet) -> Self {
        let accepts = |symbol: u8| set.contains(symbol.into());
        let others = set.narrowed().iter().any(|symbol| !b"ACGTN".contains(&symbol));
        Self(
            [accepts(b'A'), accepts(b'C'), accepts(b'T'), accepts(b'G'), others, accepts(b'N')]
                .map(|accepted| if accepted { 0 } else { u8::MAX }),
        )
    }

    pub fn is_one_base(self) -> bool {
        BASES.iter().any(|base| base.0[..4] == self.0[..4])
    }

    pub fn rejects_a_base(self) -> bool {
        self.0[..4] != [0; 4]
    }
}

/// The most rows that [`Expand`] can make: a lane borrows from at most the 63 after it.
pub const MOST_ROWS: usize = Tile::ROWS * 64;

/// The sets of single bases that take no other symbol, in the order of their codes.
const BASES: [Rejects; 4] = [
    Rejects([0, !0, !0, !0, !0, !0]),
    Rejects([!0, 0, !0, !0, !0, !0]),
    Rejects([!0, !0, 0, !0, !0, !0]),
    Rejects([!0, !0, !0, 0, !0, !0]),
];

/// The sets that have rows of mismatch bits. The first four are always A, C, T and G.
pub struct Sets(Vec<Rejects>);

impl Sets {
    pub fn new() -> Self {
        Self(BASES.into())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn index(&mut self, set: Rejects) -> usize {
        self.0.iter().position(|&known| known == set).unwrap_or_else(|| {
            self.0.push(set);
            self.0.len() - 1
        })
    }
}

/// Fills `out` with `rows` rows for each set: a bit is 1 where the set rejects the base. Rows past
/// the tile's 64 go on into the following lanes, and at last into `next`.
pub struct Expand<'k> {
    pub tile: &'k Tile,
    pub next: &'k Tile,
    pub sets: &'k Sets,
    pub rows: usize,
    pub out: &'k mut [Row],
}

impl Kernel for Expand<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        static NONE: Plane = [Row([0; 8]); Tile::ROWS];
        let Self { tile, next, sets, rows, out } = self;
        let (bases, others) = out.split_at_mut(BASES.len() * rows);
        let (a, rest) = bases.split_at_mut(rows);
        let (c, rest) = rest.split_at_mut(rows);
        let (t, g) = rest.split_at_mut(rows);
        let chunks = a
            .chunks_mut(Tile::ROWS)
            .zip(c.chunks_mut(Tile::ROWS))
            .zip(t.chunks_mut(Tile::ROWS))
            .zip(g.chunks_mut(Tile::ROWS));
        for (shift, (((a, c), t), g)) in chunks.enumerate() {
            let ones = simd.splat(u8::MAX);
            for ((((a, c), t), g), row) in a.iter_mut().zip(c).zip(t).zip(g).zip(0..Tile::ROWS) {
                let low = shifted(simd, &tile.bits[0][row], &next.bits[0][row], shift);
                let high = shifted(simd, &tile.bits[1][row], &next.bits[1][row], shift);
                *a = cast(simd.store(simd.or(low, high)));
                *c = cast(simd.store(simd.or(simd.xor(low, ones), high)));
                *t = cast(simd.store(simd.or(low, simd.xor(high, ones))));
                *g = cast(simd.store(simd.xor(simd.and(low, high), ones)));
            }
        }
        for (Rejects(masks), out) in sets.0[BASES.len()..].iter().zip(others.chunks_exact_mut(rows))
        {
            let [a, c, t, g] = [
                simd.splat(masks[0]),
                simd.splat(masks[1]),
                simd.splat(masks[2]),
                simd.splat(masks[3]),
            ];
            for (row, out) in out.iter_mut().enumerate() {
                let (low, high) = (
                    row_of(simd, &tile.bits[0], &next.bits[0], row),
                    row_of(simd, &tile.bits[1], &next.bits[1], row),
                );
                *out = cast(simd.store(simd.select(
                    high,
                    simd.select(low, g, t),
                    simd.select(low, c, a),
                )));
            }
        }
        if tile.ambiguous.is_none() && next.ambiguous.is_none() {
            return;
        }
        let [ambiguous, next_ambiguous] =
            [tile, next].map(|tile| tile.ambiguous.as_deref().unwrap_or(&NONE));
        for (Rejects(masks), out) in sets.0.iter().zip(out.chunks_exact_mut(rows)) {
            for (row, out) in out.iter_mut().enumerate() {
                let is_n = row_of(simd, &tile.bits[0], &next.bits[0], row);
                let rejected = simd.select(is_n, simd.splat(masks[5]), simd.splat(masks[4]));
                *out = cast(simd.store(simd.select(
                    row_of(simd, ambiguous, next_ambiguous, row),
                    rejected,
                    load(simd, out),
                )));
            }
        }
    }
}

/// Row 64 · s + r of a lane is row r of the lane s further on.
#[inline(always)]
fn row_of<S: Simd>(simd: S, plane: &Plane, next: &Plane, row: usize) -> S::Vector {
    shifted(simd, &plane[row % Tile::ROWS], &next[row % Tile::ROWS], row / Tile::ROWS)
}

#[inline(always)]
fn shifted<S: Simd>(simd: S, own: &Row, next: &Row, lanes: usize) -> S::Vector {
    let own = load(simd, own);
    if lanes == 0 {
        return own;
    }
    let following = simd.next_words(own, load(simd, next));
    simd.or(simd.words_right(own, lanes as u32), simd.words_left(following, 64 - lanes as u32))
}
