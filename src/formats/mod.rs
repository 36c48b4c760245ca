//! Files in and out: compression, encodings, FASTA and FASTQ; pattern lists; TSV, BED and GFF3.

mod compression;
mod encoding;
mod export;
mod memory;
mod pattern_list;
mod reader;
mod sequence;
mod sniff;
mod stream;
#[cfg(test)]
mod tests;

pub(crate) use export::{Exporter, Format, Row};
pub(crate) use memory::{TextBuilder, is_clean};
pub(crate) use pattern_list::PatternFile;
pub(crate) use reader::{SizeLimit, Summary, TextReader, TextSink};
