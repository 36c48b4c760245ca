//! Prints the matches of `kmismatch search`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use indicatif::ProgressBar;

use crate::engine::{MatchSink, Session};
use crate::formats::{Exporter, Format, Row};
use crate::model::{Code, Match, Order, Query, Result, Text};

const BUFFER: usize = 64 << 10;

/// Standard output, across all the files of one command.
pub struct Output {
    pub progress: ProgressBar,
    exporter: Exporter,
    has_begun: bool,
    lines: Vec<u8>,
    /// Under `--order mismatches`, the lines so far by their mismatches. None is printed before the end.
    held: Option<BTreeMap<u64, Vec<Vec<u8>>>>,
    limit: u64,
    count: u64,
    failure: Option<io::Error>,
}

impl Output {
    pub fn new(format: Format, order: Order, limit: Option<u64>, progress: ProgressBar) -> Self {
        Self {
            progress,
            exporter: Exporter { format, write_json: crate::http::write_match },
            has_begun: false,
            lines: Vec::new(),
            held: (order == Order::Mismatches).then(BTreeMap::new),
            limit: limit.unwrap_or(u64::MAX),
            count: 0,
            failure: None,
        }
    }

    /// Prints the matches of one batch of records.
    pub fn export(
        &mut self,
        session: Session,
        text: &Text,
        query: &mut Query,
        name: &str,
        records_before: u64,
    ) -> Result<()> {
        let header = self.exporter.begin(query);
        if !std::mem::replace(&mut self.has_begun, true) {
            self.lines = header;
        }
        session
            .export(text, query, &mut Batch { output: self, text, query, name, records_before })
            .map(drop)
    }

    /// Whether there is no point in searching on: the limit is reached, or the reader has gone.
    pub fn is_closed(&self) -> bool {
        self.failure.is_some() || self.held.is_none() && self.count >= self.limit.max(1)
    }

    /// Prints what is left, and tells whether anything matched. A closed pipe is no error.
    pub fn finish(mut self) -> io::Result<bool> {
        self.progress.finish_and_clear();
        self.lines.extend(self.held.take().unwrap_or_default().into_values().flatten().flatten());
        self.print();
        match self.failure {
            Some(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
            _ => Ok(self.count > 0),
        }
    }

    fn print(&mut self) {
        if self.failure.is_none() {
            let print = || io::stdout().write_all(&self.lines).and_then(|()| io::stdout().flush());
            self.failure = self.progress.suspend(print).err();
        }
        self.lines.clear();
    }

    fn go_on(&self) -> Result<()> {
        if self.is_closed() {
            Err(Code::Unavailable.because("no more output is wanted"))
        } else {
            Ok(())
        }
    }
}

struct Batch<'a> {
    output: &'a mut Output,
    text: &'a Text<'a>,
    query: &'a Query,
    name: &'a str,
    records_before: u64,
}

impl MatchSink for Batch<'_> {
    fn take(&mut self, found: &Match) -> Result<()> {
        let Output { exporter, lines, held, limit, count, .. } = &mut *self.output;
        let mut row = Row::new(found, self.text, self.query);
        row.record = row.record.map(|record| self.records_before + record);
        *count += 1;
        if let Some(held) = held {
            let mut line = Vec::new();
            exporter.write(&row, self.name, &mut line);
            held.entry(found.mismatches).or_default().push(line);
            if count > limit
                && let Some(mut worst) = held.last_entry()
            {
                worst.get_mut().pop();
                if worst.get().is_empty() {
                    worst.remove();
                }
            }
        } else if count <= limit {
            exporter.write(&row, self.name, lines);
        }
        if lines.len() < BUFFER { self.output.go_on() } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.output.print();
        self.output.go_on()
    }
}
