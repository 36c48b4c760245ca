//! Searches for all patterns in one pass, through a table of their seeds.
//!
//! Cut p pieces from a pattern and give each a radius r, so that the r + 1 add up to k + 1. A match
//! then has some piece within its radius. The table holds every piece with all its neighbours
//! within that radius, and each q-gram of the text is looked up once. An entry also holds 16 nearby
//! symbols of its pattern at two bits each, so that an XOR and a count of bits dismiss nearly every
//! false candidate. A match is reported from its first piece that is within its radius. Time
//! O(n + candidates). Navarro and Baeza-Yates, "A hybrid indexing method for approximate string
//! matching", 2000, with the index on the patterns' side.
//!
//! ```
//! # use kmismatch::{Engine, Pattern, Query, Text};
//! let mut query = Query::many(["monday", "friday", "sunday"].map(Pattern::new), 1);
//! query.algorithm = Some("seed_index".into());
//! assert_eq!(Engine::new().search(&Text::unicode("from mondey to fryday"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

mod digits;
mod seeds;

use std::ops::Range;

use digits::{DigitText, Digits};
use seeds::{Piece, Seeder};

use super::jokers::Jokers;
use super::{About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, Workload, costs};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{SeedTable, Setup};
use crate::simd::{Kernel, Level, Simd, prefetch};

/// Places are looked up in batches, so that their cache misses overlap.
const BATCH: usize = 512;
/// Few buckets have more entries than this.
const USUAL_BUCKET: usize = 8;
/// Symbols of a pattern in an entry.
const CONTEXT: usize = 16;

pub struct SeedIndex;

impl Algorithm for SeedIndex {
    fn about(&self) -> &'static About {
        &About {
            name: "seed_index",
            summary: "Looks each q-gram of the text up in one table of all the patterns' pieces and their neighbours.",
            complexity: "O(n + candidates), O(nm) at worst",
            reference: "Navarro and Baeza-Yates, A hybrid indexing method for approximate string matching, 2000",
            supports: Supports::EVERYTHING,
        }
    }

    fn cost(&self, workload: &Workload, setup: &Setup) -> Option<Cost> {
        let pattern = workload.pattern;
        if costs::SEED_PROBE * setup.profile.len as f64 + costs::CLOSER_LOOK > workload.to_beat {
            return None;
        }
        let digits = Digits::new(pattern.set, &setup.profile);
        let (_, mut cost) = Seeder::new(&digits, workload.count, setup).cheapest(pattern);
        cost.search += workload.density
            * (costs::verification(workload) + 2.0 * costs::CANDIDATE * (pattern.k() + 1) as f64);
        Some(workload.with_jokers(cost, setup))
    }

    fn bytes_per_symbol(&self) -> usize {
        10
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        let digits = Digits::new(patterns[0].set, &setup.profile);
        let seeder = Seeder::new(&digits, patterns.len(), setup);
        let mut indexes = Vec::new();
        for (q, pieces) in seeder.cut(&patterns, meter)? {
            let hasher =
                Hasher::new(q, digits.bits, pieces.iter().map(|piece| piece.seeds as usize).sum());
            let table = SeedTable::new(hasher.capacity, hasher.hash_bits, meter, |add| {
                let mut batch = Vec::new();
                for (id, piece) in (0..).zip(&pieces) {
                    let pattern = patterns[piece.pattern as usize];
                    let entry = Entry::new(
                        id,
                        pattern,
                        piece.offset as usize..piece.offset as usize + q,
                        &digits,
                    );
                    batch.clear();
                    seeder.neighbours(pattern, piece, q, &mut |key, spent| {
                        let hash = hasher.hash(key);
                        batch.push((
                            hash,
                            Entry {
                                budget: entry.budget - spent,
                                check: hasher.check(hash),
                                ..entry
                            },
                        ));
                    });
                    hasher.merge_collisions(&mut batch);
                    add(&batch)?;
                }
                Ok(())
            })?;
            indexes.push(Index { q, hasher, pieces, table });
        }
        Ok(Box::new(Searcher { patterns, digits, indexes, level: setup.level }))
    }
}

/// From the digits of a q-gram to its place in a table.
#[derive(Clone, Copy)]
struct Hasher {
    capacity: usize,
    hash_bits: u32,
    check_shift: u32,
    factor: u64,
}

impl Hasher {
    fn new(q: usize, digit_bits: u32, capacity: usize) -> Self {
        let key_bits = q as u32 * digit_bits;
        let check_shift = 64 - u16::BITS - SeedTable::<Entry>::bucket_bits(capacity, key_bits);
        // An odd factor maps the keys one to one onto the top bits, and pushes older digits out.
        Self {
            capacity,
            hash_bits: key_bits,
            check_shift,
            factor: 0x9e37_79b9_7f4a_7c15_u64.checked_shl(64 - key_bits).unwrap_or(0),
        }
    }

    #[inline(always)]
    fn hash(&self, key: u64) -> u64 {
        key.wrapping_mul(self.factor)
    }

    /// The bits just below those that choose the bucket.
    #[inline(always)]
    fn check(&self, hash: u64) -> u16 {
        (hash >> self.check_shift) as u16
    }

    /// Two neighbours of a piece that agree in bucket and check would report a match twice, so they
    /// become one entry with the larger budget. With short keys that cannot happen.
    fn merge_collisions(&self, seeds: &mut Vec<(u64, Entry)>) {
        if self.hash_bits > 64 - self.check_shift {
            seeds.sort_unstable_by_key(|&(hash, entry)| {
                (hash >> self.check_shift, u8::MAX - entry.budget)
            });
            seeds.dedup_by_key(|(hash, _)| *hash >> self.check_shift);
        }
    }
}

/// One seed of one piece.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// Two bits for each symbol of the context, and in `care` the lower one for those that count.
    context: u32,
    care: u32,
    piece: u32,
    /// Where the context starts, relative to the piece.
    shift: i8,
    /// The most mismatches that the context may have.
    budget: u8,
    /// Tells this seed from most others in its bucket.
    check: u16,
}

impl Entry {
    fn new(piece: u32, pattern: CompiledPattern, offsets: Range<usize>, digits: &Digits) -> Self {
        let (before, after) = (offsets.start, pattern.len() - offsets.end);
        let start = if before > after { before.saturating_sub(CONTEXT) } else { offsets.end };
        let (mut context, mut care) = (0, 0);
        for offset in
            (start..pattern.len().min(start + CONTEXT)).filter(|offset| !offsets.contains(offset))
        {
            if let [digit] = digits.accepted(pattern, offset) {
                context |= u32::from(digit & 3) << (2 * (offset - start));
                care |= 1 << (2 * (offset - start));
            }
        }
        let shift = (start as isize - offsets.start as isize) as i8;
        Self { context, care, piece, shift, budget: pattern.k().min(2 * CONTEXT) as u8, check: 0 }
    }
}

/// The seeds of all pieces of one length.
struct Index {
    q: usize,
    hasher: Hasher,
    /// Those of one pattern follow one another.
    pieces: Vec<Piece>,
    table: SeedTable<Entry>,
}

struct Searcher<'a> {
    patterns: Vec<CompiledPattern<'a>>,
    digits: Digits,
    indexes: Vec<Index>,
    level: Level,
}

impl Matcher for Searcher<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let jokers = Jokers::search(&self.patterns, block, sink)?;
        let text = self.digits.text(block.bytes);
        let pass = |index| Pass { searcher: self, index, block, text: &text, jokers: &jokers };
        self.indexes.iter().try_for_each(|index| self.level.run((pass(index), &mut *sink)))
    }
}

/// One index against one block.
struct Pass<'k> {
    searcher: &'k Searcher<'k>,
    index: &'k Index,
    block: &'k Block<'k>,
    text: &'k DigitText,
    jokers: &'k Jokers,
}

/// It uses no vectors, but as a kernel it may count bits and shift in one instruction each.
impl Kernel for (Pass<'_>, &mut Sink<'_, '_>) {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, _simd: S) -> Result<()> {
        let (pass, sink) = self;
        let Index { q, hasher, ref table, .. } = *pass.index;
        let (digits, bits) = (&pass.text.digits, pass.searcher.digits.bits);
        // With q = 0 the key is always 0, and every window is a candidate.
        let lead = q.saturating_sub(1).min(digits.len());
        let mut key = digits[..lead].iter().fold(0, |key, &digit| key << bits | u64::from(digit));
        let (mut found, mut met) = ([(0, 0); BATCH], vec![0_u64; BATCH * USUAL_BUCKET]);
        let (mut entries, mut candidates) = (0, 0);

        for (batch, digits) in digits[lead..].chunks(BATCH).enumerate() {
            let mut count = 0;
            for (place, &digit) in (batch * BATCH..).zip(digits) {
                key = key << bits | u64::from(digit);
                found[count % BATCH] = (place, hasher.hash(key));
                count += usize::from(table.may_contain(hasher.hash(key)));
            }
            found[..count].iter().for_each(|&(_, hash)| table.prefetch(hash));

            // A loop over each bucket would mispredict its end. So the first entries of all buckets
            // are listed without a branch, each with its slot in `found`, and tried in one loop.
            let mut listed = 0;
            for (slot, &(place, hash)) in found[..count].iter().enumerate() {
                let bucket = table.bucket(hash);
                prefetch(&table.entries, bucket.start);
                prefetch(&table.entries, bucket.end.wrapping_sub(1));
                let first = (slot as u64) << 32 | bucket.start as u64;
                met[listed..listed + USUAL_BUCKET].copy_from_slice(&std::array::from_fn::<
                    _,
                    USUAL_BUCKET,
                    _,
                >(|next| {
                    first + next as u64
                }));
                listed += bucket.len().min(USUAL_BUCKET);
                entries += bucket.len();
                if bucket.len() > USUAL_BUCKET {
                    sink.meter.spend(8 * bucket.len())?;
                    for index in bucket.skip(USUAL_BUCKET) {
                        candidates += pass.try_entry(index, (place, hash), sink)?;
                    }
                }
            }
            for &item in &met[..listed] {
                candidates += pass.try_entry(
                    item as u32 as usize,
                    found[(item >> 32) as usize % BATCH],
                    sink,
                )?;
            }
            sink.meter.spend(4 * BATCH + 8 * listed)?;
        }
        sink.meter.count("probes", digits.len() - lead);
        sink.meter.count("seeds_found", entries);
        sink.meter.count("candidates", candidates);
        Ok(())
    }
}

impl Pass<'_> {
    /// Compares an entry's context with the text's, and checks the window if they are close. Returns
    /// 1 if they were.
    #[inline(always)]
    fn try_entry(
        &self,
        index: usize,
        (place, hash): (usize, u64),
        sink: &mut Sink,
    ) -> Result<usize> {
        let entry = &self.index.table.entries[index];
        let differing = self.text.context(place, entry.shift) ^ entry.context;
        let mismatches = ((differing | differing >> 1) & entry.care).count_ones();
        if mismatches > entry.budget.into() || entry.check != self.index.hasher.check(hash) {
            return Ok(0);
        }
        self.check(place, entry.piece as usize, sink).map(|()| 1)
    }

    /// Reports the window that has the piece `id` at `place`, if it matches and that piece is the
    /// first within its radius.
    #[inline(never)]
    fn check(&self, place: usize, id: usize, sink: &mut Sink) -> Result<()> {
        let (Index { q, pieces, .. }, block) = (self.index, self.block);
        let piece = &pieces[id];
        let (pattern, start) = (
            self.searcher.patterns[piece.pattern as usize],
            place.wrapping_sub(piece.offset as usize),
        );
        let mut compared = 0;
        let mut is_near = |piece: &Piece| {
            compared += 8;
            let offsets = piece.offset as usize..piece.offset as usize + q;
            pattern.within(block, start, offsets, piece.radius.into(), &mut compared).is_some()
        };
        let mut earlier =
            pieces[..id].iter().rev().take_while(|earlier| earlier.pattern == piece.pattern);
        let is_first =
            start < block.windows(pattern.len()) && is_near(piece) && !earlier.any(is_near);
        sink.meter.spend(50 + compared)?;
        if is_first && !self.jokers.cover(start, pattern.len()) {
            sink.verify(pattern, block, start)
        } else {
            Ok(())
        }
    }
}
