//! The flags of `kmismatch search`, and the query that they stand for.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::cli::Failure;
use crate::engine::Session;
use crate::formats::{Format, PatternFile};
use crate::model::{
    Alphabet, Ambiguity, Error, Named, Order, Pattern, PatternSet, Query, Strands, Unit,
};
use crate::simd::Level;

#[derive(clap::Args)]
#[command(after_help = "Exits with 0 if anything matched, 1 if nothing did, and 2 on an error.")]
pub struct Flags {
    /// The files to search; `-`, or none, for standard input
    #[arg(value_name = "TEXT")]
    pub texts: Vec<PathBuf>,
    /// A pattern; may be repeated
    #[arg(short, long = "pattern", required_unless_present = "file", allow_hyphen_values = true)]
    patterns: Vec<String>,
    /// A file of patterns: FASTA, one a line, or a table of names and sequences
    #[arg(short, long)]
    pub file: Option<PathBuf>,
    /// The most mismatches allowed
    #[arg(short, long, default_value_t = 0)]
    k: u64,
    /// tsv, bed, gff3 or ndjson
    #[arg(long, default_value = "tsv", value_parser = Format::parse)]
    pub format: Format,
    /// unicode, bytes, dna or protein [default: by each file's content]
    #[arg(long, value_parser = Alphabet::parse)]
    pub alphabet: Option<Alphabet>,
    /// The algorithm to run
    #[arg(long, default_value = "auto")]
    algorithm: String,
    /// A character that, in a pattern, matches any symbol
    #[arg(long, value_name = "CHARACTER")]
    wildcard: Option<char>,
    /// Let the wildcard match anything where it stands in the text, too
    #[arg(long)]
    wildcard_in_text: bool,
    /// Fold case (unicode, bytes)
    #[arg(short, long)]
    ignore_case: bool,
    /// What positions count: symbols, utf8 or utf16 (unicode)
    #[arg(long, default_value = "symbols", value_parser = Unit::parse)]
    unit: Unit,
    /// both, forward or reverse (dna)
    #[arg(long, default_value = "both", value_parser = Strands::parse)]
    strand: Strands,
    /// When a code in the text matches: subset or intersect (dna, protein)
    #[arg(long, default_value = "subset", value_parser = Ambiguity::parse)]
    ambiguity: Ambiguity,
    /// Treat I, L and J as one letter (protein)
    #[arg(long)]
    i_equals_l: bool,
    /// Offsets that may not mismatch, such as -3,-2,-1 for the last three
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "OFFSETS")]
    locked: Vec<i64>,
    /// Let windows cross the end of each record
    #[arg(long)]
    circular: bool,
    /// Print at most this many matches [default: all]
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
    /// position, or mismatches for the fewest first
    #[arg(long, default_value = "position", value_parser = Order::parse)]
    pub order: Order,
    /// Add the matched text and the mismatch offsets to ndjson
    #[arg(long)]
    details: bool,
    /// Add this many symbols before and after each match (tsv, ndjson)
    #[arg(long, default_value_t = 0, value_name = "N")]
    context: u64,
    /// Give up after this many milliseconds [default: never]
    #[arg(long, value_name = "N")]
    pub timeout_ms: Option<u64>,
    /// The most threads to use [default: every core]
    #[arg(long, value_name = "N")]
    pub workers: Option<NonZeroUsize>,
    /// The vector instructions: auto, avx512, avx2, neon or portable
    #[arg(long, default_value = "auto", value_parser = Level::named, value_name = "LEVEL")]
    pub simd: Level,
}

impl Flags {
    /// The query for a text in `alphabet`, checked before any of the text is read.
    pub fn query(
        &self,
        list: Option<&PatternFile>,
        alphabet: Alphabet,
        session: Session,
    ) -> Result<Query, Failure> {
        let file = self.file.as_deref().unwrap_or(Path::new("")).display();
        let listed = list
            .map_or(Ok(Vec::new()), |list| list.patterns(alphabet))
            .map_err(|error| format!("{file}: {error}"))?;
        if listed.is_empty() && self.patterns.is_empty() {
            return Err(format!("{file} holds no pattern").into());
        }
        let (lines, listed): (Vec<_>, Vec<_>) = listed.into_iter().unzip();
        let query = Query {
            algorithm: Some(self.algorithm.clone()),
            wildcard: self.wildcard,
            wildcard_in_text: self.wildcard_in_text,
            ignore_case: self.ignore_case,
            unit: self.unit,
            strand: self.strand,
            ambiguity: self.ambiguity,
            i_equals_l: self.i_equals_l,
            locked: self.locked.clone(),
            circular: self.circular,
            details: self.details,
            context: self.context,
            listed: list.is_some() || self.patterns.len() > 1,
            ..Query::many(listed.into_iter().chain(self.patterns.iter().map(Pattern::new)), self.k)
        };
        let line_of = |error: &Error| {
            lines.get(
                error
                    .field()?
                    .strip_prefix("patterns[")?
                    .split_once(']')?
                    .0
                    .parse::<usize>()
                    .ok()?,
            )
        };
        match PatternSet::compile(&query, alphabet, &mut session.control.meter()) {
            Ok(_) => Ok(query),
            Err(error) => Err(line_of(&error)
                .map_or(error.to_string(), |line| format!("{file}: line {line}: {error}"))
                .into()),
        }
    }
}
