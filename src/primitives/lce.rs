//! Longest common extensions (LCE) between a pattern and a text, each in constant time.
//!
//! Pattern and text are joined and their suffixes sorted. The common prefix of two suffixes is the
//! least of the common prefixes of the neighbours between them (the LCP array): a range minimum.

use std::ops::Range;

use super::range_min::RangeMin;
use super::suffix_sort::sort_suffixes;
use super::{Ranks, SEVERAL};
use crate::model::{Block, Meter, Result};

/// A block with a long pattern is indexed in parts, which bounds the memory of an index.
const SEGMENT_WINDOWS: usize = 128 << 10;

/// An index of one pattern and one stretch of text.
pub(crate) struct Lce {
    /// The pattern, a separator, and the text.
    joined: Vec<u32>,
    m: usize,
    suffixes: Vec<u32>,
    /// Where each suffix stands in `suffixes`.
    places: Vec<u32>,
    lcp: RangeMin,
}

impl Lce {
    /// The stretches of `block` to index one at a time. Each window lies in exactly one.
    pub fn segments(block: &Block, m: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let (windows, step) = (block.windows(m), SEGMENT_WINDOWS.max(m / 2));
        (0..windows).step_by(step).map(move |first| first..windows.min(first + step) + m - 1)
    }

    /// `text` holds ranks. A wildcard equals nothing here, so every extension stops at one.
    pub fn new(ranks: &Ranks, text: &[u32], meter: &mut Meter) -> Result<Self> {
        // The three spare symbols lie outside the alphabet, so no text can contain them.
        let [separator, pattern_stop, text_stop] =
            [0, 1, 2].map(|spare| (ranks.count() + spare) as u32);
        let spell = |stop| move |&rank: &u32| if rank >= SEVERAL { stop } else { rank };
        let pattern = ranks.pattern.iter().map(spell(pattern_stop));
        let joined: Vec<_> =
            pattern.chain([separator]).chain(text.iter().map(spell(text_stop))).collect();
        meter.spend(joined.len())?;
        let suffixes = sort_suffixes(&joined, text_stop as usize + 1, meter)?;

        let mut places = vec![0_u32; joined.len()];
        for (&suffix, place) in suffixes.iter().zip(0..) {
            places[suffix as usize] = place;
            meter.spend(5)?;
        }
        // Kasai and others, 2001: from one suffix to the next, the common prefix shrinks by at most one.
        let (mut lcp, mut common) = (vec![0; joined.len()], 0_usize);
        for (suffix, &place) in places.iter().enumerate() {
            let before = place
                .checked_sub(1)
                .map_or(&[][..], |before| &joined[suffixes[before as usize] as usize..]);
            common = common.saturating_sub(1).min(before.len());
            common += joined[suffix + common..]
                .iter()
                .zip(&before[common..])
                .take_while(|(a, b)| a == b)
                .count();
            lcp[place as usize] = common as u32;
            meter.spend(20)?;
        }
        meter.count("suffixes_sorted", joined.len());
        Ok(Self { joined, m: ranks.pattern.len(), suffixes, places, lcp: RangeMin::new(lcp) })
    }

    /// The mismatches of the window at `start` if there are at most `k`, and the queries it took.
    ///
    /// At each offset where an extension stops, `excused` says how many offsets from there on match
    /// all the same. Without excuses that is at most k + 1 queries.
    #[inline]
    pub fn hop(
        &self,
        start: usize,
        k: usize,
        excused: impl Fn(usize) -> usize,
    ) -> (Option<u32>, usize) {
        let (mut offset, mut mismatches, mut queries) = (0, 0, 0);
        while offset < self.m {
            offset += self.extension(offset, self.m + 1 + start + offset);
            queries += 1;
            if offset < self.m {
                let excused = excused(offset);
                mismatches += usize::from(excused == 0);
                if mismatches > k {
                    return (None, queries);
                }
                offset += excused.max(1);
            }
        }
        (Some(mismatches as u32), queries)
    }

    /// Every suffix of the text in sorted order, with a number that equal windows share. Those with
    /// one number are the leaves under one node of the suffix tree, at depth m or more.
    pub fn windows_by_content(&self) -> impl Iterator<Item = (usize, usize)> {
        let mut node = 0;
        self.suffixes.iter().zip(&self.lcp.values).filter_map(move |(&suffix, &common)| {
            node += usize::from((common as usize) < self.m);
            Some(((suffix as usize).checked_sub(self.m + 1)?, node))
        })
    }

    #[inline]
    fn extension(&self, a: usize, b: usize) -> usize {
        if self.joined[a] != self.joined[b] {
            return 0;
        }
        let (a, b) = (self.places[a] as usize, self.places[b] as usize);
        self.lcp.min(a.min(b) + 1, a.max(b)) as usize
    }
}
