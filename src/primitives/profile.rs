//! A sample of the text, and the odds of a match that follow from it.
//!
//! The odds only steer: a misleading sample costs time, never a match.

use std::sync::OnceLock;

use super::GOLDEN;
use crate::model::{Block, CompiledPattern, SymbolSet};

/// A symbol that the sample lacks is taken to occur in it this many times.
const UNSEEN: f64 = 0.02;
/// Up to this k the odds are computed exactly; beyond it the normal curve is close enough.
const EXACT_UP_TO: usize = 24;

/// The longest q-grams that are counted in the sample.
const LONGEST_GRAM: usize = 16;
/// A q-gram that is counted fewer times than this may owe that to collisions.
const FEWEST_SIGHTINGS: u32 = 4;

/// In a large sample of DNA, many q-grams are this frequent by chance.
const RARE: f64 = 0.0005;

/// What is known of a text without reading it all.
#[derive(Debug)]
pub(crate) struct Profile {
    /// About how many symbols the text has.
    pub len: usize,
    occurrences: [u32; 256],
    sample: Vec<u8>,
    /// For each q, how many of the sample's q-grams have each hash.
    grams: [OnceLock<Box<[u16]>>; LONGEST_GRAM],
    /// See [`Profile::correlated`].
    exponent: OnceLock<f64>,
}

/// How often one of the job's sets stands in a pattern.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub cell: u32,
    pub offsets: usize,
    /// The chance that a text symbol is in the set.
    pub chance: f64,
}

impl Profile {
    pub fn new(len: usize, sample: Vec<u8>) -> Self {
        let mut occurrences = [0; 256];
        sample.iter().for_each(|&byte| occurrences[usize::from(byte)] += 1);
        Self { len, occurrences, sample, grams: Default::default(), exponent: OnceLock::new() }
    }

    /// The distinct bytes of the sample.
    pub fn symbols(&self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(|&byte| self.occurrences(byte) > 0)
    }

    /// The chance that a symbol of the text is in `set`.
    pub fn chance(&self, set: &SymbolSet) -> f64 {
        if set.is_any() {
            return 1.0;
        }
        let seen: u32 = set.narrowed().iter().map(|byte| self.occurrences(byte)).sum();
        (f64::from(seen) + UNSEEN) / (self.sample.len() as f64 + 1.0)
    }

    /// How often the sample has `byte`.
    #[inline]
    pub fn occurrences(&self, byte: u8) -> u32 {
        self.occurrences[usize::from(byte)]
    }

    /// The share of the sample that is `byte`.
    pub fn frequency(&self, byte: u8) -> f64 {
        f64::from(self.occurrences(byte)) / self.sample.len().max(1) as f64
    }

    /// The sets of `pattern` that are not wildcards, the least likely to match first.
    pub fn rank(&self, pattern: CompiledPattern) -> Vec<Usage> {
        let sets = pattern.set.sets();
        let (mut counts, mut cells) = (vec![0_u32; sets.len()], Vec::new());
        for &cell in pattern.cells() {
            if counts[cell as usize] == 0 && !sets[cell as usize].is_any() {
                cells.push(cell);
            }
            counts[cell as usize] += 1;
        }
        let usage = |cell: u32| Usage {
            cell,
            offsets: counts[cell as usize] as usize,
            chance: self.chance(&sets[cell as usize]),
        };
        let mut usages: Vec<_> = cells.into_iter().map(usage).collect();
        usages.sort_by(|a, b| a.chance.total_cmp(&b.chance));
        usages
    }

    /// The share of the sample's windows that come close to the start of `pattern`. Symbol
    /// frequencies alone cannot show that a text is periodic; this does.
    pub fn density(&self, pattern: CompiledPattern) -> f64 {
        let (m, k) = (pattern.len(), pattern.k());
        let (len, allowed) = if m <= 64 { (m, k) } else { (64, k.min(96 * k / m + 1)) };
        let block = Block::plain(
            &self.sample[..self.sample.len().min((self.len / 16_384).clamp(256, 2048))],
            usize::MAX,
        );
        let close = (0..block.windows(len))
            .filter(|&start| pattern.within(&block, start, 0..len, allowed, &mut 0).is_some());
        // One may be the very place from which the pattern was taken.
        close.count().saturating_sub(1) as f64 / block.windows(len).max(1) as f64
    }

    /// The chance that the text has `gram` at a given place. A few common ones, such as runs of
    /// spaces, often decide what a filter costs.
    pub fn gram_chance(&self, gram: &[u8]) -> f64 {
        self.gram_frequency(gram).unwrap_or_else(|| {
            gram.iter().take(12).map(|&byte| self.frequency(byte).max(1e-3)).product()
        })
    }

    /// The share of the sample's places that have `gram`, if it is common enough to tell.
    #[inline]
    fn gram_frequency(&self, gram: &[u8]) -> Option<f64> {
        let (q, slots) = (gram.len(), 2 * self.sample.len().next_power_of_two());
        let table = self.grams.get(q - 1)?;
        let slot = |bytes: &[u8; LONGEST_GRAM]| {
            let gram = u128::from_le_bytes(*bytes) << (8 * (LONGEST_GRAM - q));
            let folded = (gram >> 64) as u64 ^ (gram as u64).wrapping_mul(GOLDEN).rotate_left(32);
            (folded.swap_bytes().wrapping_mul(GOLDEN) >> (64 - slots.ilog2())) as usize
        };
        let counts = table.get_or_init(|| {
            let mut counts = vec![0_u16; slots];
            for slot in self.sample.array_windows().map(slot) {
                counts[slot] = counts[slot].saturating_add(1);
            }
            counts.into()
        });
        let mut padded = [0; LONGEST_GRAM];
        padded[..q].copy_from_slice(gram);
        let times = u32::from(counts[slot(&padded)]);
        // A q-gram cannot be commoner than any of its symbols.
        let is_possible = || gram.iter().all(|&byte| self.occurrences(byte) >= times);
        (times >= FEWEST_SIGHTINGS && is_possible())
            .then(|| f64::from(times) / self.sample.len() as f64)
    }

    /// The frequency of the commonest stretch of eight symbols in `pattern`, or 0 if all are rare.
    pub fn commonness(&self, pattern: CompiledPattern) -> f64 {
        let grams = pattern.spelling().array_windows::<8>().step_by(pattern.len().div_ceil(16));
        let frequencies = grams.filter_map(|gram| self.gram_frequency(gram));
        frequencies.filter(|&frequency| frequency > RARE).fold(0.0, f64::max)
    }

    /// Corrects a chance that was worked out as if symbols were independent. In language they are
    /// not: two places agree in four symbols far more often than the frequencies suggest. The
    /// correction is the power that makes up that difference in the sample.
    pub fn correlated(&self, chance: f64) -> f64 {
        let exponent = self.exponent.get_or_init(|| {
            // A run of N or of spaces says nothing about the rest of the text.
            let runs = self.sample.chunk_by(|a, b| a == b).filter(|run| run.len() < 16);
            let plain = Self::new(0, runs.flatten().copied().take(4096).collect());
            let (sample, mut counts) = (&plain.sample, vec![0_u16; 1 << 13]);
            let mut pairs = 0.0;
            for &gram in sample.array_windows() {
                let count = &mut counts
                    [(u32::from_le_bytes(gram).wrapping_mul(0x9e37_79b1) >> 19) as usize];
                pairs += f64::from(*count);
                *count += 1;
            }
            let observed = 2.0 * pairs / (sample.len() as f64).powi(2) - 1.0 / counts.len() as f64;
            let independent =
                plain.symbols().map(|byte| plain.frequency(byte).powi(2)).sum::<f64>().powi(4);
            if observed > independent {
                (observed.ln() / independent.ln()).clamp(0.0, 1.0)
            } else {
                1.0
            }
        });
        chance.powf(*exponent)
    }

    /// How many comparisons it takes before a window is unlikely to be still within `k`
    /// mismatches, when each succeeds with the chance given. `unlikely` is about 10⁻⁴.
    pub fn depth(chances: impl Iterator<Item = f64>, k: usize, unlikely: f64) -> usize {
        let mut depth = 0;
        // `odds[i]` is the chance of exactly i mismatches so far.
        let mut odds = [0.0; EXACT_UP_TO + 1];
        odds[0] = 1.0;
        let (mut mean, mut variance) = (0.0, 0.0);
        let deviations = (-2.0 * (unlikely * 10.0).ln()).sqrt();
        for chance in chances {
            depth += 1;
            let is_unlikely = if k <= EXACT_UP_TO {
                for i in (1..=k).rev() {
                    odds[i] = odds[i] * chance + odds[i - 1] * (1.0 - chance);
                }
                odds[0] *= chance;
                odds[..=k].iter().sum::<f64>() < unlikely
            } else {
                mean += 1.0 - chance;
                variance += chance * (1.0 - chance);
                mean - deviations * f64::sqrt(variance) > k as f64
            };
            if is_unlikely {
                break;
            }
        }
        depth
    }
}

#[test]
fn a_run_of_one_symbol_is_not_taken_for_correlation() {
    let mut rng = fastrand::Rng::with_seed(1);
    let bases = (0..8000).map(|_| b"ACGT"[rng.usize(..4)]);
    let profile = Profile::new(1 << 30, [b'N'; 512].into_iter().chain(bases).collect());
    assert!(profile.correlated(1e-4) < 1.2e-4, "{}", profile.correlated(1e-4));
}
