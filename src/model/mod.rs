//! The vocabulary that every other module shares: texts, patterns, matches and errors.

pub(crate) mod alphabet;
mod codebook;
mod compile;
mod control;
mod error;
pub(crate) mod limits;
mod options;
mod outcome;
mod pattern;
mod query;
mod records;
mod symbols;
mod text;
mod tile;
pub(crate) mod utf8;

pub use error::{Error, Result};
pub use options::{Alphabet, Ambiguity, Order, Strand, Strands, Unit};
pub use outcome::{Match, Matches, PatternCount, Report};
pub use query::{Pattern, Query};
pub use text::Text;

pub(crate) use codebook::Codebook;
pub(crate) use control::{Control, Host, Meter, Work};
pub(crate) use error::Code;
pub(crate) use options::{Named, named};
pub(crate) use outcome::Excerpt;
pub(crate) use pattern::{Block, CompiledPattern, Hit, PatternSet};
pub(crate) use records::Records;
pub(crate) use symbols::{ByteSet, SymbolSet};
pub(crate) use tile::{Packed, Plane, Row, Tile};
