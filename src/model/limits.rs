//! The sizes past which a job is refused. The table in `docs/operations.md` lists them for users.

/// Symbols in one pattern. The FFT's error bound is proved up to this length.
pub const PATTERN_LENGTH: usize = 1 << 20;
/// Patterns in one job.
pub const PATTERNS: usize = 1_000_000;
/// Symbols in all the patterns of one job.
pub const PATTERN_SYMBOLS: usize = 1 << 27;
/// Matches listed in one answer.
pub const LISTED_MATCHES: u64 = 1_000_000;
/// Symbols that `details` and `context` may quote in one answer.
pub const QUOTED_SYMBOLS: u64 = 1 << 28;
/// Symbols of context on each side of a match.
pub const CONTEXT: u64 = 1_000_000;
/// Distances in one answer.
pub const DISTANCES: usize = 1 << 26;
/// Values from the least sum of two sets to the greatest, and members in the list of one set.
pub const SUMSET_RANGE: usize = 1 << 24;
/// Records in one text.
pub const RECORDS: u64 = 1_000_000_000;
/// Bytes in a record's name. The rest of its header is skipped, and has no limit.
pub const RECORD_NAME: usize = 64 << 10;
