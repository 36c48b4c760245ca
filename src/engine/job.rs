//! From a query to a job that is ready to run: compile, sample, plan, prepare.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::Session;
use super::guard::{self, Guard};
use super::loader::Loader;
use crate::algorithms::{self, Algorithm, Matcher};
use crate::model::{Meter, PatternSet, Query, Report, Result, Text};
use crate::planner::{self, Group};
use crate::primitives::{Profile, Setup};
use crate::simd::Level;

/// The sample is so many stretches, spread evenly over the text. The more patterns there are, the
/// rarer the repeats that matter, and a large job can afford to look for them.
const STRETCHES: RangeInclusive<usize> = 16..=256;
const SYMBOLS_PER_STRETCH: usize = 1 << 20;
const STRETCH_BYTES: usize = 256;

/// A query that is ready to run on a text.
pub(super) struct Job<'a> {
    pub query: &'a Query,
    pub scan: Scan<'a>,
    pub meter: Meter<'a>,
    /// The planner's estimate for one block.
    pub block_time: Duration,
    /// What each thread needs to search a block.
    pub working_bytes: usize,
    /// The most threads that have worked at once.
    pub threads: usize,
    /// Whether a match is of some rearrangement of the pattern.
    pub rearranges: bool,
    pub algorithm: &'static str,
    standbys: Vec<&'static str>,
    reason: String,
    prepare_time: Duration,
    prepared: Instant,
}

/// The part of a job that its threads share.
pub(super) struct Scan<'a> {
    pub text: &'a Text<'a>,
    pub patterns: &'a PatternSet,
    pub matchers: Vec<Box<dyn Matcher + 'a>>,
    pub level: Level,
    pub circular: bool,
    /// The length of the longest pattern.
    pub longest: usize,
    pub block_bytes: usize,
}

impl Session<'_> {
    /// Prepares `query` for the algorithm that it names, and hands the job to `run`.
    pub(super) fn with_job<T>(
        self,
        text: &Text,
        query: &Query,
        run: impl FnOnce(Job) -> Result<T>,
    ) -> Result<T> {
        let algorithm = query.algorithm.as_deref().map_or(Ok(None), algorithms::find)?;
        self.with_job_for(algorithm, text, query, run)
    }

    /// As [`Self::with_job`], for `algorithm`, or for the planner's choice if there is none.
    pub(super) fn with_job_for<T>(
        self,
        algorithm: Option<&'static dyn Algorithm>,
        text: &Text,
        query: &Query,
        run: impl FnOnce(Job) -> Result<T>,
    ) -> Result<T> {
        let (started, engine) = (Instant::now(), self.engine);
        let mut meter = self.control.meter();
        let patterns = PatternSet::compile(query, text.alphabet(), &mut meter)?;
        let longest = patterns.iter().map(|pattern| pattern.len()).max().unwrap_or(1);

        // Blocks overlap by a pattern's length, so they grow with it.
        let block_windows = engine.block_windows.max((3 * longest).next_power_of_two());
        let (profile, bytes_per_symbol) = sample(text, &patterns, engine.level);
        let windows =
            block_windows.min((profile.len + 1).saturating_sub(longest).max(profile.len / 8));
        let mut setup = Setup::new(engine.level, &engine.plans, profile, windows);
        setup.is_packed = text.packed(0).is_some();
        if text.has_unread_pages() {
            // The next block is first read to see whether it is ASCII, and should be in the cache by then.
            setup.lookahead = engine.block_windows;
        }
        let plan = match algorithm {
            Some(algorithm) => planner::named(algorithm, &patterns, &setup, &mut meter)?,
            None => planner::cheapest(&patterns, &setup, &mut meter)?,
        };

        let block_bytes = block_windows * bytes_per_symbol;
        let heaviest =
            plan.groups.iter().map(|group| group.algorithm.bytes_per_symbol()).max().unwrap_or(0);
        let held = if plan.groups.iter().any(|group| !group.standbys.is_empty()) {
            Guard::BYTES
        } else {
            0
        };
        let working_bytes = held
            + (heaviest + Loader::BYTES_PER_SYMBOL)
                * (block_bytes.min(text.raw().len()) + 2 * longest);
        let cost: f64 = plan.groups.iter().map(|group| group.cost).sum();
        let algorithm = plan.groups[0].algorithm.about().name;
        let standbys =
            plan.groups[0].standbys.iter().map(|standby| standby.algorithm.about().name).collect();
        let mut matchers = Vec::new();
        for Group { algorithm, patterns, standbys, .. } in plan.groups {
            let matcher = algorithm.prepare(patterns.clone(), &setup, &mut meter)?;
            matchers.push(Guard::around(matcher, standbys, patterns, &setup));
        }
        meter.reserve(working_bytes)?;
        let prepared = Instant::now();
        run(Job {
            query,
            scan: Scan {
                text,
                patterns: &patterns,
                matchers,
                level: engine.level,
                circular: query.circular,
                longest,
                block_bytes,
            },
            meter,
            block_time: Duration::from_nanos(
                (cost / text.raw().len().div_ceil(block_bytes).max(1) as f64) as u64,
            ),
            working_bytes,
            threads: 1,
            rearranges: false,
            algorithm,
            standbys,
            reason: plan.reason,
            prepare_time: prepared - started,
            prepared,
        })
    }
}

impl Job<'_> {
    /// Ends the job.
    pub fn report(mut self) -> Report {
        let work = |counter| self.meter.work.get(counter).copied().unwrap_or(0);
        let mut shares = self.standbys.iter().rev().zip(guard::HANDED_OVER);
        if let Some((standby, _)) =
            shares.find(|&(_, counter)| 2 * work(counter) > work("symbols_scanned"))
        {
            self.reason = format!(
                "the text is too repetitive for {}, which had {}",
                self.algorithm, self.reason
            );
            self.algorithm = standby;
        }
        Report {
            algorithm: self.algorithm,
            reason: self.reason,
            simd: self.scan.level.name(),
            threads: self.threads,
            work: self.meter.work,
            prepare_time: self.prepare_time,
            search_time: self.prepared.elapsed(),
            warnings: self.scan.text.warnings(),
        }
    }
}

/// Profiles the text, and estimates how many bytes a symbol of it takes.
fn sample(text: &Text, patterns: &PatternSet, level: Level) -> (Profile, usize) {
    let len = text.raw().len();
    let (mut loader, mut sample, mut bytes) = (Loader::new(text, patterns, level), Vec::new(), 0);
    let stretches = (patterns.len() * len / SYMBOLS_PER_STRETCH)
        .min(patterns.len())
        .clamp(*STRETCHES.start(), *STRETCHES.end());
    for start in (0..len).step_by((len / stretches).max(STRETCH_BYTES)) {
        let stretch = &text.raw()[text.boundary(start)..text.boundary(start + STRETCH_BYTES)];
        sample.extend_from_slice(loader.codes(stretch).bytes);
        bytes += stretch.len();
    }
    let bytes_per_symbol = (bytes as f64 / sample.len() as f64).max(1.0);
    (
        Profile::new((len as f64 / bytes_per_symbol) as usize, sample),
        bytes_per_symbol.round() as usize,
    )
}
