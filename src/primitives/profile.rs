//! A sample of the text, and the odds of a match that follow from it.
//!
//! The odds only steer: a misleading sample costs time, never a match.

use crate::model::SymbolSet;

/// Up to this k the odds are computed exactly; beyond it the normal curve is close enough.
const EXACT_UP_TO: usize = 24;

/// What is known of a text without reading it all.
#[derive(Debug)]
pub(crate) struct Profile {
    /// About how many symbols the text has.
    pub len: usize,
    occurrences: [u32; 256],
    sampled: usize,
}

impl Profile {
    pub fn new(len: usize, sample: &[u8]) -> Self {
        let mut occurrences = [0; 256];
        sample.iter().for_each(|&byte| occurrences[usize::from(byte)] += 1);
        Self { len, occurrences, sampled: sample.len() }
    }

    /// The distinct bytes of the sample.
    pub fn symbols(&self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(|&byte| self.occurrences[usize::from(byte)] > 0)
    }

    /// The chance that a symbol of the text is in `set`.
    pub fn chance(&self, set: &SymbolSet) -> f64 {
        if set.is_any() {
            return 1.0;
        }
        let seen: u32 = set.narrowed().iter().map(|byte| self.occurrences[usize::from(byte)]).sum();
        (f64::from(seen) + 0.5) / (self.sampled as f64 + 1.0)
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
