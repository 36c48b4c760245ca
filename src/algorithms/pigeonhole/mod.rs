//! Looks for exact pieces of the pattern, and reads only a sample of the text to do it.
//!
//! Of k + 1 pieces, a match has at least one without a mismatch. If the pieces are L long, one of
//! every L − q + 1 consecutive q-grams of the text lies inside that piece. So the text is probed at
//! that stride against a table of the pieces' q-grams, and only what is found there is checked. A
//! match is reported from its first exact piece. Expected time O(nk / m). Wu and Manber, "Fast text
//! searching allowing errors", 1992; Takaoka, "Approximate pattern matching with samples", 1994.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("the quick brown fox", 1);
//! query.algorithm = Some("pigeonhole".into());
//! assert_eq!(Engine::new().search(&Text::unicode("see the quick crown fox jump"), &query)?.count, 1);
//! # Ok::<(), kmismatch::Error>(())
//! ```

mod pieces;
mod sampling;

use pieces::Pieces;
use sampling::Sampling;

use super::jokers::Jokers;
use super::{About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, Workload, costs};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Profile, SeedTable, Setup};
use crate::simd::{Kernel, Level, Simd, prefetch};

pub struct Pigeonhole;

impl Algorithm for Pigeonhole {
    fn about(&self) -> &'static About {
        &About {
            name: "pigeonhole",
            summary: "Finds one of k + 1 exact pieces by sampling q-grams of the text, and checks around it.",
            complexity: "O(nk / m) expected, O(nm) at worst",
            reference: "Takaoka, Approximate pattern matching with samples, 1994",
            supports: Supports { distances: false, ..Supports::EVERYTHING },
        }
    }

    fn accepts(&self, pattern: CompiledPattern, _profile: &Profile) -> Result<(), String> {
        match Pieces::of(pattern).len {
            0 => {
                Err("needs k + 1 symbols that are neither wildcards nor ambiguity codes".to_owned())
            }
            _ => Ok(()),
        }
    }

    fn cost(&self, workload: &Workload, setup: &Setup) -> Option<Cost> {
        let (pattern, pieces) = (workload.pattern, Pieces::of(workload.pattern));
        // Looking closer takes time, which is wasted if even probing alone would lose.
        let probing = (costs::GRAM_PROBE / (pieces.len + 1) as f64)
            .max(costs::MEMORY * (64.0 / (pieces.len + 1) as f64).min(1.0));
        if probing * setup.profile.len as f64 + costs::CLOSER_LOOK > workload.to_beat {
            return None;
        }
        let (_, mut cost) = Sampling::best(pattern, &pieces, workload.count, setup)?;
        let per_match =
            2.0 * costs::verification(workload) + costs::CANDIDATE * (pattern.k() + 1) as f64;
        cost.search += workload.density * per_match;
        Some(workload.with_jokers(cost, setup))
    }

    fn bytes_per_symbol(&self) -> usize {
        8
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        let mut pieces = Vec::new();
        for &pattern in &patterns {
            meter.reserve(128 + 4 * pattern.k())?;
            meter.spend(100 + 2 * pattern.len())?;
            pieces.push(Pieces::of(pattern));
        }
        let shortest = (0..patterns.len()).min_by_key(|&index| pieces[index].len).unwrap_or(0);
        let best = Sampling::best(patterns[shortest], &pieces[shortest], patterns.len(), setup);
        let sampling = best.map_or(Sampling::new(patterns[0], 1, 1), |(sampling, _)| sampling);

        let capacity = pieces.iter().map(|pieces| pieces.starts.len() * sampling.stride).sum();
        let table = SeedTable::new(capacity, 32, meter, |add| {
            let mut batch = Vec::new();
            for (index, (pattern, pieces)) in (0..).zip(patterns.iter().zip(&pieces)) {
                for (piece, &start) in (0..).zip(&pieces.starts) {
                    let witness = pieces.witness(*pattern, piece as usize, &setup.profile);
                    let symbol = pattern.spelling()[witness as usize];
                    batch.clear();
                    batch.extend((start..start + sampling.stride as u32).map(|offset| {
                        let hash = sampling.hash(&pattern.spelling()[offset as usize..]);
                        (hash, Gram { check: Gram::check(hash), piece, offset, witness, symbol })
                    }));
                    add(&batch, index)?;
                }
            }
            Ok(())
        })?;
        // With a stride of several cache lines, only those that will be probed are fetched.
        let lookahead = setup.lookahead.next_multiple_of(sampling.stride).max(16 * sampling.stride);
        Ok(Box::new(Sampler { patterns, pieces, sampling, table, lookahead, level: setup.level }))
    }
}

/// A q-gram of a piece. Its label in the table is the index of its pattern.
#[derive(Clone, Copy, Default)]
struct Gram {
    check: u16,
    piece: u32,
    offset: u32,
    /// The offset of a rare symbol of the piece, and that symbol. Where the q-gram is a common one,
    /// such as a run of spaces, this one comparison dismisses nearly every candidate.
    witness: u32,
    symbol: u8,
}

impl Gram {
    /// Bits of the hash below those that choose its bucket.
    fn check(hash: u64) -> u16 {
        (hash >> 24) as u16
    }
}

struct Sampler<'a> {
    patterns: Vec<CompiledPattern<'a>>,
    pieces: Vec<Pieces>,
    sampling: Sampling,
    table: SeedTable<Gram>,
    lookahead: usize,
    level: Level,
}

impl Matcher for Sampler<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        let jokers = Jokers::search(&self.patterns, block, sink)?;
        let Sampling { q, stride, .. } = self.sampling;
        let places = 0..(block.bytes.len() + 1).saturating_sub(q);
        sink.meter.count("probes", places.len().div_ceil(stride));
        let (mut place, mut candidates) = (0, 0);
        loop {
            let from = place;
            place = match q {
                ..=8 => self.level.run(Skip::<8> { sampler: self, text: block.bytes, place }),
                16 => self.level.run(Skip::<16> { sampler: self, text: block.bytes, place }),
                _ => self.level.run(Skip::<32> { sampler: self, text: block.bytes, place }),
            };
            sink.meter.spend(20 + 4 * (place - from) / stride)?;
            if !places.contains(&place) {
                sink.meter.count("candidates", candidates);
                return Ok(());
            }
            candidates +=
                self.check(place, self.sampling.hash(&block.bytes[place..]), &jokers, block, sink)?;
            place += stride;
        }
    }
}

/// Probes from `place` on, to the first q-gram that the table may have or that is too near the end.
struct Skip<'k, const BYTES: usize> {
    sampler: &'k Sampler<'k>,
    text: &'k [u8],
    place: usize,
}

/// It uses no vectors, but as a kernel it may shift by a variable in one instruction.
impl<const BYTES: usize> Kernel for Skip<'_, BYTES> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, _simd: S) -> usize {
        let (Sampler { sampling, table, lookahead, .. }, mut place) = (self.sampler, self.place);
        let (sampling, lookahead, windows) =
            (*sampling, *lookahead, self.text.len().saturating_sub(BYTES));
        while place < windows
            && !table.may_contain(sampling.hash_words(&self.text[place..place + BYTES]))
        {
            prefetch(self.text, place + lookahead);
            place += sampling.stride;
        }
        place
    }
}

impl Sampler<'_> {
    /// Checks the windows that the q-gram at `place` suggests, and returns how many there were.
    #[inline(never)]
    fn check(
        &self,
        place: usize,
        hash: u64,
        jokers: &Jokers,
        block: &Block,
        sink: &mut Sink,
    ) -> Result<usize> {
        let (mut candidates, case_mask) = (0, self.patterns[0].set.case_mask);
        for index in self.table.bucket(hash) {
            let gram = self.table.link(index).entry;
            let start = place.wrapping_sub(gram.offset as usize);
            let seen = block.bytes.get(start.wrapping_add(gram.witness as usize));
            if gram.check != Gram::check(hash)
                || seen.is_none_or(|seen| (seen ^ gram.symbol) & case_mask != 0)
            {
                sink.meter.spend(6)?;
                continue;
            }
            let label = self.table.label(index) as usize;
            let (pattern, pieces) = (self.patterns[label], &self.pieces[label]);
            candidates += 1;
            let mut compared = 0;
            let mut is_exact = |piece| {
                compared += 8;
                pattern.within(block, start, pieces.range(piece), 0, &mut compared).is_some()
            };
            let is_first_exact = start < block.windows(pattern.len())
                && is_exact(gram.piece as usize)
                && !(0..gram.piece as usize).any(is_exact);
            sink.meter.spend(30 + compared)?;
            if is_first_exact && !jokers.cover(start, pattern.len()) {
                sink.verify(pattern, block, start)?;
            }
        }
        Ok(candidates)
    }
}
