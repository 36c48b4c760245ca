//! Writes matches one a line: NDJSON, TSV, BED and GFF3.
//!
//! Names and matched text come from users' files, so each format escapes whatever could add a
//! column or a row to it.

use std::borrow::Cow;
use std::io::Write;

use crate::model::{Alphabet, Match, Query, Strand, Text, named};

named! {
    /// The form of an export.
    pub(crate) enum Format {
        Ndjson = "ndjson",
        Tsv = "tsv",
        Bed = "bed",
        Gff3 = "gff3",
    }
}

/// A match with the names that belong to it.
pub(crate) struct Row<'a> {
    pub found: &'a Match,
    pub record: Option<u64>,
    pub record_name: Option<Cow<'a, str>>,
    pub query: &'a Query,
    alphabet: Alphabet,
}

impl<'a> Row<'a> {
    pub fn new(found: &'a Match, text: &'a Text, query: &'a Query) -> Self {
        let record_name = found.record.and_then(|record| text.record_name(record));
        Self {
            found,
            record: found.record.map(|record| record as u64),
            record_name,
            query,
            alphabet: text.alphabet(),
        }
    }
}

pub(crate) struct Exporter {
    pub format: Format,
    /// Writes a row as the JSON object that a search gives for it.
    pub write_json: fn(&Row, &mut Vec<u8>),
}

impl Exporter {
    /// Makes `query` ask for all that this format shows, and returns the lines that come first.
    pub fn begin(&self, query: &mut Query) -> Vec<u8> {
        query.details |= matches!(self.format, Format::Tsv | Format::Gff3);
        let context = if query.context > 0 { "\tbefore\tafter" } else { "" };
        match self.format {
            Format::Tsv => format!(
                "seqID\tpatternName\tpattern\tstrand\tstart\tend\tmatched\tmismatches{context}\n"
            )
            .into(),
            Format::Gff3 => b"##gff-version 3\n".into(),
            Format::Ndjson | Format::Bed => Vec::new(),
        }
    }

    /// Appends one line to `out`. `text_name` stands in where there is no record.
    pub fn write(&self, row: &Row, text_name: &str, out: &mut Vec<u8>) {
        let Match { position, end, mismatches, .. } = *row.found;
        let record = row.record_name.as_deref().unwrap_or(text_name);
        let pattern = &row.query.patterns[row.found.pattern];
        let name = pattern.name.as_deref().unwrap_or(&pattern.pattern);
        let matched = row.found.matched().unwrap_or_default();
        let strand = |otherwise| {
            row.found
                .strand
                .map_or(otherwise, |strand| if strand == Strand::Forward { '+' } else { '-' })
        };
        let context = row.found.before().zip(row.found.after());
        let written = match self.format {
            Format::Ndjson => {
                (self.write_json)(row, out);
                Ok(())
            }
            Format::Tsv => {
                let [record, name, pattern, matched] =
                    [record, name, &pattern.pattern, matched].map(cell);
                write!(
                    out,
                    "{record}\t{name}\t{pattern}\t{}\t{}\t{end}\t{matched}\t{mismatches}",
                    strand('+'),
                    position + 1
                )
                .and_then(|()| {
                    context.map_or(Ok(()), |(before, after)| {
                        write!(out, "\t{}\t{}", cell(before), cell(after))
                    })
                })
            }
            Format::Bed => {
                let [record, name] = [record, name].map(|name| backslashed(or_dot(name)));
                // A line that starts with `#` would be a comment.
                let shield = if record.starts_with('#') { "\\" } else { "" };
                write!(
                    out,
                    "{shield}{record}\t{position}\t{end}\t{name}\t{mismatches}\t{}",
                    strand('.')
                )
            }
            Format::Gff3 => {
                let kind = match row.alphabet {
                    Alphabet::Dna => "nucleotide_match",
                    Alphabet::Protein => "protein_match",
                    _ => "match",
                };
                let record = percent_encoded(or_dot(record), |c| {
                    !c.is_ascii_alphanumeric() && !".:^*$@!+_?-|".contains(c)
                });
                let value =
                    |value| percent_encoded(value, |c| breaks_lines(c) || ";=&,%".contains(c));
                let attributes = format_args!(
                    "Name={};mismatches={mismatches};matched={}",
                    value(or_dot(name)),
                    value(matched)
                );
                write!(
                    out,
                    "{record}\tkmismatch\t{kind}\t{}\t{end}\t{mismatches}\t{}\t.\t{attributes}",
                    position + 1,
                    strand('.')
                )
            }
        };
        written.expect("writing to memory cannot fail");
        out.push(b'\n');
    }
}

fn or_dot(name: &str) -> &str {
    if name.is_empty() { "." } else { name }
}

fn breaks_lines(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}' | '\u{2029}')
}

fn escaped(
    text: &str,
    needs_it: impl Fn(char) -> bool,
    escape: impl Fn(char) -> String,
) -> Cow<'_, str> {
    if !text.contains(&needs_it) {
        return text.into();
    }
    text.chars()
        .map(|character| if needs_it(character) { escape(character) } else { character.into() })
        .collect()
}

fn backslashed(text: &str) -> Cow<'_, str> {
    escaped(
        text,
        |character| character == '\\' || breaks_lines(character),
        |character| character.escape_default().collect(),
    )
}

fn percent_encoded(text: &str, needs_it: fn(char) -> bool) -> Cow<'_, str> {
    escaped(text, needs_it, |character| {
        character
            .to_string()
            .bytes()
            .map(|byte| format!("%{byte:02X}"))
            .collect::<Vec<_>>()
            .concat()
    })
}

/// An apostrophe keeps a spreadsheet from reading the cell as a formula, or as the start of a quotation.
fn cell(text: &str) -> Cow<'_, str> {
    match backslashed(text) {
        text if text.trim_start().starts_with(['=', '+', '-', '@', '"']) => {
            format!("'{text}").into()
        }
        text => text,
    }
}
