//! `kmismatch search`: the engine on local files.

mod flags;
mod output;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

pub use flags::Flags;
use indicatif::{ProgressBar, ProgressStyle};
use output::Output;

use super::Failure;
use crate::engine::{Engine, Session};
use crate::formats::{PatternFile, SizeLimit, TextBuilder, TextReader, TextSink};
use crate::model::{Alphabet, Query, Result, Text};

/// Records are searched in batches of about this size, so that a file may be larger than memory.
const BATCH_BYTES: usize = 8 << 20;
/// Each batch prepares the patterns anew, so it grows by this much for each of them.
const BATCH_BYTES_PER_PATTERN: usize = 64 << 10;
const LARGEST_BATCH: usize = 1 << 30;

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
        name: if path == "-" { "stdin".to_owned() } else { path.display().to_string() },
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
