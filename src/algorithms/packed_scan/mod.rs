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

mod counters;
mod packing;

use std::sync::{Mutex, OnceLock, PoisonError};

use counters::{Count, ROWS, group_size};
use packing::{Expand, MOST_ROWS, Rejects, Sets};

use super::{About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, Workload, costs};
use crate::model::{Block, CompiledPattern, Meter, Packed, Result, Row, Tile};
use crate::primitives::{Profile, Setup};
use crate::simd::{Level, prefetch, set_bits};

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
        let (mut sets, mut filters, mut span) = (Sets::new(), Vec::new(), 0);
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
        meter.reserve(size_of::<Row>() * rows * (sets.len() + 1))?;
        Ok(Box::new(Scanner { level: setup.level, filters, sets, rows, buffers: Mutex::default() }))
    }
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
    fn new(pattern: CompiledPattern<'a>, chances: &[(Rejects, f64)], sets: &mut Sets) -> Self {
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
        counted.sort_by_key(|&offset| !at(offset).0.is_one_base());
        // Each further set needs rows of its own, which do not pay for its last few offsets.
        let plain = counted.iter().take_while(|&&offset| at(offset).0.is_one_base()).count();
        if depth(&counted, UNLIKELY) <= plain {
            counted.truncate(plain);
        }
        counted.truncate(if counted.len() > k {
            depth(&counted, NEGLIGIBLE).next_multiple_of(group_size(k))
        } else {
            0
        });

        let mut probe = |&offset: &usize| (sets.index(at(offset).0) * MOST_ROWS + offset) as u32;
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
}

struct Scanner<'a> {
    level: Level,
    filters: Vec<Filter<'a>>,
    sets: Sets,
    /// How many rows of mismatch bits each set has.
    rows: usize,
    /// One for each thread that has been here. Clearing a new one would take as long as searching a tile.
    buffers: Mutex<Vec<Vec<Row>>>,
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
        let buffers = || self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffer = buffers()
            .pop()
            .unwrap_or_else(|| vec![Row::default(); self.rows * (self.sets.len() + 1)]);
        self.search_tiles(block, packed, &mut buffer, sink)?;
        buffers().push(buffer);
        Ok(())
    }
}

impl Scanner<'_> {
    fn search_tiles(
        &self,
        block: &Block,
        packed: Packed,
        mismatches: &mut [Row],
        sink: &mut Sink,
    ) -> Result<()> {
        // Past the last tile any will do: no window reaches there.
        let tile = |index: usize| {
            let index = index.min(packed.tiles.len() - 1);
            packed.tiles[index]
                .get_or_init(|| packing::pack(self.level, &packed.bases[index * Tile::BASES..]))
        };
        let (mut found, mut candidates, mut added, mut checked) = (Vec::new(), Vec::new(), 0, 0);
        for index in packed.block_offset / Tile::BASES
            ..(packed.block_offset + block.starts).div_ceil(Tile::BASES)
        {
            let (tile, next) = (tile(index), tile(index + 1));
            let mut coming = packed
                .tiles
                .get(index + 2)
                .and_then(OnceLock::get)
                .map(|tile| tile.bits.as_flattened());
            self.level.run(Expand {
                tile,
                next,
                sets: &self.sets,
                rows: self.rows,
                out: mismatches,
            });
            let mut planes = Vec::with_capacity(self.rows);
            for filter in &self.filters {
                planes.clear();
                planes.extend(
                    filter
                        .probes
                        .iter()
                        .map(|&probe| &mismatches[probe as usize..][..Tile::ROWS].as_chunks().0[0]),
                );
                let (locked, counted) = planes.split_at(filter.locks);
                let coming = coming.take().unwrap_or_default();
                let done = Count {
                    locked,
                    counted,
                    k: filter.pattern.k(),
                    lead: filter.lead,
                    coming,
                    found: &mut found,
                }
                .run(self.level);
                added += done;
                sink.meter.spend(100 + 6 * done)?;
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
        sink.meter.count("vector_comparisons", added * ROWS);
        sink.meter.count("candidates", checked + candidates.len());
        candidates.into_iter().try_for_each(|(pattern, start)| sink.verify(pattern, block, start))
    }
}
