//! The names and bounds of the records of a FASTA or FASTQ text.

use std::borrow::Cow;
use std::ops::Range;

use bytes::Bytes;

/// A table of records, in the form in which the store keeps it, so that it can be mapped.
#[derive(Clone, Debug)]
pub(crate) struct Records {
    /// For each record, where its symbols end and where its name ends: two little-endian `u64`.
    ends: Bytes,
    /// The names in UTF-8, one after another.
    names: Bytes,
}

impl Records {
    pub fn new(ends: Bytes, names: Bytes) -> Self {
        Self { ends, names }
    }

    /// One row of `ends`.
    pub fn row(symbols_end: u64, name_end: u64) -> [u8; 16] {
        (u128::from(name_end) << 64 | u128::from(symbols_end)).to_le_bytes()
    }

    pub fn len(&self) -> usize {
        self.rows().len()
    }

    /// Where record `index` lies among the text's symbols.
    #[inline]
    pub fn span(&self, index: usize) -> Range<usize> {
        self.range(index, symbols_end)
    }

    pub fn name(&self, index: usize) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.names[self.range(index, name_end)])
    }

    /// The record that holds the symbol at `offset`. The search starts at the record `near`, and
    /// takes time logarithmic in the distance from it.
    #[inline]
    pub fn find(&self, offset: usize, near: usize) -> usize {
        let rows = self.rows();
        let is_before = |row: &[u8; 16]| symbols_end(row) <= offset;
        let (mut low, mut high, mut step) = (near, near, 1);
        while low > 0 && !is_before(&rows[low - 1]) {
            (high, low, step) = (low - 1, low.saturating_sub(step), step * 2);
        }
        while high < rows.len() && is_before(&rows[high]) {
            (low, high, step) = (high + 1, (high + step).min(rows.len()), step * 2);
        }
        low + rows[low..high].partition_point(is_before)
    }

    fn rows(&self) -> &[[u8; 16]] {
        self.ends.as_chunks().0
    }

    #[inline]
    fn range(&self, index: usize, end: fn(&[u8; 16]) -> usize) -> Range<usize> {
        let rows = self.rows();
        index.checked_sub(1).map_or(0, |previous| end(&rows[previous]))..end(&rows[index])
    }
}

fn symbols_end(row: &[u8; 16]) -> usize {
    u128::from_le_bytes(*row) as u64 as usize
}

fn name_end(row: &[u8; 16]) -> usize {
    (u128::from_le_bytes(*row) >> 64) as usize
}
