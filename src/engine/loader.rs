//! Turns a stretch of the text into a block of symbol codes, without a copy where it can.

use std::ops::Range;

use crate::model::{Alphabet, Block, Codebook, PatternSet, Text, utf8};
use crate::simd::{Kernel, LANES, Level, Simd};

/// Loads blocks for one thread, and reuses its buffers.
pub(super) struct Loader<'a> {
    text: &'a Text<'a>,
    codebook: &'a Codebook,
    level: Level,
    bytes: Vec<u8>,
    wide: Vec<u32>,
}

impl<'a> Loader<'a> {
    /// A byte, a wide code, and the copy that joins the ends of a circular record.
    pub const BYTES_PER_SYMBOL: usize = 6;

    pub fn new(text: &'a Text<'a>, patterns: &'a PatternSet, level: Level) -> Self {
        Self { text, codebook: &patterns.codebook, level, bytes: Vec::new(), wide: Vec::new() }
    }

    /// The windows that start in `starts`, with enough text after them for a pattern of `longest`.
    pub fn load(&mut self, starts: Range<usize>, longest: usize) -> Block<'_> {
        // The margin lets vector code read past the last window without making a padded copy.
        let overlap = self.text.first(starts.end..self.text.raw().len(), longest + 4 * LANES);
        let raw = &self.text.raw()[starts.start..overlap.end];
        if self.text.is_narrow(starts.start..overlap.end, |page| self.level.run(IsAscii(page))) {
            return Block {
                packed: self.text.packed(starts.start),
                ..Block::plain(raw, starts.len())
            };
        }
        self.codes_with_starts(raw, starts.len())
    }

    /// Any piece of the text's raw bytes as a block.
    pub fn codes<'b>(&'b mut self, raw: &'b [u8]) -> Block<'b> {
        self.codes_with_starts(raw, raw.len())
    }

    /// As [`Self::codes`], with windows that start in the first `starts` bytes only.
    pub fn codes_with_starts<'b>(&'b mut self, raw: &'b [u8], starts: usize) -> Block<'b> {
        if self.text.alphabet() != Alphabet::Unicode {
            return Block::plain(raw, starts);
        }
        if self.codebook.is_wide() {
            self.wide.clear();
            self.wide.extend(utf8::characters(raw).map(|character| self.codebook.code(character)));
            self.bytes.clear();
            self.bytes.extend(self.wide.iter().map(|&code| Codebook::narrow(code)));
        } else {
            self.bytes.resize(raw.len(), 0);
            let len =
                self.level.run(Transcode { raw, codebook: self.codebook, codes: &mut self.bytes });
            self.bytes.truncate(len);
        }
        let wide = self.codebook.is_wide().then_some(&self.wide[..]);
        Block {
            bytes: &self.bytes,
            wide,
            starts: self.bytes.len() - utf8::count(&raw[starts..]),
            packed: None,
        }
    }
}

struct IsAscii<'k>(&'k [u8]);

impl Kernel for IsAscii<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> bool {
        let ((chunks, rest), mut bits) = (self.0.as_chunks(), simd.splat(0));
        for chunk in chunks {
            bits = simd.or(bits, simd.load(chunk));
        }
        simd.at_least(bits, simd.splat(0x80)) == 0 && rest.is_ascii()
    }
}

/// Writes one byte for each character of `raw`, and returns how many.
struct Transcode<'k> {
    raw: &'k [u8],
    codebook: &'k Codebook,
    codes: &'k mut [u8],
}

impl Kernel for Transcode<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let Self { raw, codebook, codes } = self;
        let (mut read, mut written) = (0, 0);
        while read < raw.len() {
            // Copy a whole vector, and keep as much of it as is ASCII.
            while let Some(chunk) = raw[read..].first_chunk::<LANES>() {
                codes[written..written + LANES].copy_from_slice(chunk);
                let beyond_ascii = simd.at_least(simd.load(chunk), simd.splat(0x80));
                if beyond_ascii != 0 {
                    read += beyond_ascii.trailing_zeros() as usize;
                    written += beyond_ascii.trailing_zeros() as usize;
                    break;
                }
                read += LANES;
                written += LANES;
            }
            while read < raw.len() {
                let (character, len) = utf8::decode(&raw[read..]);
                codes[written] = codebook.code(character) as u8;
                read += len;
                written += 1;
                if raw.get(read).is_some_and(u8::is_ascii) {
                    break;
                }
            }
        }
        written
    }
}
