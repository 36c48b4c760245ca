//! Reads a text into memory.

use std::io::Read;

use super::{SizeLimit, TextReader, TextSink};
use crate::model::{Alphabet, Control, Meter, Records, Result, Text};

impl<'a> Text<'a> {
    /// A text in any alphabet. For `dna` and `protein` it may be bare sequence, FASTA or FASTQ.
    ///
    /// # Errors
    /// If a sequence is malformed; the error has the line.
    pub fn parse(text: &'a str, alphabet: Alphabet) -> Result<Self> {
        Self::parse_under(text, alphabet, Control::UNBOUNDED)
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

    pub(crate) fn parse_under(text: &'a str, alphabet: Alphabet, control: Control) -> Result<Self> {
        // A sequence that needs no cleaning is searched where it lies.
        let is_clean = |is_symbol: fn(u8) -> bool| {
            text.as_bytes()
                .chunks(1 << 12)
                .all(|chunk| chunk.iter().fold(true, |all, &byte| all & is_symbol(byte)))
        };
        let is_base = |byte: u8| {
            byte.is_ascii_uppercase()
                & b"EFIJLOPQUXZ".iter().fold(true, |all, &other| all & (byte != other))
        };
        match alphabet {
            Alphabet::Dna if !is_clean(is_base) => {}
            Alphabet::Protein if !is_clean(|byte| byte.is_ascii_uppercase()) => {}
            _ => return Ok(Self::borrowed(alphabet, text.as_bytes())),
        }
        Self::read_under(text.as_bytes(), Some(alphabet), SizeLimit::NONE, control)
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
