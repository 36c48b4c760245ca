//! DNA at two bits a base, laid out so that 512 windows can be compared at once.
//!
//! A tile holds 512 *lanes* side by side, each a stretch of 64 bases. Row r has one bit for base r
//! of every lane, so "one base later" is simply the next row:
//!
//! ```text
//! base at offset 4096 · word + 64 · bit + r   ↔   that bit of that word of row r
//! ```

use std::sync::OnceLock;

/// One bit for each lane of a tile.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Row(pub [u64; 8]);

/// One bit for each base of a tile.
pub(crate) type Plane = [Row; Tile::ROWS];

/// 32,768 bases.
#[derive(Debug)]
pub(crate) struct Tile {
    /// The low and the high bit of A = 0, C = 1, T = 2, G = 3.
    pub bits: Box<[Plane; 2]>,
    /// Marks the symbols that are not one of those, if there are any. For them the low bit tells N
    /// (1) from anything else (0).
    pub ambiguous: Option<Box<Plane>>,
}

impl Tile {
    pub const ROWS: usize = 64;
    pub const BASES: usize = Self::ROWS * 512;
    /// The most memory that a tile takes, which is under 0.4 bytes a base.
    pub const MOST_BYTES: usize = 3 * size_of::<Plane>() + 256;
}

/// The tiles of a whole text, each packed when it is first needed, and a block's place among them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packed<'a> {
    pub tiles: &'a [OnceLock<Tile>],
    pub bases: &'a [u8],
    pub block_offset: usize,
}
