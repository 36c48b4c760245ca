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

use std::ops::Range;

use super::jokers::Jokers;
use super::{About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, Workload, costs};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{GOLDEN, Profile, SeedTable, Setup};
use crate::simd::{Kernel, Level, Simd, prefetch};

const GRAM_LENGTHS: [usize; 10] = [1, 2, 3, 4, 5, 6, 7, 8, 16, 32];
/// The stride shrinks so that the table has no more entries than this, or one for each piece.
const MOST_ENTRIES: usize = 1 << 22;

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
                    batch.clear();
                    batch.extend((start..start + sampling.stride as u32).map(|offset| {
                        let hash = sampling.hash(&pattern.spelling()[offset as usize..]);
                        (hash, Gram { check: Gram::check(hash), piece, offset })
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

/// The longest k + 1 pieces of one length, made of offsets that accept a single symbol.
struct Pieces {
    len: usize,
    starts: Vec<u32>,
}

impl Pieces {
    fn of(pattern: CompiledPattern) -> Self {
        let (runs, wanted) = (single_runs(pattern), pattern.k() + 1);
        let fit = |len: usize| runs.iter().map(|run| run.len() / len).sum::<usize>() >= wanted;
        let (mut len, mut too_long) = (0, pattern.len() / wanted + 1);
        while len + 1 < too_long {
            let middle = (len + too_long) / 2;
            *if fit(middle) { &mut len } else { &mut too_long } = middle;
        }
        let starts = runs.iter().filter(|_| len > 0).flat_map(|run| {
            (0..run.len() / len).map(move |piece| (run.start + piece * len) as u32)
        });
        Self { len, starts: starts.take(wanted).collect() }
    }

    fn range(&self, piece: usize) -> Range<usize> {
        self.starts[piece] as usize..self.starts[piece] as usize + self.len
    }
}

/// The stretches of offsets whose symbols, jokers aside, all look like the spelling under the case mask.
fn single_runs(pattern: CompiledPattern) -> Vec<Range<usize>> {
    let (jokers, mask) = (pattern.set.jokers, pattern.set.case_mask);
    if pattern.is_literal() {
        return std::iter::once(0..pattern.len()).collect();
    }
    // For each set that has been met, the spelling that it was checked against and the verdict.
    let mut verdicts = vec![None; pattern.set.sets().len()];
    let (mut runs, mut start) = (Vec::new(), 0);
    for (offset, (&cell, &spelled)) in pattern.cells().iter().zip(pattern.spelling()).enumerate() {
        let verdict = &mut verdicts[cell as usize];
        if verdict.is_none_or(|(known, _)| known != spelled & mask) {
            let mut bytes = pattern.at(offset).narrowed().without(jokers).iter();
            *verdict = Some((spelled & mask, bytes.all(|byte| (byte ^ spelled) & mask == 0)));
        }
        if let Some((_, false)) = verdict {
            runs.push(start..offset);
            start = offset + 1;
        }
    }
    runs.push(start..pattern.len());
    runs.retain(|run| !run.is_empty());
    runs
}

/// How the text is probed.
#[derive(Clone, Copy)]
struct Sampling {
    q: usize,
    stride: usize,
    /// The bits that count in each eight bytes of a q-gram.
    mask: u64,
}

impl Sampling {
    fn new(pattern: CompiledPattern, q: usize, stride: usize) -> Self {
        Self {
            q,
            stride,
            mask: u64::from_le_bytes([pattern.set.case_mask; 8]) >> (64 - 8 * q.min(8)),
        }
    }

    /// The cheapest for `count` patterns like this one. Longer q-grams find less in vain, but
    /// leave a shorter stride.
    fn best(
        pattern: CompiledPattern,
        pieces: &Pieces,
        count: usize,
        setup: &Setup,
    ) -> Option<(Self, Cost)> {
        let (per_pattern, n) = (pieces.starts.len() as f64, setup.profile.len as f64);
        let all = count * pieces.starts.len();
        let estimate = |q: usize| {
            let balanced =
                (n * costs::GRAM_PROBE / (all as f64 * costs::SEED_ENTRY)).sqrt() as usize;
            let stride = (pieces.len - q + 1).min(balanced).min(MOST_ENTRIES / all).max(1);
            let entries = pieces.starts.len() * stride;
            let offsets = (0..entries)
                .step_by(entries.div_ceil(128))
                .map(|entry| pieces.starts[entry / stride] as usize + entry % stride);
            let chances = offsets
                .map(|offset| setup.profile.gram_chance(&pattern.spelling()[offset..offset + q]));
            // Only periodic text repeats the longest q-grams, and the density speaks for that.
            let chance =
                if q == 32 { 0.0 } else { chances.clone().sum::<f64>() / chances.len() as f64 };
            // The less of a piece that lies beyond its q-gram, the likelier that it is exact too.
            let is_exact = (chance * 100.0).min(1.0).powf((pieces.len - q) as f64 / q as f64 / 2.0);
            let candidate = costs::CANDIDATE
                + 8.0 * costs::table_miss(all * stride)
                + is_exact * costs::dismissal(pattern.k());
            let probe =
                costs::GRAM_PROBE * (1.0 + q as f64 / 64.0) + costs::table_miss(all * stride);
            let cost = Cost {
                prepare: costs::SEED_ENTRY * entries as f64 + costs::GRAM_PIECE * per_pattern,
                search: candidate * per_pattern * chance,
                pass: (probe / stride as f64).max(costs::MEMORY * (64.0 / stride as f64).min(1.0)),
            };
            (Self::new(pattern, q, stride), cost)
        };
        // Half a piece is as long as is useful, unless even that is common.
        let first = GRAM_LENGTHS.iter().rposition(|&q| 2 * q <= pieces.len + 1)?;
        let mut best = estimate(GRAM_LENGTHS[first]);
        for q in GRAM_LENGTHS[first + 1..].iter().copied().filter(|&q| q <= pieces.len) {
            if count as f64 * best.1.search < best.1.pass / 4.0 {
                break;
            }
            best = std::cmp::min_by(best, estimate(q), |a, b| {
                a.1.total(count, n).total_cmp(&b.1.total(count, n))
            });
        }
        Some(best)
    }

    /// The hash of the q-gram at the front of `bytes`.
    fn hash(&self, bytes: &[u8]) -> u64 {
        let (mut words, len) = ([0; 32], bytes.len().min(32));
        words[..len].copy_from_slice(&bytes[..len]);
        self.hash_words(&words[..self.q.next_multiple_of(8)])
    }

    /// The same, given the q-gram and what follows it up to a multiple of eight bytes.
    #[inline(always)]
    fn hash_words(&self, words: &[u8]) -> u64 {
        // Turning by whole bytes keeps the mask's bits in their places.
        let folded = words
            .as_chunks()
            .0
            .iter()
            .fold(0, |folded: u64, word| folded.rotate_left(24) ^ u64::from_le_bytes(*word));
        (folded & self.mask).wrapping_mul(GOLDEN)
    }
}

/// A q-gram of a piece. Its label in the table is the index of its pattern.
#[derive(Clone, Copy, Default)]
struct Gram {
    check: u32,
    piece: u32,
    offset: u32,
}

impl Gram {
    /// Bits of the hash below those that choose its bucket.
    fn check(hash: u64) -> u32 {
        (hash >> 16) as u32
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
        let mut candidates = 0;
        for index in self.table.bucket(hash) {
            let (gram, label) = (self.table.link(index).entry, self.table.label(index) as usize);
            if gram.check != Gram::check(hash) {
                sink.meter.spend(10)?;
                continue;
            }
            let (pattern, pieces) = (self.patterns[label], &self.pieces[label]);
            let start = place.wrapping_sub(gram.offset as usize);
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
