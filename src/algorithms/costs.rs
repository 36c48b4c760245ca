//! The cost model: what the planner knows of a job, and what each step of an algorithm costs.
//!
//! Every constant is in nanoseconds on one Skylake core with AVX-512, and names the rows of
//! `benches/run constants` that it comes from. Only their ratios matter. `benches/run planner`
//! shows how well they choose.

use crate::model::CompiledPattern;
use crate::primitives::{Profile, Setup, Usage};

/// No scan in the pattern's order goes deeper than this.
const LONGEST_DEPTH: usize = 4096;

/// Reading a byte from memory: `simd_scan` at k = 0.
pub const MEMORY: f64 = 0.14;
/// Taking one match: `simd_scan` where every window matches.
pub const HIT: f64 = 20.0;
/// One offset against one window: `simd_scan` with growing k.
pub const SCAN_OFFSET: f64 = 0.035;
/// Ranking one offset: the `prepare_ms` of `simd_scan` with growing m.
pub const SCAN_PREPARE: f64 = 15.0;
/// One offset against one window: `packed_scan` with growing k, while its rows fit the first-level
/// cache, and after that.
pub const PACKED_OFFSET: f64 = 0.0026;
pub const PACKED_OFFSET_BEYOND_CACHE: f64 = 0.005;
/// One row of mismatch bits, for each base of a tile: `packed_scan` at k = 0.
pub const PACKED_ROW: f64 = 0.0008;
/// Packing one base: `packed_scan` inline, less the same on a stored text.
pub const PACKING: f64 = 0.2;
/// Choosing one offset: the `prepare_ms` of `packed_scan` with many patterns.
pub const PACKED_PREPARE: f64 = 150.0;
/// Hashing and looking up one q-gram: `pigeonhole` with growing stride.
pub const GRAM_PROBE: f64 = 5.5;
/// Entering one piece: the `prepare_ms` of `pigeonhole` with many patterns.
pub const GRAM_PIECE: f64 = 200.0;
/// Dismissing a candidate after a few symbols: `pigeonhole` with short pieces.
pub const CANDIDATE: f64 = 70.0;
/// Looking up one place: `seed_index` with few patterns.
pub const SEED_PROBE: f64 = 4.3;
/// Comparing the context of one seed: `seed_index` with many patterns.
pub const SEED_FOUND: f64 = 20.0;
/// Entering one seed, and choosing one piece: the `prepare_ms` of `seed_index`.
pub const SEED_ENTRY: f64 = 90.0;
pub const SEED_PIECE: f64 = 750.0;
/// Trying every length of seed, for one offset of a pattern: the same, with one long pattern.
pub const SEED_LENGTHS: f64 = 2500.0;
/// Classifying one symbol and reading off one count: `abrahamson` with a short pattern.
pub const COUNT_PASS: f64 = 6.0;
/// Finding the votes of one symbol, and casting one: the same, with growing m.
pub const BALLOT_PASS: f64 = 14.0;
pub const MARK: f64 = 2.6;
/// Sorting one offset into its class: the `prepare_ms` of `abrahamson` and `boyer_moore`.
pub const CLASSIFY: f64 = 80.0;
/// One symbol where none can be skipped: `boyer_moore` where every period matches.
pub const EXACT_STEP: f64 = 6.0;
/// Working out one estimate in detail: the `prepare_ms` of `pigeonhole` with a short pattern.
pub const CLOSER_LOOK: f64 = 120_000.0;

/// Checking a window to its end: `packed_scan` where every window matches.
pub fn verification(workload: &Workload) -> f64 {
    CANDIDATE / 2.0
        + workload.pattern.len() as f64 * if workload.pattern.is_literal() { 0.9 } else { 1.5 }
}

/// Ruling out a window that a seed has led to: `seed_index` with growing k.
pub fn dismissal(k: usize) -> f64 {
    CANDIDATE + 5.0 * k as f64
}

/// The chance that a look-up in a table of this many seeds meets one of another key.
pub fn collision(seeds: usize) -> f64 {
    (seeds as f64 / f64::from(1 << 17)).min(0.045)
}

/// What cache misses add to a candidate of one of so many patterns: `pigeonhole` with many patterns.
pub fn pattern_miss(patterns: usize) -> f64 {
    if patterns < 256 { 0.0 } else { 130.0 }
}

/// What cache misses add to one use of a table of this many seeds: `seed_index` with many patterns.
pub fn table_miss(seeds: usize) -> f64 {
    match seeds {
        ..30_000 => 0.0,
        30_000..300_000 => 6.0,
        _ => 16.0,
    }
}

/// Estimated nanoseconds, apart from those for taking the matches, which are the same for all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    /// For each pattern, to prepare.
    pub prepare: f64,
    /// For each pattern and text symbol.
    pub search: f64,
    /// For each text symbol, however many patterns share the pass.
    pub pass: f64,
}

impl Cost {
    pub fn total(&self, patterns: usize, symbols: f64) -> f64 {
        patterns as f64 * (self.prepare + symbols * self.search) + symbols * self.pass
    }
}

/// Some patterns that are alike, as far as it bears on their cost.
#[derive(Clone)]
pub(crate) struct Workload<'a> {
    /// One of them.
    pub pattern: CompiledPattern<'a>,
    pub count: usize,
    /// The share of windows that match it, or come so close that no shortcut rules them out.
    pub density: f64,
    /// Its sets that are not wildcards, the least likely to match first.
    pub usages: Vec<Usage>,
    /// The lowest estimate so far. An algorithm that cannot come near it need not work out its own.
    pub to_beat: f64,
    /// The same, among the algorithms that can stand by.
    pub bounded_to_beat: f64,
}

impl<'a> Workload<'a> {
    pub fn new(pattern: CompiledPattern<'a>, count: usize, profile: &Profile) -> Self {
        let usages = profile.rank(pattern);
        // However the pattern starts, it matches nowhere if the text lacks more than k of its symbols.
        let lacking: usize =
            usages.iter().filter(|usage| usage.chance < 1e-4).map(|usage| usage.offsets).sum();
        let density = if lacking > pattern.k() { 0.0 } else { profile.density(pattern) };
        Self {
            pattern,
            count,
            density,
            usages,
            to_beat: f64::INFINITY,
            bounded_to_beat: f64::INFINITY,
        }
    }

    /// How many offsets it takes to make a window `unlikely` to be alive, in the pattern's order.
    pub fn depth_in_order(&self, unlikely: f64) -> usize {
        let useful = || self.usages.iter().filter(|usage| usage.chance < 0.99);
        let offsets: usize = useful().map(|usage| usage.offsets).sum();
        let mean = useful().map(|usage| usage.chance * usage.offsets as f64).sum::<f64>()
            / offsets.max(1) as f64;
        match Profile::depth(
            std::iter::repeat_n(mean, offsets.min(LONGEST_DEPTH)),
            self.pattern.k(),
            unlikely,
        ) {
            depth if depth < offsets => depth * self.pattern.len() / offsets,
            _ => self.pattern.len(),
        }
    }

    /// The same, with the offsets that are least likely to match first.
    pub fn depth_rarest_first(&self, unlikely: f64) -> usize {
        // A large k is scaled down with the pattern, which leaves the depth a little too large.
        let shrink = (self.pattern.k() / 256).max(1);
        let mut offsets = 0;
        let chances = self.usages.iter().flat_map(|usage| {
            offsets += usage.offsets;
            std::iter::repeat_n(usage.chance, offsets / shrink - (offsets - usage.offsets) / shrink)
        });
        shrink * Profile::depth(chances, self.pattern.k() / shrink, unlikely)
    }

    /// The mean depth of a scan of `lanes` windows at once, which stops at `usual` unless one is close.
    pub fn expected_depth(&self, usual: usize, full: usize, lanes: usize) -> f64 {
        let goes_on = 1.0 - (1.0 - self.density).powi(lanes as i32);
        usual as f64 + goes_on * full.saturating_sub(usual) as f64
    }

    /// Adds what it costs a filter to find jokers, and to check the windows that hold one.
    pub fn with_jokers(&self, mut cost: Cost, setup: &Setup) -> Cost {
        let jokers = self.pattern.set.jokers;
        if jokers.len() > 0 {
            let frequency: f64 = jokers.iter().map(|joker| setup.profile.frequency(joker)).sum();
            cost.pass += 1.0;
            cost.search += (frequency * self.pattern.len() as f64).min(1.0)
                * (CANDIDATE + 2.0 * self.pattern.k() as f64);
        }
        cost
    }
}
