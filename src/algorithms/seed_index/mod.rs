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
mod index;
mod seeds;

use digits::{DigitText, Digits, word_at};
use index::Index;
use seeds::{Piece, Seeder, VOTERS};

use super::jokers::Jokers;
use super::{About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, Workload, costs};
use crate::model::{Block, CompiledPattern, Control, Meter, Result};
use crate::primitives::Setup;
use crate::simd::{Kernel, Level, Simd, set_bits};

/// Places are looked up so many at a time, with a bit of one word for each.
const BATCH: usize = u64::BITS as usize;
/// So many entries are left waiting, which gives their fetches time to finish.
const AHEAD: usize = 24;
/// The most entries that wait. A power of two, above `AHEAD + BATCH`.
const QUEUE: usize = 128;
/// An estimate cannot be interrupted. For a longer pattern it would take many milliseconds.
const LONGEST_PLANNED: usize = 4096;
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
        if pattern.len() > LONGEST_PLANNED
            || costs::SEED_PROBE * setup.profile.len as f64 + costs::CLOSER_LOOK > workload.to_beat
        {
            return None;
        }
        let digits = Digits::new(pattern.set, &setup.profile);
        let seeder = Seeder::new(&digits, workload.count, setup);
        let (_, mut cost) = seeder.cheapest(pattern, &mut Control::UNBOUNDED.meter()).ok()?;
        cost.search += workload.density
            * (costs::verification(workload) + 2.0 * costs::CANDIDATE * (pattern.k() + 1) as f64);
        let voters = VOTERS.min(workload.count) as f64 / workload.count as f64;
        cost.prepare += voters * costs::SEED_LENGTHS * pattern.len() as f64;
        cost.search += setup.profile.commonness(pattern) * costs::CANDIDATE;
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
        let cuts = seeder.cut(&patterns, meter)?.into_iter();
        let indexes = cuts
            .map(|(q, pieces)| Index::new(q, pieces, &patterns, &seeder, meter))
            .collect::<Result<_>>()?;
        Ok(Box::new(Searcher { patterns, digits, indexes, level: setup.level }))
    }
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
        let text = self.digits.text(block.bytes, self.level);
        self.indexes.iter().try_for_each(|index| {
            let pass = Pass { searcher: self, index, block, text: &text, jokers: &jokers };
            match self.digits.bits {
                2 => self.level.run(LookUp::<2>(pass, sink)),
                _ => self.level.run(LookUp::<8>(pass, sink)),
            }
        })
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

/// Runs a pass whose digits have `BITS` each.
struct LookUp<'k, 's, 'm, const BITS: usize>(Pass<'k>, &'k mut Sink<'s, 'm>);

/// It uses no vectors, but as a kernel it may count bits and shift in one instruction each.
impl<const BITS: usize> Kernel for LookUp<'_, '_, '_, BITS> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, _simd: S) -> Result<()> {
        let Self(pass, sink) = self;
        let (Index { q, hasher, table, .. }, text) = (pass.index, pass.text);
        // Places past the last q-gram may be looked up too: no window has a piece there.
        let places = (pass.block.bytes.len() + 1).saturating_sub(*q.max(&1));
        // Entries wait here with their places. A loop over each bucket would mispredict its end, so
        // an entry that is tried puts the next of its bucket at the back.
        let (mut queue, mut front, mut back) = ([(0_u32, 0_u32); QUEUE], 0, 0);
        let mut candidates = 0;

        for first in (0..places).step_by(BATCH) {
            let digits = &text.from::<BITS>(first)[..BATCH * BITS / 8 + 8];
            let mut found = 0;
            for group in (0..BATCH).step_by(8) {
                let mut bits = 0;
                for place in (group..group + 8).rev() {
                    bits = 2 * bits
                        + u64::from(table.may_contain(hasher.hash(word_at::<BITS>(digits, place))));
                }
                found |= bits << group;
            }
            for place in set_bits(found) {
                let index = table.first(hasher.hash(word_at::<BITS>(digits, place)));
                table.prefetch(index);
                queue[back % QUEUE] = (index, (first + place) as u32);
                back += 1;
            }

            let left = if first + BATCH < places { AHEAD } else { 0 };
            while back - front > left {
                let waiting = back - left;
                sink.meter.spend(15 * (waiting - front))?;
                for turn in front..waiting {
                    let (index, place) = queue[turn % QUEUE];
                    let link = table.link(index);
                    table.prefetch(link.next);
                    queue[back % QUEUE] = (link.next, place);
                    back += usize::from(link.next > 0);
                    let (place, entry) = (place as usize, &link.entry);
                    if entry.admits(text.context(place, entry.reach))
                        && entry.check
                            == hasher
                                .check(hasher.hash(word_at::<BITS>(text.from::<BITS>(0), place)))
                    {
                        candidates += 1;
                        pass.check(place, table.label(index) as usize, sink)?;
                    }
                }
                front = waiting;
            }
            sink.meter.spend(3 * BATCH)?;
        }
        sink.meter.count("probes", places);
        sink.meter.count("seeds_found", front);
        sink.meter.count("candidates", candidates);
        Ok(())
    }
}

impl Pass<'_> {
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
