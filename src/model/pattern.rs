//! What an algorithm sees: compiled patterns, a block of symbol codes, and the hits between them.
//!
//! A compiled pattern is, for each offset, the set of text symbols that it accepts. Wildcards,
//! IUPAC codes, nibble masks and case folding all become such sets, and the reverse strand becomes
//! one more pattern.

use std::ops::Range;

use super::{Alphabet, ByteSet, Codebook, Packed, Strand, SymbolSet};

/// The compiled patterns of one job. They share their storage, since there may be millions.
#[derive(Debug)]
pub(crate) struct PatternSet {
    pub alphabet: Alphabet,
    pub codebook: Codebook,
    /// The text symbols that stand for several others, and so match many different sets.
    pub jokers: ByteSet,
    /// The bits of a byte that tell symbols apart: all of them, unless case is ignored.
    pub case_mask: u8,
    /// The most locked offsets of any pattern.
    pub most_locks: usize,
    /// Each pattern of the query is compiled once for each of these, in this order.
    pub(super) strands: &'static [Strand],
    pub(super) sets: Vec<SymbolSet>,
    pub(super) cells: Vec<u32>,
    pub(super) spellings: Vec<u8>,
    pub(super) locks: Vec<u32>,
    pub(super) entries: Vec<Entry>,
}

#[derive(Debug)]
pub(super) struct Entry {
    pub cells: Range<u32>,
    pub locks: Range<u32>,
    pub k: u32,
    pub is_literal: bool,
}

impl PatternSet {
    /// The number of compiled patterns.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn get(&self, id: u32) -> CompiledPattern<'_> {
        CompiledPattern { id, set: self, entry: &self.entries[id as usize] }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = CompiledPattern<'_>> {
        (0..self.len() as u32).map(|id| self.get(id))
    }

    /// Which of the query's patterns the compiled pattern `id` is, and for which strand.
    #[inline]
    pub fn origin(&self, id: u32) -> (usize, Strand) {
        match self.strands {
            &[only] => (id as usize, only),
            both => (id as usize / 2, both[id as usize % 2]),
        }
    }

    /// The distinct sets, which [`CompiledPattern::cells`] index.
    pub fn sets(&self) -> &[SymbolSet] {
        &self.sets
    }
}

/// One pattern for one strand, with its own k.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CompiledPattern<'p> {
    /// Ids sort as matches at one position do: by pattern, then forward before reverse.
    pub id: u32,
    pub set: &'p PatternSet,
    entry: &'p Entry,
}

impl<'p> CompiledPattern<'p> {
    /// m, which is at least 1.
    #[inline]
    pub fn len(&self) -> usize {
        (self.entry.cells.end - self.entry.cells.start) as usize
    }

    /// The most mismatches allowed, which is at most m.
    #[inline]
    pub fn k(&self) -> usize {
        self.entry.k as usize
    }

    /// For each offset, the index of its set in [`PatternSet::sets`].
    #[inline]
    pub fn cells(&self) -> &'p [u32] {
        &self.set.cells[widen(&self.entry.cells)]
    }

    /// For each offset, one of the bytes that it accepts.
    #[inline]
    pub fn spelling(&self) -> &'p [u8] {
        &self.set.spellings[widen(&self.entry.cells)]
    }

    /// The offsets that may not mismatch, ascending. The engine applies them to every hit, so an
    /// algorithm is free to ignore them.
    #[inline]
    pub fn locked(&self) -> &'p [u32] {
        &self.set.locks[widen(&self.entry.locks)]
    }

    /// What `offset` accepts.
    #[inline]
    pub fn at(&self, offset: usize) -> &'p SymbolSet {
        &self.set.sets[self.cells()[offset] as usize]
    }

    /// What each offset accepts.
    #[inline]
    pub fn sets(&self) -> impl ExactSizeIterator<Item = &'p SymbolSet> + use<'p> {
        let sets = &self.set.sets;
        self.cells().iter().map(move |&cell| &sets[cell as usize])
    }

    /// Whether each offset accepts its spelling and nothing else.
    #[inline]
    pub fn is_literal(&self) -> bool {
        self.entry.is_literal
    }

    /// The mismatches at `offsets` of the window at `start`, if there are at most `k`. Adds the
    /// symbols that it read to `compared`.
    ///
    /// This is how filters check their candidates: eight symbols a step, looking at the sets only
    /// where the spelling differs.
    #[inline]
    pub fn within(
        &self,
        block: &Block,
        start: usize,
        offsets: Range<usize>,
        k: usize,
        compared: &mut usize,
    ) -> Option<u32> {
        let (mut offset, mut mismatches) = (offsets.start, 0);
        if block.wide.is_none() {
            let (text, spelling) =
                (&block.bytes[start..], &self.set.spellings[self.entry.cells.start as usize..]);
            while offset < offsets.end
                && mismatches <= k
                && let (Some(text), Some(spelled)) =
                    (text[offset..].first_chunk(), spelling[offset..].first_chunk())
            {
                let len = (offsets.end - offset).min(8);
                let mut differing =
                    nonzero_bytes(u64::from_le_bytes(*text) ^ u64::from_le_bytes(*spelled))
                        & u64::MAX >> (64 - 8 * len);
                if self.entry.is_literal {
                    mismatches += (differing.wrapping_mul(LOW_BITS) >> 56) as usize;
                } else {
                    while differing != 0 {
                        let lane = differing.trailing_zeros() as usize / 8;
                        mismatches +=
                            usize::from(!self.at(offset + lane).contains(text[lane].into()));
                        differing &= differing - 1;
                    }
                }
                offset += len;
            }
        }
        while offset < offsets.end && mismatches <= k {
            mismatches += usize::from(!self.at(offset).contains(block.code(start + offset)));
            offset += 1;
        }
        *compared += offset - offsets.start;
        (mismatches <= k).then_some(mismatches as u32)
    }
}

const LOW_BITS: u64 = u64::from_le_bytes([1; 8]);

/// 1 in each byte where `word` has anything, 0 in the others.
#[inline]
fn nonzero_bytes(word: u64) -> u64 {
    let low_seven = LOW_BITS * 0x7f;
    (((word & low_seven) + low_seven) | word) >> 7 & LOW_BITS
}

fn widen(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

/// A stretch of text as symbol codes. It may hold several records; the engine drops the hits that
/// cross from one to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block<'a> {
    /// One byte for each symbol.
    pub bytes: &'a [u8],
    /// The true codes, if some do not fit a byte. `bytes` then only rules windows out.
    pub wide: Option<&'a [u32]>,
    /// How many windows start in this block. The symbols after them are there to complete them.
    pub starts: usize,
    /// The tiles that the text keeps, if it does.
    pub packed: Option<Packed<'a>>,
}

impl<'a> Block<'a> {
    /// Bytes that are their own codes, with a window at each of the first `starts`.
    pub fn plain(bytes: &'a [u8], starts: usize) -> Self {
        Self { bytes, wide: None, starts, packed: None }
    }

    /// The number of whole windows of length `m` that start in the block.
    #[inline]
    pub fn windows(&self, m: usize) -> usize {
        self.starts.min((self.bytes.len() + 1).saturating_sub(m))
    }

    /// The symbols that those windows cover, if there are any.
    pub fn covered(&self, m: usize) -> Range<usize> {
        0..self.windows(m) + m - 1
    }

    #[inline]
    pub fn code(&self, index: usize) -> u32 {
        match self.wide {
            Some(codes) => codes[index],
            None => self.bytes[index].into(),
        }
    }
}

/// A window of a block that matches a compiled pattern.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hit {
    pub start: u32,
    pub pattern: u32,
    pub mismatches: u32,
}
