//! Parses FASTA, FASTQ and bare sequence, from chunks that may end anywhere.
//!
//! Nothing is held but one chunk's symbols and one record's name, so neither a line nor a record
//! has a length limit. Lines end in LF, CRLF or CR.

use super::encoding::utf8_or_latin1;
use super::{Summary, TextSink};
use crate::model::{Alphabet, Code, Error, Result, alphabet, limits};

/// Marks, in [`Parser::table`], a byte that is not simply a symbol of the alphabet.
const SPECIAL: u8 = 0x80;
/// Clears the bit that makes a letter lower case.
const UPPER_CASE: u8 = !0x20;
const USE_UPLOAD: &str =
    "if the file has lost its line ends to `curl -d @FILE`, send it with `curl -T FILE`";

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Bare,
    Fasta,
    Fastq,
}

/// What the present line is.
#[derive(Clone, Copy, PartialEq)]
enum Line {
    /// Nothing but blanks so far.
    Blank,
    Name,
    Sequence,
    Quality,
    /// A comment, the rest of a header, or the `+` line.
    Ignored,
}

pub(super) struct Parser<'s> {
    sink: &'s mut dyn TextSink,
    summary: Summary,
    table: [u8; 256],
    format: Option<Format>,
    line: Line,
    pub line_number: u64,
    after_carriage_return: bool,
    /// Set by a header, until its record has been passed on.
    in_record: bool,
    name: Vec<u8>,
    record_len: u64,
    /// How many quality values are still due, once the `+` line has been seen.
    quality_left: Option<u64>,
    symbols: Vec<u8>,
    /// The first bytes of a character beyond ASCII.
    partial: Vec<u8>,
    is_numbered: bool,
}

impl<'s> Parser<'s> {
    pub fn new(alphabet: Alphabet, sink: &'s mut dyn TextSink) -> Self {
        let symbol = |byte: usize| {
            alphabet::clean(alphabet, char::from(byte as u8))
                .filter(|&symbol| alphabet::meaning(alphabet, symbol) != 0)
        };
        Self {
            sink,
            summary: Summary { alphabet, length: 0, records: None, foreign: 0 },
            table: std::array::from_fn(|byte| symbol(byte).unwrap_or(SPECIAL)),
            format: None,
            line: Line::Blank,
            line_number: 1,
            after_carriage_return: false,
            in_record: false,
            name: Vec::new(),
            record_len: 0,
            quality_left: None,
            symbols: Vec::new(),
            partial: Vec::new(),
            is_numbered: false,
        }
    }

    pub fn feed(&mut self, chunk: &[u8]) -> Result<()> {
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', chunk) {
            let completes_crlf = self.after_carriage_return && end == start && chunk[end] == b'\n';
            if !completes_crlf {
                self.read(&chunk[start..end])?;
                self.end_line()?;
                self.line_number += 1;
            }
            (start, self.after_carriage_return) = (end + 1, chunk[end] == b'\r');
        }
        self.after_carriage_return &= start == chunk.len();
        self.read(&chunk[start..])?;
        self.flush()
    }

    pub fn finish(mut self) -> Result<Summary> {
        if self.line_number == 1 && matches!(self.line, Line::Name | Line::Ignored) {
            return Err(self.fault(format!(
                "the whole file is one header or comment, with no sequence; {USE_UPLOAD}"
            )));
        }
        // A fault at the end is in the last line that there is.
        self.line_number -= u64::from(self.line == Line::Blank && self.line_number > 1);
        self.end_line()?;
        if self.format == Some(Format::Fastq) && self.in_record {
            let lack = self
                .quality_left
                .map_or("its `+` line".to_owned(), |left| format!("{left} of its quality values"));
            return Err(self.fault(format!(
                "the file is cut short: the last record lacks {lack}; get the file again"
            )));
        }
        self.end_record()?;
        Ok(self.summary)
    }

    /// Takes a part of the present line.
    fn read(&mut self, mut part: &[u8]) -> Result<()> {
        if self.line == Line::Blank {
            // The bytes of a byte-order mark are here when files have been joined.
            let Some(first) =
                part.iter().position(|byte| !b" \t\x0b\x0c\x1a\xef\xbb\xbf".contains(byte))
            else {
                return Ok(());
            };
            self.line = self.begin_line(&part[first..])?;
            part = &part[first + usize::from(self.line == Line::Name)..];
        }
        match self.line {
            Line::Sequence => self.read_sequence(part),
            Line::Name => self.read_name(part),
            Line::Quality => {
                let values = part.iter().filter(|&&byte| byte > b' ').count() as u64;
                self.quality_left = self.quality_left.and_then(|left| left.checked_sub(values));
                match self.quality_left {
                    Some(_) => Ok(()),
                    None => Err(self.fault(format!("the quality is not as long as the record's {} symbols; mend or drop the record", self.record_len))),
                }
            }
            Line::Blank | Line::Ignored => Ok(()),
        }
    }

    fn begin_line(&mut self, start: &[u8]) -> Result<Line> {
        let first = start[0];
        let in_read = self.format == Some(Format::Fastq) && self.in_record;
        let fault = match (first, self.format) {
            _ if self.quality_left.is_some() => return Ok(Line::Quality),
            (b'+', _) if in_read => {
                self.quality_left = Some(self.record_len);
                return Ok(Line::Ignored);
            }
            (b'@' | b'>', _) if in_read => {
                "a header stands where a `+` line should; the record before it is cut short"
            }
            _ if in_read => return Ok(Line::Sequence),
            (b'#' | b';', _) => return Ok(Line::Ignored),
            // The `//` that closes a GenBank entry.
            (b'/', _)
                if self.is_numbered && start.trim_ascii().iter().all(|&byte| byte == b'/') =>
            {
                return Ok(Line::Ignored);
            }
            (b'>', None | Some(Format::Fasta)) | (b'@', None | Some(Format::Fastq)) => {
                self.end_record()?;
                (self.format, self.in_record) =
                    (Some(if first == b'>' { Format::Fasta } else { Format::Fastq }), true);
                return Ok(Line::Name);
            }
            (_, Some(Format::Fastq)) => {
                "a FASTQ record should start here, with `@`; the one before it has too much or too little quality"
            }
            (b'>' | b'@', Some(Format::Bare)) => {
                "a header follows text that has none; remove what stands above it, or give that a header"
            }
            (b'@' | b'+', Some(Format::Fasta)) => {
                "a FASTQ line stands in a FASTA file; keep the two formats in separate files"
            }
            _ => {
                self.format.get_or_insert(Format::Bare);
                return Ok(Line::Sequence);
            }
        };
        Err(self.fault(fault))
    }

    fn end_line(&mut self) -> Result<()> {
        self.settle_partial(true);
        self.line = Line::Blank;
        if self.quality_left == Some(0) { self.end_record() } else { Ok(()) }
    }

    fn read_name(&mut self, part: &[u8]) -> Result<()> {
        let part = if self.name.is_empty() { part.trim_ascii_start() } else { part };
        let end = memchr::memchr2(b' ', b'\t', part).inspect(|_| self.line = Line::Ignored);
        self.name.extend_from_slice(&part[..end.unwrap_or(part.len())]);
        if self.name.len() > limits::RECORD_NAME {
            let most = limits::RECORD_NAME;
            return Err(self.fault(format!(
                "a record's name has at most {most} bytes; shorten it, or, {USE_UPLOAD}"
            )));
        }
        Ok(())
    }

    fn read_sequence(&mut self, part: &[u8]) -> Result<()> {
        if self.partial.is_empty() && is_all_bases(part) {
            self.symbols.extend(part.iter().map(|byte| byte & UPPER_CASE));
            self.record_len += part.len() as u64;
            return Ok(());
        }
        let (before, mut flags) = (self.symbols.len(), 0);
        self.symbols.extend(
            part.iter()
                .map(|&byte| self.table[usize::from(byte)])
                .inspect(|symbol| flags |= symbol),
        );
        if flags & SPECIAL == 0 && self.partial.is_empty() {
            self.record_len += part.len() as u64;
            return Ok(());
        }
        self.symbols.truncate(before);
        for &byte in part {
            if !byte.is_ascii() {
                self.partial.push(byte);
            }
            self.settle_partial(byte.is_ascii());
            match byte {
                b'>' => {
                    return Err(self.fault("a `>` stands inside a sequence; if files were joined, end each with a newline first"));
                }
                0..=8 | 14..=0x19 | 0x1b..=0x1f => {
                    return Err(self.fault(format!("the byte {byte:#04x} has no place in a sequence; for binary data set `alphabet` to bytes")));
                }
                // Ctrl-Z, with which DOS ended a file.
                0x1a | 0x80.. => {}
                _ => self.push(byte.into()),
            }
        }
        Ok(())
    }

    /// Passes on the character in `partial` once it is whole. What is not UTF-8 is read as Latin-1.
    fn settle_partial(&mut self, is_final: bool) {
        while !self.partial.is_empty() {
            let (character, len) = match str::from_utf8(&self.partial) {
                Ok(text) => text
                    .chars()
                    .next()
                    .map_or(('\0', 1), |character| (character, character.len_utf8())),
                Err(error) if error.error_len().is_none() && !is_final => return,
                Err(_) => (self.partial[0].into(), 1),
            };
            self.partial.drain(..len);
            self.push(character);
        }
    }

    fn push(&mut self, character: char) {
        self.is_numbered |= character.is_ascii_digit();
        if let Some(symbol) = alphabet::clean(self.summary.alphabet, character) {
            self.summary.foreign += u64::from(self.table[usize::from(symbol)] == SPECIAL);
            self.symbols.push(symbol);
            self.record_len += 1;
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.sink.symbols(&self.symbols)?;
        self.summary.length += self.symbols.len() as u64;
        self.symbols.clear();
        Ok(())
    }

    fn end_record(&mut self) -> Result<()> {
        self.flush()?;
        if std::mem::take(&mut self.in_record) {
            let records = self.summary.records.get_or_insert(0);
            *records += 1;
            if *records > limits::RECORDS {
                return Err(Code::TooLarge.because(format!(
                    "a text has at most {} records; split the file",
                    limits::RECORDS
                )));
            }
            self.sink.end_record(&utf8_or_latin1(&self.name))?;
            self.name.clear();
            (self.record_len, self.quality_left) = (0, None);
        }
        Ok(())
    }

    fn fault(&self, detail: impl std::fmt::Display) -> Error {
        Error::invalid_file(self.line_number, detail)
    }
}

/// Whether this is the usual line of a genome: at least 16 of A, C, G and T, in either case. Those
/// letters are clean in a protein too. Written so that the compiler tests 16 at a time.
fn is_all_bases(part: &[u8]) -> bool {
    let is_base = |byte: u8| (byte == b'A') | (byte == b'C') | (byte == b'G') | (byte == b'T');
    let are_bases =
        |chunk: &[u8; 16]| chunk.map(|byte| u8::from(is_base(byte & UPPER_CASE))) == [1; 16];
    part.last_chunk().is_some_and(are_bases) && part.as_chunks().0.iter().all(are_bases)
}
