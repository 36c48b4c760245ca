//! Gives each window one *bit* of a vector, and counts mismatches in bit-sliced counters.
//!
//! ```text
//! for each tile of 32,768 bases (see `model::Tile`):
//!     for each set of bases that the patterns use: make its rows of mismatch bits
//!     for each pattern, and each 4 rows of 512 windows:
//!         add the rows of its offsets with carry-save adders, 4 or 8 offsets at a time
//!         stop when every counter has overflowed; else check the windows that are left
//! ```
//!
//! An adder is two instructions on AVX-512, so an offset costs about one cycle for 512 windows,
//! whatever set it accepts. Many patterns share a tile while it is in the first-level cache. Time
//! O(nm / 512), and about O(nk / 512) on text unlike the pattern. The counters are those of
//! Baeza-Yates and Gonnet, "A new approach to text searching", 1992, turned on their side.
//!
//! ```
//! # use kmismatch::{Alphabet, Engine, Query, Text};
//! let mut query = Query::new("GATNACA", 1);
//! query.algorithm = Some("packed_scan".into());
//! assert_eq!(Engine::new().search(&Text::parse("CCGATTAGACC", Alphabet::Dna)?, &query)?.count, 1);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use std::sync::OnceLock;

use bytemuck::cast;

use super::{About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, Workload, costs};
use crate::model::{Block, CompiledPattern, Meter, Packed, Result, Row, Tile};
use crate::primitives::packing::{self, MOST_ROWS, Rejects, load};
use crate::primitives::{Profile, Setup};
use crate::simd::{Kernel, Level, Simd, prefetch, set_bits};

/// Rows whose counters are kept in registers together.
const ROWS: usize = 4;
/// A window this unlikely to survive makes one step in ten go on past its first check.
const UNLIKELY: f64 = 0.1 / (ROWS * 512) as f64;
/// Once survivors are this rare, checking them costs less than one more offset.
const NEGLIGIBLE: f64 = 2e-6;
/// More locked offsets than this would rule out nothing more.
const MOST_LOCKS: usize = 12;
/// Candidates wait in a batch while their bytes are being fetched.
const BATCH: usize = 32;

pub struct PackedScan;

impl Algorithm for PackedScan {
    fn about(&self) -> &'static About {
        &About {
            name: "packed_scan",
            summary: "Counts mismatches of 512 windows at once, in bit-sliced counters over two-bit DNA.",
            complexity: "O(nm / 512), less with early exit",
            reference: "Baeza-Yates and Gonnet, A new approach to text searching, 1992",
            supports: Supports { any_alphabet: false, ..Supports::EVERYTHING },
        }
    }

    fn cost(&self, workload: &Workload, setup: &Setup) -> Option<Cost> {
        let k = workload.pattern.k();
        let [first, all] =
            [UNLIKELY, NEGLIGIBLE].map(|unlikely| workload.depth_in_order(unlikely).min(MOST_ROWS));
        let survivors = if all >= MOST_ROWS { 1.0 } else { workload.density };
        let offsets =
            workload.expected_depth(first.next_multiple_of(group_size(k)), all, ROWS * 512);
        let per_offset = if all <= Tile::ROWS {
            costs::PACKED_OFFSET
        } else {
            costs::PACKED_OFFSET_BEYOND_CACHE
        };
        let packing = if setup.is_packed { 0.0 } else { costs::PACKING };
        Some(Cost {
            prepare: costs::PACKED_PREPARE * (all + 20) as f64,
            search: setup.vector_cost(offsets * per_offset)
                + survivors * costs::verification(workload),
            pass: setup.vector_cost(packing + costs::PACKED_ROW * (Tile::ROWS + all) as f64),
        })
    }

    fn bytes_per_symbol(&self) -> usize {
        1
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        let (mut sets, mut filters, mut span) = (Vec::new(), Vec::new(), 0);
        let chances: Vec<_> = patterns[0]
            .set
            .sets()
            .iter()
            .map(|set| (Rejects::of(set), setup.profile.chance(set)))
            .collect();
        for pattern in patterns {
            let filter = Filter::new(pattern, &chances, &mut sets);
            span = span.max(filter.span);
            meter.reserve(size_of::<Filter>() + size_of::<u32>() * (filter.probes.len() + 8))?;
            meter.spend(50 * filter.span)?;
            filters.push(filter);
        }
        // An odd number keeps the sets' rows from falling on the same lines of the cache.
        let rows = (Tile::ROWS + span.max(1) - 1).min(MOST_ROWS - 1) | 1;
        filters.iter_mut().for_each(|filter| filter.resolve(rows, sets.len()));
        meter.reserve(size_of::<Row>() * rows * (sets.len() + 4))?;
        Ok(Box::new(Scanner { level: setup.level, filters, sets, rows }))
    }
}

/// How many offsets are added between two checks.
fn group_size(k: usize) -> usize {
    if k < 4 { 4 } else { 8 }
}

/// The offsets of one pattern that rule out nearly all windows.
struct Filter<'a> {
    pattern: CompiledPattern<'a>,
    /// Each is the row for a tile's first windows, among the rows of all sets. The locked come first.
    probes: Vec<u32>,
    locks: usize,
    /// How many of the others run before the first check.
    lead: usize,
    /// The offsets lie below this.
    span: usize,
}

impl<'a> Filter<'a> {
    /// Adds the sets that it uses to `sets`. Until [`Self::resolve`], each has [`MOST_ROWS`] rows.
    fn new(
        pattern: CompiledPattern<'a>,
        chances: &[(Rejects, f64)],
        sets: &mut Vec<Rejects>,
    ) -> Self {
        let k = pattern.k();
        let at = |offset: usize| chances[pattern.cells()[offset] as usize];
        let useful =
            |offset: &usize| *offset < MOST_ROWS - Tile::ROWS && at(*offset).0.rejects_a_base();
        let locked: Vec<_> = pattern
            .locked()
            .iter()
            .map(|&offset| offset as usize)
            .filter(|offset| *offset < Tile::ROWS && useful(offset))
            .take(MOST_LOCKS)
            .collect();
        let luck: f64 = locked.iter().map(|&offset| at(offset).1).product();
        let depth = |offsets: &[usize], unlikely: f64| {
            Profile::depth(
                offsets.iter().map(|&offset| at(offset).1),
                k,
                (unlikely / luck).min(0.05),
            )
        };

        // The shortest prefix that is enough; within it, the offsets that reject most come first.
        let mut counted: Vec<_> = (0..pattern.len().min(MOST_ROWS))
            .filter(|offset| useful(offset) && !locked.contains(offset))
            .collect();
        counted.truncate(depth(&counted, NEGLIGIBLE).next_multiple_of(group_size(k)));
        counted.sort_by_key(|&offset| (at(offset).1 * 2.5) as u8);
        counted.truncate(if counted.len() > k {
            depth(&counted, NEGLIGIBLE).next_multiple_of(group_size(k))
        } else {
            0
        });

        let mut probe = |&offset: &usize| {
            let set = sets.iter().position(|&set| set == at(offset).0).unwrap_or_else(|| {
                sets.push(at(offset).0);
                sets.len() - 1
            });
            (set * MOST_ROWS + offset) as u32
        };
        Self {
            pattern,
            probes: locked.iter().chain(&counted).map(&mut probe).collect(),
            locks: locked.len(),
            lead: depth(&counted, UNLIKELY),
            span: locked.iter().chain(&counted).max().map_or(0, |last| last + 1),
        }
    }

    /// Gives each set `rows` rows, and fills the last group with the rows of zeros that follow them.
    fn resolve(&mut self, rows: usize, sets: usize) {
        self.probes.iter_mut().for_each(|probe| {
            *probe = *probe / MOST_ROWS as u32 * rows as u32 + *probe % MOST_ROWS as u32
        });
        let counted =
            (self.probes.len() - self.locks).next_multiple_of(group_size(self.pattern.k()));
        self.probes.resize(self.locks + counted, (sets * rows) as u32);
    }

    /// Calls `found` with each row of a tile that has windows left, and those windows. Returns how
    /// many probes it made. A counter has `BITS` bits and starts so that mismatch k + 1 overflows it.
    #[inline(always)]
    fn run<S: Simd, const BITS: usize>(
        &self,
        simd: S,
        mismatches: &[Row],
        found: &mut Vec<(usize, Row)>,
    ) -> usize {
        let (locks, counted) = self.probes.split_at(self.locks);
        let bias = ((1_usize << BITS) - 1).saturating_sub(self.pattern.k());
        let mut start = [simd.splat(0); BITS];
        for (bit, start) in start.iter_mut().enumerate() {
            *start = simd.splat(0_u8.wrapping_sub((bias >> bit & 1) as u8));
        }
        let mut probes = 0;
        'rows: for first in (0..Tile::ROWS).step_by(ROWS) {
            let mismatches = &mismatches[first..];
            let (mut counters, mut dead) = ([start; ROWS], [simd.splat(0); ROWS]);
            for &lock in locks {
                for (dead, row) in dead.iter_mut().zip(&mismatches[lock as usize..][..ROWS]) {
                    *dead = simd.or(*dead, load(simd, row));
                }
            }
            let mut done = 0;
            for group in counted.chunks_exact(if BITS == 2 { 4 } else { 8 }) {
                let mut carries = add_four(simd, &mut counters, mismatches, &group[..4]);
                if BITS > 2 {
                    let more = add_four(simd, &mut counters, mismatches, &group[4..]);
                    for row in 0..ROWS {
                        let (fours, higher) = counters[row][2..].split_at_mut(1);
                        carries[row] = add(simd, &mut fours[0], carries[row], more[row]);
                        for bit in higher {
                            (*bit, carries[row]) =
                                (simd.xor(*bit, carries[row]), simd.and(*bit, carries[row]));
                        }
                    }
                }
                for row in 0..ROWS {
                    dead[row] = simd.or(dead[row], carries[row]);
                }
                done += group.len();
                if done >= self.lead
                    && is_full(
                        simd,
                        simd.and(simd.and(dead[0], dead[1]), simd.and(dead[2], dead[3])),
                    )
                {
                    probes += done;
                    continue 'rows;
                }
            }
            probes += done;
            for (row, dead) in dead.into_iter().enumerate() {
                if !is_full(simd, dead) {
                    found
                        .push((first + row, cast(simd.store(simd.xor(dead, simd.splat(u8::MAX))))));
                }
            }
        }
        probes
    }
}

/// A carry-save adder: adds two bits to `sum`, and returns the carry.
#[inline(always)]
fn add<S: Simd>(simd: S, sum: &mut S::Vector, a: S::Vector, b: S::Vector) -> S::Vector {
    let carry = simd.majority(*sum, a, b);
    *sum = simd.xor3(*sum, a, b);
    carry
}

/// Adds the rows of four probes to the counters' two lowest bits, and returns the carries.
#[inline(always)]
fn add_four<S: Simd, const BITS: usize>(
    simd: S,
    counters: &mut [[S::Vector; BITS]; ROWS],
    mismatches: &[Row],
    probes: &[u32],
) -> [S::Vector; ROWS] {
    let rows = |probe: usize| &mismatches[probes[probe] as usize..probes[probe] as usize + ROWS];
    let (a, b, c, d) = (rows(0), rows(1), rows(2), rows(3));
    let mut carries = [simd.splat(0); ROWS];
    for row in 0..ROWS {
        let first = add(simd, &mut counters[row][0], load(simd, &a[row]), load(simd, &b[row]));
        let second = add(simd, &mut counters[row][0], load(simd, &c[row]), load(simd, &d[row]));
        carries[row] = add(simd, &mut counters[row][1], first, second);
    }
    carries
}

#[inline(always)]
fn is_full<S: Simd>(simd: S, bits: S::Vector) -> bool {
    simd.equal(bits, simd.splat(u8::MAX)) == u64::MAX
}

struct Scanner<'a> {
    level: Level,
    filters: Vec<Filter<'a>>,
    sets: Vec<Rejects>,
    /// How many rows of mismatch bits each set has.
    rows: usize,
}

impl Matcher for Scanner<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        // A text that keeps no tiles has them made for this block alone.
        let own: Vec<_> =
            (0..if block.packed.is_some() { 0 } else { block.bytes.len().div_ceil(Tile::BASES) })
                .map(|_| OnceLock::new())
                .collect();
        let packed =
            block.packed.unwrap_or(Packed { tiles: &own, bases: block.bytes, block_offset: 0 });
        self.level.run(Search { scanner: self, block, packed, sink })
    }
}

struct Search<'k, 's, 'm> {
    scanner: &'k Scanner<'k>,
    block: &'k Block<'k>,
    packed: Packed<'k>,
    sink: &'k mut Sink<'s, 'm>,
}

impl Kernel for Search<'_, '_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Result<()> {
        let Self { scanner: Scanner { level, filters, sets, rows }, block, packed, sink } = self;
        // Past the last tile any will do: no window reaches there.
        let tile = |index: usize| {
            let index = index.min(packed.tiles.len() - 1);
            packed.tiles[index]
                .get_or_init(|| packing::pack(*level, &packed.bases[index * Tile::BASES..]))
        };
        let mut buffer = vec![Row::default(); rows * (sets.len() + 4)];
        let (scratch, mismatches) = buffer.split_at_mut(3 * rows);
        let (mut found, mut candidates, mut probes, mut checked) = (Vec::new(), Vec::new(), 0, 0);

        for index in packed.block_offset / Tile::BASES
            ..(packed.block_offset + block.starts).div_ceil(Tile::BASES)
        {
            packing::expand(simd, tile(index), tile(index + 1), sets, scratch, mismatches);
            if let Some(coming) = packed.tiles.get(index + 2).and_then(OnceLock::get) {
                (0..2 * Tile::ROWS).for_each(|row| prefetch(coming.bits.as_flattened(), row));
            }
            for filter in filters {
                let done = match filter.pattern.k() {
                    ..4 => filter.run::<S, 2>(simd, mismatches, &mut found),
                    4..8 => filter.run::<S, 3>(simd, mismatches, &mut found),
                    8..32 => filter.run::<S, 5>(simd, mismatches, &mut found),
                    32..128 => filter.run::<S, 7>(simd, mismatches, &mut found),
                    _ => filter.run::<S, 12>(simd, mismatches, &mut found),
                };
                probes += done;
                sink.meter.spend(100 + 3 * done)?;
                for (row, Row(words)) in found.drain(..) {
                    let lanes = (0..)
                        .zip(words)
                        .flat_map(|(word, bits)| set_bits(bits).map(move |bit| 64 * word + bit));
                    let starts = lanes.map(|lane| {
                        (index * Tile::BASES + lane * Tile::ROWS + row)
                            .wrapping_sub(packed.block_offset)
                    });
                    for start in starts.filter(|&start| start < block.windows(filter.pattern.len()))
                    {
                        prefetch(block.bytes, start);
                        candidates.push((filter.pattern, start));
                    }
                    if candidates.len() >= BATCH {
                        checked += candidates.len();
                        candidates
                            .drain(..)
                            .try_for_each(|(pattern, start)| sink.verify(pattern, block, start))?;
                    }
                }
            }
        }
        sink.meter.count("vector_comparisons", probes * ROWS);
        sink.meter.count("candidates", checked + candidates.len());
        candidates.into_iter().try_for_each(|(pattern, start)| sink.verify(pattern, block, start))
    }
}
