//! `kmismatch search`: the engine on local files.

use std::fs::File;
use std::io::{self, Read};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::Failure;
use super::output::Output;
use crate::engine::{Engine, Session};
use crate::formats::{Format, PatternFile, SizeLimit, TextBuilder, TextReader, TextSink};
use crate::model::{
    Alphabet, Ambiguity, Error, Named, Order, Pattern, PatternSet, Query, Result, Strands, Text,
    Unit,
};
use crate::simd::Level;

/// Records are searched in batches of about this size, so that a file may be larger than memory.
const BATCH_BYTES: usize = 8 << 20;
/// Each batch prepares the patterns anew, so it grows by this much for each of them.
const BATCH_BYTES_PER_PATTERN: usize = 64 << 10;
const LARGEST_BATCH: usize = 1 << 30;

#[derive(clap::Args)]
#[command(after_help = "Exits with 0 if anything matched, 1 if nothing did, and 2 on an error.")]
pub struct Flags {
    /// The files to search; `-`, or none, for standard input
    #[arg(value_name = "TEXT")]
    texts: Vec<PathBuf>,
    /// A pattern; may be repeated
    #[arg(short, long = "pattern", required_unless_present = "file", allow_hyphen_values = true)]
    patterns: Vec<String>,
    /// A file of patterns: FASTA, one a line, or a table of names and sequences
    #[arg(short, long)]
    file: Option<PathBuf>,
    /// The most mismatches allowed
    #[arg(short, long, default_value_t = 0)]
    k: u64,
    /// tsv, bed, gff3 or ndjson
    #[arg(long, default_value = "tsv", value_parser = Format::parse)]
    format: Format,
    /// unicode, bytes, dna or protein [default: by each file's content]
    #[arg(long, value_parser = Alphabet::parse)]
    alphabet: Option<Alphabet>,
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
    limit: Option<u64>,
    /// position, or mismatches for the fewest first
    #[arg(long, default_value = "position", value_parser = Order::parse)]
    order: Order,
    /// Add the matched text and the mismatch offsets to ndjson
    #[arg(long)]
    details: bool,
    /// Add this many symbols before and after each match (tsv, ndjson)
    #[arg(long, default_value_t = 0, value_name = "N")]
    context: u64,
    /// Give up after this many milliseconds [default: never]
    #[arg(long, value_name = "N")]
    timeout_ms: Option<u64>,
    /// The most threads to use [default: every core]
    #[arg(long, value_name = "N")]
    workers: Option<NonZeroUsize>,
    /// The vector instructions: auto, avx512, avx2, neon or portable
    #[arg(long, default_value = "auto", value_parser = Level::named, value_name = "LEVEL")]
    simd: Level,
}

pub fn run(flags: &Flags) -> Result<ExitCode, Failure> {
    let standard_input = [PathBuf::from("-")];
    let paths = if flags.texts.is_empty() { &standard_input[..] } else { &flags.texts };
    if flags.file.as_ref().is_some_and(|file| file == "-" && paths.contains(file)) {
        return Err(
            "standard input cannot hold both the patterns and the text; name a file for one".into(),
        );
    }
    let list = flags
        .file
        .as_deref()
        .map(|path| read_list(path).map_err(|failure| format!("{}: {failure}", path.display())))
        .transpose()?;
    let mut engine = Engine::new().with_level(flags.simd);
    if let Some(workers) = flags.workers {
        engine = engine.with_threads(workers);
    }
    let mut output = Output::new(flags.format, flags.order, flags.limit, progress_bar(paths));

    let mut has_failed = false;
    engine.alone(flags.timeout_ms.map(Duration::from_millis), |session| {
        for path in paths {
            match search_file(path, flags, list.as_ref(), session, &mut output) {
                _ if output.is_closed() => break,
                Ok(()) => {}
                Err(failure) => {
                    output
                        .progress
                        .suspend(|| eprintln!("kmismatch: {}: {failure}", path.display()));
                    has_failed = true;
                }
            }
        }
    });
    let has_matched = output.finish()?;
    Ok(ExitCode::from(if has_failed { 2 } else { u8::from(!has_matched) }))
}

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == "-" { Box::new(io::stdin().lock()) } else { Box::new(File::open(path)?) })
}

fn read_list(path: &Path) -> Result<PatternFile, Failure> {
    Ok(PatternFile::read(
        open(path)?,
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")),
    )?)
}

/// Counts bytes as they are read. It is drawn only on a terminal.
fn progress_bar(paths: &[PathBuf]) -> ProgressBar {
    let size = |path: &PathBuf| {
        path.metadata().ok().filter(std::fs::Metadata::is_file).map(|metadata| metadata.len())
    };
    let (bar, template) = match paths.iter().map(size).sum() {
        Some(total) => (ProgressBar::new(total), "{wide_bar} {bytes}/{total_bytes} {elapsed}"),
        None => (ProgressBar::no_length(), "{spinner} {bytes} {elapsed}"),
    };
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar.with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
}

fn search_file(
    path: &Path,
    flags: &Flags,
    list: Option<&PatternFile>,
    session: Session,
    output: &mut Output,
) -> Result<(), Failure> {
    let file = output.progress.wrap_read(open(path)?);
    let reader = TextReader::open(file, flags.alphabet, SizeLimit::NONE, session.control)?;
    let alphabet = reader.alphabet();
    let query = flags.query(list, alphabet, session)?;
    let builder = TextBuilder::new(session.control.meter());
    let mut batches = Batches {
        builder,
        alphabet,
        query,
        records_before: 0,
        name: path.display().to_string(),
        session,
        output,
    };
    let summary = reader.read_into(&mut batches)?;
    if summary.alphabet != alphabet {
        return Err("this is not UTF-8; convert it, or search it with `--alphabet bytes` and a pattern in hex".into());
    }
    let warnings = Text::borrowed(alphabet, &batches.builder.symbols)
        .with_records(None, summary.foreign)
        .warnings();
    batches.search()?;
    for warning in warnings {
        output.progress.suspend(|| eprintln!("kmismatch: {}: warning: {warning}", path.display()));
    }
    Ok(())
}

impl Flags {
    /// The query for a text in `alphabet`, checked before any of the text is read.
    fn query(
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

/// Searches records as soon as enough of them have been read.
struct Batches<'a> {
    builder: TextBuilder<'a>,
    alphabet: Alphabet,
    query: Query,
    records_before: u64,
    name: String,
    session: Session<'a>,
    output: &'a mut Output,
}

impl Batches<'_> {
    fn search(&mut self) -> Result<()> {
        let records = self.builder.take_records();
        let text = Text::borrowed(self.alphabet, &self.builder.symbols).with_records(records, 0);
        self.output.export(
            self.session,
            &text,
            &mut self.query,
            &self.name,
            self.records_before,
        )?;
        self.records_before += text.record_count() as u64;
        self.builder.symbols.clear();
        Ok(())
    }
}

impl TextSink for Batches<'_> {
    fn symbols(&mut self, symbols: &[u8]) -> Result<()> {
        self.builder.symbols(symbols)
    }

    fn end_record(&mut self, name: &str) -> Result<()> {
        self.builder.end_record(name)?;
        let batch =
            (BATCH_BYTES_PER_PATTERN * self.query.patterns.len()).clamp(BATCH_BYTES, LARGEST_BATCH);
        if self.builder.size() < batch { Ok(()) } else { self.search() }
    }
}
