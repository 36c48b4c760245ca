//! Reads a file of any supported kind as a stream of clean symbols and records.

use std::io::{self, Read};

use bytesize::ByteSize;
use encoding_rs::UTF_8;

use super::sequence::Parser;
use super::stream::{Stream, failure, peek};
use super::{compression, encoding, sniff};
use crate::model::{Alphabet, Code, Control, Error, Meter, Result, utf8};

const CHUNK: usize = 128 << 10;
/// How much of a file decides what it is.
const HEAD: usize = 256 << 10;
/// A compressed file may be compressed again for its transfer, and once more by mistake.
const MOST_LAYERS: usize = 3;

/// Takes a text as it is read.
pub(crate) trait TextSink {
    fn symbols(&mut self, symbols: &[u8]) -> Result<()>;

    /// The symbols since the last call form a record. A text without headers has no such call.
    fn end_record(&mut self, name: &str) -> Result<()>;
}

/// What a whole text turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Summary {
    pub alphabet: Alphabet,
    /// In symbols.
    pub length: u64,
    /// `None` for a text without headers.
    pub records: Option<u64>,
    /// How many symbols of a sequence are outside its alphabet.
    pub foreign: u64,
}

/// The most bytes that a file may have, before and after decompression.
#[derive(Clone, Copy)]
pub(crate) struct SizeLimit(pub u64);

impl SizeLimit {
    pub const NONE: Self = Self(u64::MAX);

    pub fn check(self, bytes: u64) -> Result<()> {
        if bytes <= self.0 {
            return Ok(());
        }
        let detail = format!(
            "the text is over the limit of {} ({} bytes); split it, or raise `--max-text`",
            ByteSize(self.0),
            self.0
        );
        Err(Code::TooLarge.because(detail))
    }
}

/// A file whose kind has been recognised.
pub(crate) struct TextReader<'a> {
    stream: Stream<'a>,
    alphabet: Alphabet,
    /// Whether `unicode` was only a guess, and `bytes` will do if it proves wrong.
    may_be_bytes: bool,
    is_empty: bool,
}

impl<'a> TextReader<'a> {
    /// Without an `alphabet`, FASTA and FASTQ become `dna` or `protein` by their letters, other
    /// decodable text `unicode`, and the rest `bytes`.
    pub fn open(
        file: impl Read + 'a,
        alphabet: Option<Alphabet>,
        limit: SizeLimit,
        control: Control<'a>,
    ) -> Result<Self> {
        let watched = |inner: Stream<'a>| {
            Box::new(Watched { inner, limit, total: 0, meter: control.meter() })
        };
        let mut stream: Stream = watched(Box::new(file));
        control.meter().reserve(8 * HEAD)?;
        if alphabet == Some(Alphabet::Bytes) {
            return Ok(Self {
                stream,
                alphabet: Alphabet::Bytes,
                may_be_bytes: false,
                is_empty: false,
            });
        }
        for layer in 0.. {
            if !compression::unwrap(&mut stream, &mut control.meter())? {
                break;
            } else if layer == MOST_LAYERS {
                return Err(Error::invalid_file(
                    1,
                    "the file is compressed over and over; unpack it first",
                ));
            }
            stream = watched(stream);
        }

        let raw = peek(&mut stream, HEAD)?;
        let marked = encoding::marked(&raw);
        let is_sequence = |encoding| {
            encoding::preview(&raw, encoding)
                .is_some_and(|head| sniff::sequence_alphabet(head.as_bytes()).is_some())
        };
        let encoding = match alphabet {
            Some(Alphabet::Unicode) => marked,
            Some(_) => marked.or_else(|| encoding::unmarked(&raw)),
            // Binary data may start with a mark by chance.
            None => (marked.filter(|&encoding| {
                encoding == UTF_8 || encoding::preview(&raw, encoding).is_some()
            }))
            .or_else(|| encoding::unmarked(&raw).filter(|encoding| is_sequence(*encoding))),
        };
        let mut head = raw;
        if let Some(encoding) = encoding {
            stream = encoding::to_utf8(stream, encoding).map_err(|error| failure(error, 1))?;
            head = peek(&mut stream, HEAD)?;
        }

        let may_be_bytes = alphabet.is_none() && encoding.is_none();
        let guess =
            || if may_be_bytes && head.contains(&0) { Alphabet::Bytes } else { Alphabet::Unicode };
        let alphabet = alphabet.or_else(|| sniff::sequence_alphabet(&head)).unwrap_or_else(guess);
        if matches!(alphabet, Alphabet::Dna | Alphabet::Protein) {
            sniff::refuse_foreign(&head)?;
            if sniff::starts_with_origin(&head) {
                // A `#` before the word makes that line a comment.
                let blanks = (head.len() - head.trim_ascii_start().len()) as u64;
                io::copy(&mut stream.by_ref().take(blanks), &mut io::sink())
                    .map_err(|error| failure(error, 1))?;
                stream = Box::new(
                    io::Cursor::new([&head[..blanks as usize], b"#"].concat()).chain(stream),
                );
            }
        }
        Ok(Self { stream, alphabet, may_be_bytes, is_empty: head.is_empty() })
    }

    /// The alphabet, which is final unless it is `unicode` by a guess.
    pub fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    /// Whether there is nothing at all, where something other than `bytes` was expected.
    pub fn is_empty(&self) -> bool {
        self.is_empty
    }

    pub fn read_into(self, sink: &mut dyn TextSink) -> Result<Summary> {
        match self.alphabet {
            Alphabet::Dna | Alphabet::Protein => self.read_sequences(sink),
            Alphabet::Unicode | Alphabet::Bytes => self.read_plain(sink),
        }
    }

    fn read_sequences(mut self, sink: &mut dyn TextSink) -> Result<Summary> {
        let (mut parser, mut chunk) = (Parser::new(self.alphabet, sink), vec![0; CHUNK]);
        loop {
            match self
                .stream
                .read(&mut chunk)
                .map_err(|error| failure(error, parser.line_number))?
            {
                0 => return parser.finish(),
                len => parser.feed(&chunk[..len])?,
            }
        }
    }

    fn read_plain(mut self, sink: &mut dyn TextSink) -> Result<Summary> {
        let (mut bytes, mut characters, mut line) = (0, 0, 1);
        // The chunk starts with the `carried` bytes of a character that the last one cut.
        let (mut chunk, mut carried) = (vec![0; CHUNK], 0);
        loop {
            let len =
                self.stream.read(&mut chunk[carried..]).map_err(|error| failure(error, line))?;
            sink.symbols(&chunk[carried..carried + len])?;
            bytes += len as u64;
            if self.alphabet == Alphabet::Unicode {
                let filled = carried + len;
                let fault = simdutf8::compat::from_utf8(&chunk[..filled]).err();
                let valid = fault.map_or(filled, |fault| fault.valid_up_to());
                characters += utf8::count(&chunk[..valid]) as u64;
                line += memchr::memchr_iter(b'\n', &chunk[..valid]).count() as u64;
                chunk.copy_within(valid..filled, 0);
                carried = filled - valid;
                if fault.is_some_and(|fault| fault.error_len().is_some() || len == 0) {
                    if !self.may_be_bytes {
                        return Err(Error::invalid_file(
                            line,
                            "this is not UTF-8; convert the file, or set `alphabet` to bytes",
                        ));
                    }
                    (self.alphabet, carried) = (Alphabet::Bytes, 0);
                }
            }
            if len == 0 {
                let length = if self.alphabet == Alphabet::Unicode { characters } else { bytes };
                return Ok(Summary { alphabet: self.alphabet, length, records: None, foreign: 0 });
            }
        }
    }
}

/// Holds one layer of a stream to the size limit and the deadline.
struct Watched<'a> {
    inner: Stream<'a>,
    limit: SizeLimit,
    total: u64,
    meter: Meter<'a>,
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.total += len as u64;
        self.limit
            .check(self.total)
            .and_then(|()| self.meter.spend(4 * len))
            .map_err(io::Error::other)?;
        Ok(len)
    }
}
