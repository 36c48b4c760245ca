//! A text, ready to be searched.
//!
//! Inside the engine a place in a text is an *offset* into its bytes. That is the symbol's index
//! too, except in `unicode` text beyond ASCII. Such text stays in UTF-8, and only the matches that
//! are listed have their offsets turned into positions, so no search starts with a pass over it.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use bytes::Bytes;

use super::{Alphabet, Packed, Records, Tile, utf8};

/// The stretch of a `unicode` text for which it is remembered whether all is ASCII.
const PAGE: usize = 16 << 10;

/// Symbols of one alphabet, divided into records if they came from FASTA or FASTQ.
pub struct Text<'a> {
    alphabet: Alphabet,
    storage: Storage<'a>,
    records: Option<Records>,
    /// How many symbols of a sequence are outside its alphabet.
    foreign: u64,
    ascii_pages: Box<[OnceLock<bool>]>,
    /// The packed form of a `dna` text that is searched more than once.
    tiles: Option<Box<[OnceLock<Tile>]>>,
}

enum Storage<'a> {
    Borrowed(&'a [u8]),
    Shared(Bytes),
}

impl<'a> Text<'a> {
    /// A text of code points. It is searched where it lies.
    pub fn unicode(text: &'a str) -> Self {
        Self::borrowed(Alphabet::Unicode, text.as_bytes())
    }

    /// A text of bytes. It is searched where it lies.
    pub fn bytes(bytes: &'a [u8]) -> Self {
        Self::borrowed(Alphabet::Bytes, bytes)
    }

    /// The text's alphabet.
    pub fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    /// The first word of a record's header, if the text has that record and came with headers.
    pub fn record_name(&self, record: usize) -> Option<Cow<'_, str>> {
        self.records
            .as_ref()
            .filter(|records| record < records.len())
            .map(|records| records.name(record))
    }

    /// `symbols` must be clean already: valid UTF-8 for `unicode`, upper case for sequences.
    pub(crate) fn borrowed(alphabet: Alphabet, symbols: &'a [u8]) -> Self {
        Self::new(alphabet, symbols.len(), Storage::Borrowed(symbols))
    }

    /// As [`Self::borrowed`], for symbols that the text keeps alive.
    pub(crate) fn shared(alphabet: Alphabet, symbols: Bytes) -> Self {
        Self::new(alphabet, symbols.len(), Storage::Shared(symbols))
    }

    fn new(alphabet: Alphabet, len: usize, storage: Storage<'a>) -> Self {
        let pages = if alphabet == Alphabet::Unicode { len.div_ceil(PAGE) } else { 0 };
        let ascii_pages = (0..pages).map(|_| OnceLock::new()).collect();
        Self { alphabet, storage, records: None, foreign: 0, ascii_pages, tiles: None }
    }

    pub(crate) fn with_records(self, records: Option<Records>, foreign: u64) -> Self {
        Self { records, foreign, ..self }
    }

    /// Spares a text that is known to be ASCII the reading that would show it.
    pub(crate) fn all_ascii(mut self) -> Self {
        self.ascii_pages.fill(OnceLock::from(true));
        self
    }

    /// The most memory that [`Self::keeping_tiles`] comes to take.
    pub(crate) fn tile_bytes(&self) -> usize {
        if self.alphabet == Alphabet::Dna {
            self.raw().len().div_ceil(Tile::BASES) * Tile::MOST_BYTES
        } else {
            0
        }
    }

    /// Makes a `dna` text keep each tile that a search packs, for the searches after it.
    pub(crate) fn keeping_tiles(self) -> Self {
        let tiles = (0..self.raw().len().div_ceil(Tile::BASES)).map(|_| OnceLock::new());
        Self { tiles: (self.alphabet == Alphabet::Dna).then(|| tiles.collect()), ..self }
    }

    pub(crate) fn packed(&self, block_offset: usize) -> Option<Packed<'_>> {
        Some(Packed { tiles: self.tiles.as_ref()?, bases: self.raw(), block_offset })
    }

    #[inline]
    pub(crate) fn raw(&self) -> &[u8] {
        match &self.storage {
            Storage::Borrowed(bytes) => bytes,
            Storage::Shared(bytes) => bytes,
        }
    }

    pub(crate) fn records(&self) -> Option<&Records> {
        self.records.as_ref()
    }

    /// A text without headers is one record.
    pub(crate) fn record_count(&self) -> usize {
        self.records.as_ref().map_or(1, Records::len)
    }

    pub(crate) fn record_span(&self, record: usize) -> Range<usize> {
        self.records.as_ref().map_or(0..self.raw().len(), |records| records.span(record))
    }

    /// The record that holds `offset`, found fastest if it is close to the record `near`.
    pub(crate) fn record_at(&self, offset: usize, near: usize) -> usize {
        self.records.as_ref().map_or(0, |records| records.find(offset, near))
    }

    /// Whether each byte in `range` is certainly one symbol.
    /// `is_ascii` is asked about each page once.
    pub(crate) fn is_narrow(&self, range: Range<usize>, is_ascii: impl Fn(&[u8]) -> bool) -> bool {
        self.alphabet != Alphabet::Unicode
            || (range.start / PAGE..range.end.div_ceil(PAGE)).all(|page| {
                let bytes = &self.raw()[page * PAGE..self.raw().len().min((page + 1) * PAGE)];
                *self.ascii_pages[page].get_or_init(|| is_ascii(bytes))
            })
    }

    /// Whether [`Self::is_narrow`] has yet to read to the end of the text.
    pub(crate) fn has_unread_pages(&self) -> bool {
        self.ascii_pages.last().is_some_and(|page| page.get().is_none())
    }

    /// The length of `range` as `count` measures UTF-8, which is not read where it is ASCII.
    pub(crate) fn measure(&self, range: Range<usize>, count: fn(&[u8]) -> usize) -> usize {
        let (mut offset, mut total) = (range.start, 0);
        while offset < range.end {
            let part = offset..range.end.min((offset / PAGE + 1) * PAGE);
            offset = part.end;
            total += if self.is_narrow(part.clone(), <[u8]>::is_ascii) {
                part.len()
            } else {
                count(&self.raw()[part])
            };
        }
        total
    }

    /// The first symbol boundary at or after `offset`.
    pub(crate) fn boundary(&self, offset: usize) -> usize {
        match self.alphabet {
            Alphabet::Unicode => utf8::boundary(self.raw(), offset),
            _ => offset.min(self.raw().len()),
        }
    }

    /// The first `symbols` symbols of `range`, or all of it.
    pub(crate) fn first(&self, range: Range<usize>, symbols: usize) -> Range<usize> {
        let len = match self.alphabet {
            Alphabet::Unicode => {
                utf8::prefix_len(&self.raw()[range.clone()], symbols.min(range.len()))
            }
            _ => symbols.min(range.len()),
        };
        range.start..range.start + len
    }

    /// The last `symbols` symbols of `range`, or all of it.
    pub(crate) fn last(&self, range: Range<usize>, symbols: usize) -> Range<usize> {
        let len = match self.alphabet {
            Alphabet::Unicode => utf8::suffix_len(&self.raw()[range.clone()], symbols),
            _ => symbols.min(range.len()),
        };
        range.end - len..range.end
    }

    /// What a user may not have meant by searching this text in its alphabet.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let head = &self.raw()[..self.raw().len().min(256)];
        let is_lines_of_bases = head.len() > 10
            && head.contains(&b'\n')
            && head.iter().all(|byte| b"ACGTNacgtn\r\n".contains(byte));
        let as_sequence =
            "give its alphabet as dna or protein, which for a stored text means uploading it again";
        let likeness = match head {
            _ if self.alphabet != Alphabet::Unicode => None,
            [b'>', ..] => Some(("starts with `>` like FASTA", as_sequence)),
            _ if head.starts_with(b"LOCUS ") => {
                Some(("starts like GenBank", "convert it to FASTA"))
            }
            _ if head.starts_with(b"ORIGIN") => Some(("starts like GenBank", as_sequence)),
            _ => is_lines_of_bases.then_some(("looks like DNA", as_sequence)),
        };
        let misread = likeness.map(|(likeness, cure)| {
            format!("the text {likeness} but was searched as unicode, line ends and all; to search it as sequence, {cure}")
        });
        misread.into_iter().chain(Self::foreign_warning(self.alphabet, self.foreign)).collect()
    }

    pub(crate) fn foreign_warning(alphabet: Alphabet, foreign: u64) -> Option<String> {
        (foreign > 0).then(|| format!("{foreign} of the text's symbols are outside the {alphabet} alphabet; they match only `wildcard`"))
    }
}

/// Leaves the symbols out: they may be gigabytes, and must stay out of logs.
impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Text")
            .field("alphabet", &self.alphabet)
            .field("records", &self.record_count())
            .finish_non_exhaustive()
    }
}
