//! Reads a text into memory.

use std::io::Read;

use super::{SizeLimit, TextReader, TextSink};
use crate::model::{Alphabet, Control, Meter, Records, Result, Text, alphabet};
use crate::simd::{Kernel, Level, Simd, prefetch};

impl<'a> Text<'a> {
    /// A text in any alphabet. For `dna` and `protein` it may be bare sequence, FASTA or FASTQ.
    ///
    /// # Errors
    /// If a sequence is malformed; the error has the line.
    pub fn parse(text: &'a str, alphabet: Alphabet) -> Result<Self> {
        Self::parse_under(text.as_bytes(), alphabet, Level::best(), Control::UNBOUNDED)
    }

    /// Reads a file, as the service reads an upload: decompressed unless `alphabet` is bytes, decoded,
    /// and parsed. Without an `alphabet`, FASTA and FASTQ become `dna` or `protein` by their letters,
    /// other decodable text `unicode`, and the rest `bytes`.
    ///
    /// # Errors
    /// If the file cannot be read, or is cut short or malformed; the error has the line.
    pub fn read(file: impl Read, alphabet: Option<Alphabet>) -> Result<Self> {
        Self::read_under(file, alphabet, SizeLimit::NONE, Control::UNBOUNDED)
            .map(Self::keeping_tiles)
    }

    /// `utf8` must be valid.
    pub(crate) fn parse_under(
        utf8: &'a [u8],
        alphabet: Alphabet,
        level: Level,
        control: Control,
    ) -> Result<Self> {
        // A sequence that needs no cleaning is searched where it lies.
        if matches!(alphabet, Alphabet::Unicode | Alphabet::Bytes)
            || is_clean(utf8, alphabet, level)
        {
            return Ok(Self::borrowed(alphabet, utf8));
        }
        Self::read_under(utf8, Some(alphabet), SizeLimit::NONE, control)
    }

    pub(crate) fn read_under(
        file: impl Read,
        alphabet: Option<Alphabet>,
        limit: SizeLimit,
        control: Control,
    ) -> Result<Self> {
        let mut builder = TextBuilder::new(control.meter());
        let summary = TextReader::open(file, alphabet, limit, control)?.read_into(&mut builder)?;
        let records = builder.take_records();
        Ok(Self::shared(summary.alphabet, builder.symbols.into())
            .with_records(records, summary.foreign))
    }
}

/// Whether every byte is a capital letter that stands for itself in the alphabet.
pub(crate) fn is_clean(bytes: &[u8], alphabet: Alphabet, level: Level) -> bool {
    level.run(IsClean(bytes, alphabet))
}

struct IsClean<'k>(&'k [u8], Alphabet);

impl Kernel for IsClean<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> bool {
        let is_clean = |byte: u8| byte.is_ascii_uppercase() && alphabet::meaning(self.1, byte) != 0;
        // For each low nibble, the clean byte from 0x40 on and from 0x50 on, or else one that cannot be equal.
        let [first, second] = [0x40, 0x50].map(|row| {
            std::array::from_fn(|low| {
                Some(row + low as u8).filter(|&byte| is_clean(byte)).unwrap_or(!(low as u8))
            })
        });
        let (chunks, rest) = self.0.as_chunks();
        for chunk in chunks {
            prefetch(chunk, 4096);
            let (bytes, low) = (simd.load(chunk), simd.and(simd.load(chunk), simd.splat(0x0f)));
            if simd.equal(simd.lookup(&first, low), bytes)
                | simd.equal(simd.lookup(&second, low), bytes)
                != u64::MAX
            {
                return false;
            }
        }
        rest.iter().all(|&byte| is_clean(byte))
    }
}

/// Gathers a text in memory.
pub(crate) struct TextBuilder<'a> {
    pub symbols: Vec<u8>,
    ends: Vec<u8>,
    names: Vec<u8>,
    meter: Meter<'a>,
}

impl<'a> TextBuilder<'a> {
    pub fn new(meter: Meter<'a>) -> Self {
        Self { symbols: Vec::new(), ends: Vec::new(), names: Vec::new(), meter }
    }

    /// The bytes held.
    pub fn size(&self) -> usize {
        self.symbols.len() + self.ends.len() + self.names.len()
    }

    /// Takes out the records so far, if there are any.
    pub fn take_records(&mut self) -> Option<Records> {
        (!self.ends.is_empty()).then(|| {
            Records::new(
                std::mem::take(&mut self.ends).into(),
                std::mem::take(&mut self.names).into(),
            )
        })
    }
}

impl TextSink for TextBuilder<'_> {
    fn symbols(&mut self, symbols: &[u8]) -> Result<()> {
        self.meter.reserve(symbols.len())?;
        self.symbols.extend_from_slice(symbols);
        Ok(())
    }

    fn end_record(&mut self, name: &str) -> Result<()> {
        self.names.extend_from_slice(name.as_bytes());
        let row = Records::row(self.symbols.len() as u64, self.names.len() as u64);
        self.ends.extend(row);
        self.meter.reserve(name.len() + row.len())
    }
}
