//! A pattern and a text as the textbook sees them: one small number a symbol, compared for equality.

use std::ops::Range;

use super::Classes;
use crate::model::{Block, CompiledPattern};

/// The rank of a wildcard, in the pattern or the text.
pub(crate) const WILDCARD: u32 = u32::MAX;
/// The rank of a pattern offset that accepts several classes.
pub(crate) const SEVERAL: u32 = u32::MAX - 1;

/// The class of each pattern offset. Other symbols of the text have rank 0.
pub(crate) struct Ranks {
    pub classes: Classes,
    pub pattern: Vec<u32>,
    /// The class that every offset accepts, if the pattern has others.
    text_wildcard: Option<u32>,
}

impl Ranks {
    pub fn of(pattern: CompiledPattern) -> Self {
        let classes = Classes::of(pattern);
        let mut sets = classes.distinct_sets().filter(|set| !set.is_empty());
        let mut everywhere = sets.next().unwrap_or_default().to_vec();
        let others = sets.inspect(|set| everywhere.retain(|class| set.contains(class))).count();
        let text_wildcard = everywhere.first().copied().filter(|_| others > 0);
        let rank = |accepted: &[u32]| match *accepted {
            [] => WILDCARD,
            [only] if Some(only) != text_wildcard => only,
            [class, other] | [other, class] if Some(other) == text_wildcard => class,
            _ => SEVERAL,
        };
        Self { pattern: classes.accepted().map(rank).collect(), classes, text_wildcard }
    }

    /// Ranks that are not wildcards lie below this.
    pub fn count(&self) -> usize {
        self.classes.count()
    }

    /// How many bits it takes to spell a rank.
    pub fn bits(&self) -> usize {
        (self.count() - 1).max(1).ilog2() as usize + 1
    }

    pub fn has_wildcards(&self) -> bool {
        self.text_wildcard.is_some() || self.pattern.contains(&WILDCARD)
    }

    pub fn has_sets(&self) -> bool {
        self.pattern.contains(&SEVERAL)
    }

    /// The rank of each symbol in `range`.
    pub fn text(&self, block: &Block, range: Range<usize>) -> Vec<u32> {
        let mut ranks = self.classes.classify(block, range);
        if let Some(wildcard) = self.text_wildcard {
            ranks.iter_mut().filter(|rank| **rank == wildcard).for_each(|rank| *rank = WILDCARD);
        }
        ranks
    }
}

/// For each prefix of `pattern`, by its length: the longest proper prefix that is also its suffix.
pub(crate) fn borders(pattern: &[u32]) -> Vec<u32> {
    let mut borders = vec![0; pattern.len() + 1];
    let mut border = 0;
    for (index, &symbol) in pattern.iter().enumerate().skip(1) {
        while border > 0 && pattern[border] != symbol {
            border = borders[border] as usize;
        }
        border += usize::from(pattern[border] == symbol);
        borders[index + 1] = border as u32;
    }
    borders
}
