//! Gives each window a vector lane, and compares 256 windows with one pattern offset at a time.
//!
//! ```text
//! for each 256 windows:
//!     for each offset of the pattern, the least likely to match first:
//!         matches += (text[start + offset ..] == pattern[offset])
//!         now and then: stop if every window has more than k mismatches
//! ```
//!
//! Time O(nm / lanes), and about O(nk / lanes) on text that is unlike the pattern. Fiori, Pakalén
//! and Tarhio, "Approximate string matching with SIMD", 2022.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("colour", 1);
//! query.algorithm = Some("simd_scan".into());
//! assert_eq!(Engine::new().search(&Text::unicode("a dolour of colours"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

mod probe;
mod skip;

use probe::{Probe, Table, Test};
use skip::Skip;

use super::{
    About, Algorithm, Cost, Matcher, Prepared, Sink, Supports, Workload, costs, one_by_one,
};
use crate::model::{Block, CompiledPattern, Meter, Result};
use crate::primitives::{Profile, Setup};
use crate::simd::{Kernel, LANES, Level, Simd, prefetch, set_bits};

const VECTORS: usize = 4;
/// Windows compared at once.
const STEP: usize = VECTORS * LANES;
/// The most offsets whose matches a lane can count in its byte.
const ROUND: usize = u8::MAX as usize;
/// A window this unlikely to survive makes one step in twenty go on, which the branch predictor bears.
const UNLIKELY: f64 = 0.05 / STEP as f64;

pub struct SimdScan;

impl Algorithm for SimdScan {
    fn about(&self) -> &'static About {
        &About {
            name: "simd_scan",
            summary: "Gives each window a vector lane, and stops when all lanes are past k.",
            complexity: "O(nm / lanes), less with early exit",
            reference: "Fiori, Pakalén and Tarhio, Approximate string matching with SIMD, 2022",
            supports: Supports::EVERYTHING,
        }
    }

    fn cost(&self, workload: &Workload, setup: &Setup) -> Option<Cost> {
        let m = workload.pattern.len();
        let offsets = workload.expected_depth(workload.depth_rarest_first(UNLIKELY), m, STEP);
        let wide = if workload.pattern.set.codebook.is_wide() {
            workload.density * costs::verification(workload)
        } else {
            0.0
        };
        let is_tight = offsets <= skip::MOST as f64 && workload.pattern.is_literal();
        let search = setup
            .vector_cost(costs::SCAN_OFFSET * (offsets + 3.0) * if is_tight { 0.55 } else { 1.0 })
            + wide;
        Some(Cost {
            prepare: 3000.0
                + costs::SCAN_PREPARE * (m + workload.pattern.set.sets().len() / 8) as f64,
            search,
            pass: costs::MEMORY / 4.0,
        })
    }

    fn can_stand_by(&self) -> bool {
        true
    }

    fn bytes_per_symbol(&self) -> usize {
        1
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, setup, _| Ok(Scan::new(pattern, setup)))
    }
}

struct Scan<'a> {
    pattern: CompiledPattern<'a>,
    level: Level,
    /// The offsets that are not wildcards, the least likely to match first.
    probes: Vec<Probe>,
    tables: Vec<Table>,
    /// How many probes it takes, as a rule, to rule out a whole step. These run without a check.
    depth: usize,
    /// The first probes, if they are few and plain enough for [`Skip`].
    leading: Option<Vec<(u32, u8)>>,
    lookahead: usize,
}

impl<'a> Scan<'a> {
    fn new(pattern: CompiledPattern<'a>, setup: &Setup) -> Self {
        let (usages, mut tables) = (setup.profile.rank(pattern), Vec::new());
        // For each set, its test and the place of its next probe.
        let mut slots = vec![None; pattern.set.sets().len()];
        let mut count = 0;
        for usage in &usages {
            let test = Test::of(pattern.set.sets()[usage.cell as usize].narrowed(), &mut tables);
            slots[usage.cell as usize] = Some((test, count));
            count += usage.offsets;
        }
        let mut probes = vec![Probe { offset: 0, test: Test::Equal(0) }; count];
        for (offset, &cell) in (0..).zip(pattern.cells()) {
            if let Some((test, place)) = &mut slots[cell as usize] {
                probes[*place] = Probe { offset, test: *test };
                *place += 1;
            }
        }
        // Offsets that nearly always match rule nothing out, so the first check comes before them.
        let telling = usages.iter().take_while(|usage| usage.chance < 0.9);
        let depth = Profile::depth(
            telling.flat_map(|usage| std::iter::repeat_n(usage.chance, usage.offsets)),
            pattern.k(),
            UNLIKELY,
        );
        let depth = depth.max(count.min(pattern.k() + 1));
        let plain = |probe: &Probe| {
            if let Test::Equal(byte) = probe.test { Some((probe.offset, byte)) } else { None }
        };
        let leading = probes
            .get(..skip::round_up(depth))
            .filter(|leading| (pattern.k() + 1..=skip::MOST).contains(&leading.len()));
        let leading = leading.and_then(|leading| leading.iter().map(plain).collect());
        Self {
            pattern,
            level: setup.level,
            probes,
            tables,
            depth,
            leading,
            lookahead: setup.lookahead,
        }
    }

    /// Counts the matches of the [`STEP`] windows that start at the front of `text`, unless all
    /// turn out to have more than k mismatches. Returns the number of probes that it took.
    #[inline(always)]
    fn step<S: Simd>(&self, simd: S, text: &[u8], survivors: &mut Survivors) -> usize {
        let (k, first_round) = (self.pattern.k(), self.probes.len().min(ROUND));
        let mut counts = [simd.splat(0); VECTORS];
        let (mut done, mut next) = (0, self.depth.min(ROUND));
        loop {
            probe::count(simd, &self.probes[done..next], &self.tables, text, &mut counts);
            done = next;
            let best = simd.max(simd.max(counts[0], counts[1]), simd.max(counts[2], counts[3]));
            if simd.at_least(best, simd.splat(done.saturating_sub(k) as u8)) == 0 {
                return done;
            }
            if done == first_round {
                break;
            }
            next = first_round.min(done + 2 + done / 8);
        }

        if done == self.probes.len() {
            let needed = simd.splat(done.saturating_sub(k) as u8);
            for (vector, counts) in counts.into_iter().enumerate() {
                survivors.lanes[vector] = simd.at_least(counts, needed);
                for (mismatches, count) in
                    survivors.mismatches[vector].iter_mut().zip(simd.store(counts))
                {
                    *mismatches = done as u32 - u32::from(count);
                }
            }
            survivors.any = true;
            return done;
        }

        // From here the counts may outgrow a byte, so each round is added to wider ones.
        let mut matches = [[0_u32; LANES]; VECTORS];
        loop {
            let mut best = 0;
            for (matches, counts) in matches.iter_mut().zip(counts) {
                for (total, count) in matches.iter_mut().zip(simd.store(counts)) {
                    *total += u32::from(count);
                    best = best.max(*total);
                }
            }
            if done - best as usize > k {
                return done;
            }
            if done == self.probes.len() {
                break;
            }
            let next = self
                .probes
                .len()
                .min(done + self.depth.saturating_sub(done).clamp(ROUND / 4, ROUND));
            counts = [simd.splat(0); VECTORS];
            probe::count(simd, &self.probes[done..next], &self.tables, text, &mut counts);
            done = next;
        }
        for (vector, matches) in matches.iter().enumerate() {
            let mut alive = [0; LANES];
            for lane in 0..LANES {
                survivors.mismatches[vector][lane] = done as u32 - matches[lane];
                alive[lane] = u8::from(done as u32 - matches[lane] <= k as u32);
            }
            survivors.lanes[vector] = simd.at_least(simd.load(&alive), simd.splat(1));
        }
        survivors.any = true;
        done
    }
}

/// The windows of one step that are within k.
struct Survivors {
    any: bool,
    lanes: [u64; VECTORS],
    mismatches: [[u32; LANES]; VECTORS],
}

impl Matcher for Scan<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        self.level.run(Search { scan: self, block, sink })
    }
}

struct Search<'k, 's, 'm> {
    scan: &'k Scan<'k>,
    block: &'k Block<'k>,
    sink: &'k mut Sink<'s, 'm>,
}

impl Kernel for Search<'_, '_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Result<()> {
        let Self { scan, block, sink } = self;
        let pattern = scan.pattern;
        let (windows, reach) = (block.windows(pattern.len()), STEP + pattern.len() - 1);
        let mut survivors =
            Survivors { any: false, lanes: [0; VECTORS], mismatches: [[0; LANES]; VECTORS] };
        let (mut padded, mut probes) = (Vec::new(), 0);
        let (steps, whole_steps) =
            (windows.div_ceil(STEP), (block.bytes.len() + 1 - pattern.len()).min(windows) / STEP);
        let (mut next, mut skips_pay) = (0, true);
        while next < steps {
            if let Some(leading) = scan.leading.as_ref().filter(|_| skips_pay && next < whole_steps)
            {
                let (text, steps) = (&block.bytes[next * STEP..], whole_steps - next);
                let skipped = Skip {
                    probes: leading,
                    k: pattern.k(),
                    text,
                    steps,
                    lookahead: scan.lookahead,
                }
                .run(scan.level);
                (next, probes) = (next + skipped, probes + skipped * leading.len());
                sink.meter.spend(4 * skipped * leading.len())?;
            }
            if next == steps {
                break;
            }
            let first = next * STEP;
            next += 1;
            let mut text = &block.bytes[first..];
            if text.len() < reach {
                padded.extend_from_slice(text);
                padded.resize(reach, 0);
                text = &padded;
            }
            (0..VECTORS).for_each(|line| prefetch(text, scan.lookahead + line * LANES));
            let done = scan.step(simd, text, &mut survivors);
            probes += done;
            sink.meter.spend(8 * done)?;
            // Where matches are dense, the next step will not be skipped either.
            skips_pay = !survivors.any;
            if !std::mem::take(&mut survivors.any) {
                continue;
            }
            for vector in 0..VECTORS {
                for lane in set_bits(survivors.lanes[vector]) {
                    match first + vector * LANES + lane {
                        start if start >= windows => break,
                        start if block.wide.is_some() => sink.verify(pattern, block, start)?,
                        start => sink.report(pattern, start, survivors.mismatches[vector][lane])?,
                    }
                }
            }
        }
        sink.meter.count("vector_comparisons", probes * VECTORS);
        Ok(())
    }
}
