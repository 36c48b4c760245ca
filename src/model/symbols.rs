//! Sets of text symbols: what one offset of a compiled pattern accepts.

use super::Codebook;

/// A set of byte values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ByteSet([u64; 4]);

impl ByteSet {
    pub const ALL: Self = Self([u64::MAX; 4]);

    pub fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte >> 6)] |= 1 << (byte & 63);
    }

    #[inline]
    pub fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte >> 6)] >> (byte & 63) & 1 == 1
    }

    pub fn without(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The members, ascending.
    pub fn iter(&self) -> impl Iterator<Item = u8> + use<> {
        let mut words = self.0;
        std::iter::from_fn(move || {
            let index = words.iter().position(|&word| word != 0)?;
            let bit = words[index].trailing_zeros();
            words[index] &= words[index] - 1;
            Some(index as u8 * 64 + bit as u8)
        })
    }
}

impl FromIterator<u8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        let mut set = Self::default();
        bytes.into_iter().for_each(|byte| set.insert(byte));
        set
    }
}

/// A set of symbol codes. Codes above 255 stand for single characters, so a set that is not
/// everything holds at most one of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct SymbolSet {
    bytes: ByteSet,
    wide: Option<u32>,
    everything: bool,
}

impl SymbolSet {
    /// What a wildcard accepts.
    pub const ANY: Self = Self { bytes: ByteSet::ALL, wide: None, everything: true };

    pub fn insert(&mut self, code: u32) {
        match u8::try_from(code) {
            Ok(byte) => self.bytes.insert(byte),
            Err(_) => self.wide = Some(code),
        }
    }

    #[inline]
    pub fn contains(&self, code: u32) -> bool {
        match u8::try_from(code) {
            Ok(byte) => self.bytes.contains(byte),
            Err(_) => self.everything || self.wide == Some(code),
        }
    }

    pub fn is_any(&self) -> bool {
        self.everything
    }

    /// The members of a set that is not everything, ascending.
    pub fn codes(&self) -> impl Iterator<Item = u32> + use<> {
        self.bytes.iter().map(u32::from).chain(self.wide)
    }

    /// The bytes that the members become in [`Block::bytes`](super::Block::bytes).
    pub fn narrowed(&self) -> ByteSet {
        let mut bytes = self.bytes;
        if let Some(code) = self.wide {
            bytes.insert(Codebook::narrow(code));
        }
        bytes
    }
}

impl From<ByteSet> for SymbolSet {
    fn from(bytes: ByteSet) -> Self {
        Self { bytes, wide: None, everything: bytes == ByteSet::ALL }
    }
}
