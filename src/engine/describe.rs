//! From offsets to matches as users read them: record, position, strand and quoted text.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

use super::job::Job;
use super::loader::Loader;
use super::search::Found;
use crate::model::{
    Alphabet, Error, Excerpt, Match, Meter, PatternSet, Query, Result, Strand, Text, Unit,
    alphabet, limits, utf8,
};
use crate::primitives::Classes;

impl<'a> Job<'a> {
    pub fn describer(&self) -> Describer<'a> {
        let (text, patterns) = (self.scan.text, self.scan.patterns);
        let loader = Loader::new(text, patterns, self.scan.level);
        Describer {
            text,
            patterns,
            query: self.query,
            rearranges: self.rearranges,
            loader,
            record: 0,
            measured: (0, 0),
        }
    }

    /// Describes matches that are sorted by position, unless they would quote too much.
    pub fn describe_all(&mut self, found: &[Found]) -> Result<Vec<Match>> {
        let mut describer = self.describer();
        let quoted: usize = found.iter().map(|found| describer.quoted_symbols(found)).sum();
        if quoted as u64 > limits::QUOTED_SYMBOLS {
            let detail = format!(
                "the matches would quote {quoted} symbols, and an answer holds at most {}; lower `limit` or `context`, or export the matches",
                limits::QUOTED_SYMBOLS
            );
            return Err(Error::too_large(
                if self.query.context > 0 { "context" } else { "details" },
                detail,
            ));
        }
        let mut matches = Vec::with_capacity(found.len());
        for found in found {
            let described = describer.describe(found, &mut self.meter)?;
            self.meter.reserve(described.excerpt.as_deref().map_or(0, Excerpt::heap_bytes))?;
            matches.push(described);
        }
        Ok(matches)
    }
}

/// Describes matches one after another, in order of position.
pub(super) struct Describer<'a> {
    text: &'a Text<'a>,
    patterns: &'a PatternSet,
    query: &'a Query,
    rearranges: bool,
    loader: Loader<'a>,
    record: usize,
    /// The last offset turned into a position, and that position.
    measured: (usize, usize),
}

impl<'a> Describer<'a> {
    pub fn describe(&mut self, found: &Found, meter: &mut Meter) -> Result<Match> {
        let text = self.text;
        let m = self.patterns.get(found.pattern).len();
        let (pattern, strand) = self.patterns.origin(found.pattern);
        self.record = text.record_at(found.offset, self.record);
        let record = text.record_span(self.record);

        // Only a sequence has several records, and there an offset is a position.
        let position = if text.alphabet() == Alphabet::Unicode {
            let (offset, position) = self.measured;
            self.measured = (found.offset, position + self.units(offset..found.offset));
            meter.spend((found.offset - offset) / 8)?;
            self.measured.1
        } else {
            found.offset - record.start
        };
        let length = match self.query.unit {
            Unit::Symbols => m,
            _ => self.ahead(&record, found.offset, m).map(|piece| self.units(piece)).iter().sum(),
        };
        let quotes = self.query.details || self.query.context > 0;
        meter.spend(50 + m / 8 + 5 * self.quoted_symbols(found))?;
        Ok(Match {
            position: position as u64,
            end: (position + length) as u64,
            mismatches: found.mismatches.into(),
            pattern,
            record: text.records().map(|_| self.record),
            strand: (text.alphabet() == Alphabet::Dna).then_some(strand),
            excerpt: quotes.then(|| Box::new(self.excerpt(found, &record, strand))),
        })
    }

    fn quoted_symbols(&self, found: &Found) -> usize {
        let matched = if self.query.details { self.patterns.get(found.pattern).len() } else { 0 };
        matched
            + (2 * self.query.context as usize)
                .min(self.text.raw().len() * (1 + usize::from(self.query.circular)))
    }

    fn units(&self, range: Range<usize>) -> usize {
        match self.query.unit {
            Unit::Symbols => self.text.measure(range, utf8::count),
            Unit::Utf8 => range.len(),
            Unit::Utf16 => self.text.measure(range, utf8::count_utf16),
        }
    }

    fn excerpt(&mut self, found: &Found, record: &Range<usize>, strand: Strand) -> Excerpt {
        let (text, pattern) = (self.text, self.patterns.get(found.pattern));
        let window = self.ahead(record, found.offset, pattern.len());
        let mut excerpt = Excerpt::default();
        if self.query.details {
            let raw = self.join(&window);
            excerpt.matched = Some(spell(text.alphabet(), &raw, strand));
            let block = self.loader.codes(&raw);
            let m = pattern.len();
            // The compiled pattern and the text both run forward, whatever the strand.
            let forward = |offset: &u64| {
                if strand == Strand::Reverse { m - 1 - *offset as usize } else { *offset as usize }
            };
            let offsets = 0..m as u64;
            excerpt.mismatch_offsets = Some(if self.rearranges {
                let classes = Classes::of(pattern);
                let mut unpaired = classes.occurrences();
                offsets
                    .filter(|offset| {
                        unpaired[classes.of_code(block.code(forward(offset))) as usize]
                            .pop()
                            .is_none()
                    })
                    .collect()
            } else {
                offsets
                    .filter(|offset| {
                        !pattern.at(forward(offset)).contains(block.code(forward(offset)))
                    })
                    .collect()
            });
        }
        if self.query.context > 0 {
            let context = self.query.context as usize;
            let end = if window[1].is_empty() { window[0].end } else { window[1].end };
            // What lies outside the window, as one line that runs from its end round to its start.
            let outside = if window[1].is_empty() {
                [end..record.end, record.start..found.offset]
            } else {
                [end..found.offset, 0..0]
            };
            let (left, right) = if self.query.circular {
                (self.last_of(outside.clone(), context), self.first_of(outside, context))
            } else {
                let [after, before] = outside;
                (self.last_of([0..0, before], context), self.first_of([after, 0..0], context))
            };
            let quote = |pieces| Some(spell(text.alphabet(), &self.join(pieces), strand));
            (excerpt.before, excerpt.after) = match strand {
                Strand::Forward => (quote(&left), quote(&right)),
                Strand::Reverse => (quote(&right), quote(&left)),
            };
        }
        excerpt
    }

    /// The window at `offset`: up to the end of its record, and what wraps round to the start.
    fn ahead(&self, record: &Range<usize>, offset: usize, symbols: usize) -> Pieces {
        self.first_of([offset..record.end, record.start..offset], symbols)
    }

    fn first_of(&self, [a, b]: Pieces, symbols: usize) -> Pieces {
        let a = self.text.first(a, symbols);
        let rest = symbols - self.text.measure(a.clone(), utf8::count);
        [a, self.text.first(b, rest)]
    }

    fn last_of(&self, [a, b]: Pieces, symbols: usize) -> Pieces {
        let b = self.text.last(b, symbols);
        let rest = symbols - self.text.measure(b.clone(), utf8::count);
        [self.text.last(a, rest), b]
    }

    fn join(&self, pieces: &Pieces) -> Cow<'a, [u8]> {
        match pieces.clone().map(|piece| &self.text.raw()[piece]) {
            [only, []] | [[], only] => only.into(),
            both => both.concat().into(),
        }
    }
}

/// Two ranges of the text that are read as one.
type Pieces = [Range<usize>; 2];

/// Symbols as a pattern would spell them.
fn spell(alphabet: Alphabet, raw: &[u8], strand: Strand) -> String {
    let show = |symbol| {
        if symbol == alphabet::UNKNOWN { char::REPLACEMENT_CHARACTER } else { char::from(symbol) }
    };
    match (alphabet, strand) {
        (Alphabet::Unicode, _) => String::from_utf8_lossy(raw).into_owned(),
        (Alphabet::Bytes, _) => raw.iter().fold(String::new(), |mut hex, byte| {
            let _ = write!(hex, "{byte:02x}");
            hex
        }),
        (_, Strand::Forward) => raw.iter().copied().map(show).collect(),
        (_, Strand::Reverse) => {
            raw.iter().rev().copied().map(alphabet::complement).map(show).collect()
        }
    }
}
