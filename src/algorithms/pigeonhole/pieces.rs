//! The pieces of a pattern, one of which every match has without a mismatch.

use std::ops::Range;

use crate::model::CompiledPattern;
use crate::primitives::Profile;

/// The longest k + 1 pieces of one length, made of offsets that accept a single symbol.
pub struct Pieces {
    pub len: usize,
    pub starts: Vec<u32>,
}

impl Pieces {
    pub fn of(pattern: CompiledPattern) -> Self {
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

    /// The offset of the rarest symbol near the start of a piece.
    pub fn witness(&self, pattern: CompiledPattern, piece: usize, profile: &Profile) -> u32 {
        let offsets = (self.starts[piece]..).zip(&pattern.spelling()[self.range(piece)]).take(256);
        offsets.min_by_key(|&(_, &byte)| profile.occurrences(byte)).map_or(0, |(offset, _)| offset)
    }

    pub fn range(&self, piece: usize) -> Range<usize> {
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
