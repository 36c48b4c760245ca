//! Reads patterns from a file: FASTA, one a line, or a table as a spreadsheet saves it.

use std::io::Read;

use super::stream::{Stream, failure, peek};
use super::{compression, encoding};
use crate::model::{Alphabet, Control, Error, Pattern, Result};

/// A title may stand above a table's header, but not further than this.
const HEADER_WITHIN: usize = 10;

/// The decoded content of a file of patterns. What it means depends on the alphabet.
pub(crate) struct PatternFile {
    bytes: Vec<u8>,
    is_csv: bool,
}

impl PatternFile {
    /// `is_csv` says that commas part columns even in `unicode`, where a pattern may hold them.
    pub fn read(file: impl Read, is_csv: bool) -> Result<Self> {
        let mut stream: Stream = Box::new(file);
        compression::unwrap(&mut stream, &mut Control::UNBOUNDED.meter())?;
        let head = peek(&mut stream, 8)?;
        if head.starts_with(b"PK\x03\x04") {
            return Err(Error::invalid_file(
                1,
                "this is a workbook or an archive; save the sheet as CSV",
            ));
        }
        if let Some(encoding) = encoding::marked(&head).or_else(|| encoding::unmarked(&head)) {
            stream = encoding::to_utf8(stream, encoding).map_err(|error| failure(error, 1))?;
        }
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).map_err(|error| failure(error, 1))?;
        Ok(Self { bytes, is_csv })
    }

    /// Each pattern, with the line on which it starts.
    pub fn patterns(&self, alphabet: Alphabet) -> Result<Vec<(u64, Pattern)>> {
        // A name in the wrong code page does no harm, but a pattern would silently match nothing.
        if let (Alphabet::Unicode, Err(error)) = (alphabet, str::from_utf8(&self.bytes)) {
            let line =
                1 + memchr::memchr_iter(b'\n', &self.bytes[..error.valid_up_to()]).count() as u64;
            return Err(Error::invalid_file(line, "this is not UTF-8; save the file as UTF-8"));
        }
        let text = encoding::utf8_or_latin1(&self.bytes).replace("\r\n", "\n").replace('\r', "\n");
        let is_free_text = alphabet == Alphabet::Unicode && !self.is_csv;
        // `#1` is more likely a name than a comment.
        let is_comment = |line: &str| {
            !is_free_text
                && line
                    .trim_start()
                    .strip_prefix('#')
                    .is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
        };
        let lines: Vec<_> = (1..)
            .zip(text.lines())
            .filter(|(_, line)| !line.trim().is_empty() && !is_comment(line))
            .collect();
        let is_header = |line: &str| line.trim_start().starts_with('>');
        if lines
            .iter()
            .find(|(_, line)| !line.starts_with(';'))
            .is_some_and(|(_, line)| is_header(line))
        {
            return Ok(fasta(&lines));
        }
        let delimiters: &[u8] = if is_free_text { b"\t" } else { b"\t;," };
        let lines_with = |delimiter: &u8| {
            lines.iter().filter(|(_, line)| line.as_bytes().contains(delimiter)).count()
        };
        let delimiter = delimiters
            .iter()
            .rev()
            .filter(|delimiter| lines_with(delimiter) > 0)
            .max_by_key(|delimiter| lines_with(delimiter));
        let cells = |line: &str| match delimiter {
            Some(&delimiter) => split(line, delimiter),
            None if is_free_text => vec![line.to_owned()],
            None => name_and_words(&split(line, b'\t').concat(), alphabet),
        };
        let rows = lines
            .iter()
            .filter(|(_, line)| !line.starts_with("sep=") || is_free_text)
            .map(|&(number, line)| (number, cells(line)));
        table(
            rows.filter(|(_, cells)| !cells.is_empty()).collect(),
            is_free_text && delimiter.is_none(),
            alphabet,
        )
    }
}

fn fasta(lines: &[(u64, &str)]) -> Vec<(u64, Pattern)> {
    let mut patterns = Vec::new();
    for &(number, line) in lines.iter().filter(|(_, line)| !line.starts_with(';')) {
        if let Some(header) = line.trim_start().strip_prefix('>') {
            patterns
                .push((number, named(header.split_whitespace().next().unwrap_or_default(), "")));
        } else if let Some((_, pattern)) = patterns.last_mut() {
            pattern.pattern.push_str(line.trim());
        }
    }
    patterns
}

/// The cells of one line, without the empty ones at its end.
fn split(line: &str, delimiter: u8) -> Vec<String> {
    let trim = |cell: &str| cell.trim().to_owned();
    // Making a reader takes far longer than reading a line, and only quotes need one.
    let mut cells: Vec<_> = if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(delimiter)
            .buffer_capacity(256)
            .from_reader(line.as_bytes());
        reader.records().next().and_then(Result::ok).unwrap_or_default().iter().map(trim).collect()
    } else {
        line.split(char::from(delimiter)).map(trim).collect()
    };
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// Tells `g1 ACGTACGT`, a name and a sequence, from `ACG TAC GT`, a sequence written in groups.
fn name_and_words(line: &str, alphabet: Alphabet) -> Vec<String> {
    let is_symbol = |character: char| match alphabet {
        Alphabet::Bytes => character.is_ascii_hexdigit() || character == '?',
        _ => character.is_ascii_alphabetic(),
    };
    match line.split_once(char::is_whitespace) {
        Some((first, rest)) if alphabet != Alphabet::Unicode => {
            let is_shorter = alphabet != Alphabet::Bytes
                && rest.split_whitespace().any(|word| word.len() > first.len());
            let is_bases =
                first.bytes().all(|base| b"ACGTU".contains(&base)) && alphabet == Alphabet::Dna;
            let is_name = is_shorter && !is_bases || !first.chars().all(is_symbol);
            if is_name {
                vec![first.to_owned(), rest.trim().to_owned()]
            } else {
                vec![line.to_owned()]
            }
        }
        _ => vec![line.to_owned()],
    }
}

fn table(
    rows: Vec<(u64, Vec<String>)>,
    is_verbatim: bool,
    alphabet: Alphabet,
) -> Result<Vec<(u64, Pattern)>> {
    let is_oligo = |cell: &String| {
        alphabet == Alphabet::Dna
            && cell.len() >= 10
            && without_ends(cell)
                .bytes()
                .all(|base| b"ACGTURYKMSWBDHVN ".contains(&base.to_ascii_uppercase()))
    };
    // A primer with a typo or a label must be refused with its line, and not taken for a remark.
    let is_mostly_bases = |cell: &String| {
        let bases = cell.bytes().filter(|base| b"ACGTacgt".contains(base)).count();
        alphabet == Alphabet::Dna && bases >= 12 && 10 * bases >= 7 * cell.len()
    };
    let above_patterns = rows
        .iter()
        .take(HEADER_WITHIN)
        .take_while(|(_, cells)| !is_verbatim && !cells.iter().any(is_oligo));
    let (skipped, columns) = above_patterns
        .enumerate()
        .find_map(|(index, (_, cells))| Some((index + 1, titled_columns(cells)?)))
        .unzip();
    let mut patterns = Vec::new();
    for (number, cells) in rows.into_iter().skip(skipped.unwrap_or(0)) {
        let is_named = cells.len() > 1 && !is_oligo(&cells[0]);
        let (name, column) = columns.unwrap_or(if is_named { (Some(0), 1) } else { (None, 0) });
        let pattern = cells.get(column).ok_or_else(|| {
            Error::invalid_file(
                number,
                "this row has no pattern; fill it in, or keep each row on one line",
            )
        })?;
        // A row may hold a pair of primers, and neither may be lost.
        let others = cells.iter().enumerate().filter(|&(other, cell)| {
            other != column && Some(other) != name && (is_oligo(cell) || is_mostly_bases(cell))
        });
        let name = name.and_then(|name| cells.get(name)).map_or("", String::as_str);
        for pattern in std::iter::once(pattern).chain(others.map(|(_, cell)| cell)) {
            patterns.push((
                number,
                named(
                    name,
                    if alphabet == Alphabet::Dna { without_ends(pattern) } else { pattern },
                ),
            ));
        }
    }
    Ok(patterns)
}

/// `ACGT` from `5'-ACGT-3'`.
fn without_ends(oligo: &str) -> &str {
    let marks = ['\'', '′', '’', '-', ' '];
    let inner = oligo
        .strip_prefix('5')
        .and_then(|rest| rest.strip_suffix(['\'', '′', '’'])?.strip_suffix('3'));
    inner.map_or(oligo, |inner| inner.trim_matches(marks))
}

/// The columns of the name and the pattern, if these cells are a table's header.
fn titled_columns(cells: &[String]) -> Option<(Option<usize>, usize)> {
    let titles: Vec<_> = cells.iter().map(|cell| cell.to_lowercase()).collect();
    let has_word = |title: &str, words: &[&str]| {
        !title.ends_with(|last: char| last.is_ascii_digit())
            && title.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
    };
    let name = titles.iter().position(|title| has_word(title, &["name", "id"]));
    // The first of several cells may be a pattern's own name, such as `seq`.
    let is_pattern = |&column: &usize| {
        Some(column) != name
            && (column > 0 || name.is_some() || titles.len() == 1)
            && has_word(
                &titles[column],
                &["sequence", "sequences", "seq", "pattern", "patterns", "oligo", "forward"],
            )
    };
    let is_only_name = titles.len() > 1 && matches!(&titles[0][..], "name" | "id");
    let pattern = (0..titles.len()).find(is_pattern).or(is_only_name.then_some(1))?;
    Some((name.or((pattern > 0).then_some(0)), pattern))
}

fn named(name: &str, pattern: &str) -> Pattern {
    Pattern { name: (!name.is_empty()).then(|| name.to_owned()), ..Pattern::new(pattern) }
}
