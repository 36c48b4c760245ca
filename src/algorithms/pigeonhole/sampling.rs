//! Which q-grams of the text are looked up, and their hash.

use super::pieces::Pieces;
use crate::algorithms::{Cost, costs};
use crate::model::CompiledPattern;
use crate::primitives::{GOLDEN, Setup};

const GRAM_LENGTHS: [usize; 10] = [1, 2, 3, 4, 5, 6, 7, 8, 16, 32];
/// The stride shrinks so that the table has no more entries than this, or one for each piece.
const MOST_ENTRIES: usize = 1 << 22;

/// How the text is probed.
#[derive(Clone, Copy)]
pub struct Sampling {
    pub q: usize,
    pub stride: usize,
    /// The bits that count in each eight bytes of a q-gram.
    mask: u64,
}

impl Sampling {
    pub fn new(pattern: CompiledPattern, q: usize, stride: usize) -> Self {
        Self {
            q,
            stride,
            mask: u64::from_le_bytes([pattern.set.case_mask; 8]) >> (64 - 8 * q.min(8)),
        }
    }

    /// The cheapest for `count` patterns like this one. Longer q-grams find less in vain, but
    /// leave a shorter stride.
    pub fn best(
        pattern: CompiledPattern,
        pieces: &Pieces,
        count: usize,
        setup: &Setup,
    ) -> Option<(Self, Cost)> {
        let (per_pattern, n) = (pieces.starts.len() as f64, setup.profile.len as f64);
        let all = Some(count * pieces.starts.len()).filter(|&all| all > 0)?;
        // Past this stride, entering more q-grams would cost more than the probes that they save.
        let balanced = (n * costs::GRAM_PROBE / (all as f64 * costs::SEED_ENTRY)).sqrt() as usize;
        let longest_stride = balanced.min(MOST_ENTRIES / all).max(1);
        let estimate = |q: usize| {
            let stride = (pieces.len - q + 1).min(longest_stride);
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
                + costs::pattern_miss(count)
                + 4.0 * costs::table_miss(all * stride)
                + is_exact * costs::dismissal(pattern.k());
            let probe = costs::GRAM_PROBE * (1.0 + q as f64 / 64.0)
                + costs::table_miss(all * stride)
                + costs::collision(all * stride) * costs::CANDIDATE;
            let cost = Cost {
                prepare: costs::SEED_ENTRY * entries as f64 + costs::GRAM_PIECE * per_pattern,
                search: candidate * per_pattern * chance,
                pass: (probe / stride as f64).max(costs::MEMORY * (64.0 / stride as f64).min(1.0)),
            };
            (Self::new(pattern, q, stride), cost)
        };
        // Half a piece is as long as is useful, unless even that is common or more costs no stride.
        let first =
            GRAM_LENGTHS.iter().rposition(|&q| q + q.min(longest_stride) <= pieces.len + 1)?;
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
    pub fn hash(&self, bytes: &[u8]) -> u64 {
        let (mut words, len) = ([0; 32], bytes.len().min(32));
        words[..len].copy_from_slice(&bytes[..len]);
        self.hash_words(&words[..self.q.next_multiple_of(8)])
    }

    /// The same, given the q-gram and what follows it up to a multiple of eight bytes.
    #[inline(always)]
    pub fn hash_words(&self, words: &[u8]) -> u64 {
        // Turning by whole bytes keeps the mask's bits in their places.
        let folded = words
            .as_chunks()
            .0
            .iter()
            .fold(0, |folded: u64, word| folded.rotate_left(24) ^ u64::from_le_bytes(*word));
        (folded & self.mask).wrapping_mul(GOLDEN)
    }
}
