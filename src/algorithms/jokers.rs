//! The windows that seeds cannot find.
//!
//! A *joker* is a text symbol that many different pattern symbols accept: the text's wildcard, or an
//! ambiguity code under `intersect`. Indexing every place where one could stand would multiply the
//! seeds. They are rare or come in runs, so the windows that hold one are checked directly.

use super::Sink;
use crate::model::{Block, CompiledPattern, Result};

/// Where the jokers of one block are, ascending.
pub(super) struct Jokers(Vec<u32>);

impl Jokers {
    /// Finds them, and reports the matches of `patterns` that hold one.
    pub fn search(patterns: &[CompiledPattern], block: &Block, sink: &mut Sink) -> Result<Self> {
        let jokers = patterns[0].set.jokers;
        if jokers.len() == 0 {
            return Ok(Self(Vec::new()));
        }
        let places: Vec<u32> = (0..)
            .zip(block.bytes)
            .filter(|&(_, &byte)| jokers.contains(byte))
            .map(|(place, _)| place)
            .collect();
        for &pattern in if places.is_empty() { &[] } else { patterns } {
            let (m, mut next) = (pattern.len(), 0);
            for &place in &places {
                let end = block.windows(m).min(place as usize + 1);
                (next.max((place as usize + 1).saturating_sub(m))..end)
                    .try_for_each(|start| sink.verify(pattern, block, start))?;
                next = end;
            }
            sink.meter.spend(places.len())?;
        }
        Ok(Self(places))
    }

    /// Whether the window of length `m` at `start` has been dealt with.
    #[inline]
    pub fn cover(&self, start: usize, m: usize) -> bool {
        let next = self.0.partition_point(|&place| (place as usize) < start);
        self.0.get(next).is_some_and(|&place| (place as usize) < start + m)
    }
}
