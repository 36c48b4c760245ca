//! The FFT plans that all jobs share.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::model::{Meter, Result};

/// RustFFT cannot be interrupted, and takes about 10 ms for so many points. More are split.
const AT_ONCE: usize = 1 << 18;
/// So many columns of a split transform are done at a time. They fit the second-level cache.
const COLUMNS: usize = 1 << 10;

/// One plan for each power of two up to [`PlanCache::LARGEST`], made when it is first needed.
///
/// There are no other sizes, so the cache is bounded without evicting: about 20 MiB when full.
/// No lock is held while transforming.
#[derive(Default)]
pub(crate) struct PlanCache {
    plans: [OnceLock<Plan>; Self::LARGEST.ilog2() as usize + 1],
    pub hits: AtomicU64,
    pub misses: AtomicU64,
}

impl PlanCache {
    pub const LARGEST: usize = 1 << 21;

    /// The forward transform of `points` points, a power of two.
    pub fn get(&self, points: usize, meter: &mut Meter) -> &Plan {
        let mut is_new = false;
        let plan = self.plans[points.ilog2() as usize].get_or_init(|| {
            is_new = true;
            Plan::new(points)
        });
        meter.count("plan_cache_hits", usize::from(!is_new));
        meter.count("plan_cache_misses", usize::from(is_new));
        if is_new { &self.misses } else { &self.hits }.fetch_add(1, Relaxed);
        plan
    }
}

/// A forward transform. A large one takes one step of Cooley and Tukey's itself: it deals the points
/// out to a few rows, transforms those, turns each point by a root of unity, and transforms the columns.
pub(crate) struct Plan {
    row: Arc<dyn Fft<f64>>,
    column: Arc<dyn Fft<f64>>,
    /// The root of unity to the power i is `coarse[i / COLUMNS] * fine[i % COLUMNS]`.
    coarse: Vec<Complex64>,
    fine: Vec<Complex64>,
}

impl Plan {
    fn new(points: usize) -> Self {
        let (mut planner, rows) = (FftPlanner::new(), points.div_ceil(AT_ONCE));
        let root = |power: usize| Complex64::cis(-TAU * power as f64 / points as f64);
        let powers = if rows > 1 { 0..points } else { 0..0 };
        Self {
            row: planner.plan_fft_forward(points / rows),
            column: planner.plan_fft_forward(rows),
            coarse: powers.clone().step_by(COLUMNS).map(root).collect(),
            fine: powers.take(COLUMNS).map(root).collect(),
        }
    }

    pub fn points(&self) -> usize {
        self.row.len() * self.column.len()
    }

    /// How many points of scratch [`Self::transform`] needs.
    pub fn scratch_points(&self) -> usize {
        if self.column.len() > 1 { self.points() } else { self.row.get_inplace_scratch_len() }
    }

    pub fn transform(
        &self,
        signal: &mut [Complex64],
        scratch: &mut [Complex64],
        meter: &mut Meter,
    ) -> Result<()> {
        let (rows, width) = (self.column.len(), self.row.len());
        meter.count("transforms", 1);
        if rows == 1 {
            self.row.process_with_scratch(signal, scratch);
            return meter.spend(transform_cost(width) as usize);
        }
        for (first, points) in (0..).step_by(COLUMNS).zip(signal.chunks_exact(COLUMNS * rows)) {
            for row in 0..rows {
                let slots = scratch[row * width + first..][..COLUMNS].iter_mut();
                slots.zip(points.chunks_exact(rows)).for_each(|(slot, column)| *slot = column[row]);
            }
            meter.spend(5 * points.len())?;
        }
        for row in scratch.chunks_exact_mut(width) {
            self.row.process_with_scratch(row, signal);
            meter.check()?;
        }
        let mut columns = vec![Complex64::ZERO; COLUMNS * rows];
        for first in (0..width).step_by(COLUMNS) {
            for row in 0..rows {
                let points = (first..).zip(&scratch[row * width + first..][..COLUMNS]);
                for (column, (index, point)) in columns.chunks_exact_mut(rows).zip(points) {
                    let power = row * index;
                    column[row] =
                        point * (self.coarse[power / COLUMNS] * self.fine[power % COLUMNS]);
                }
            }
            self.column.process(&mut columns);
            for row in 0..rows {
                let slots = signal[row * width + first..][..COLUMNS].iter_mut();
                slots
                    .zip(columns.chunks_exact(rows))
                    .for_each(|(slot, column)| *slot = column[row]);
            }
            meter.spend(10 * columns.len())?;
        }
        Ok(())
    }
}

/// Nanoseconds for one transform with its multiplying. A point gets dearer each time
/// the buffers outgrow a cache. From the "FFT point" rows of `benches/run constants`.
pub(crate) fn transform_cost(points: usize) -> f64 {
    let per_point = match points.ilog2() {
        ..=10 => 10.0,
        11..=12 => 13.0,
        13..=14 => 17.0,
        15 => 20.0,
        16 => 24.0,
        17..=18 => 32.0,
        _ => 45.0,
    };
    100.0 + points as f64 * per_point
}

#[test]
fn a_split_transform_is_as_accurate_as_a_whole_one() {
    let mut rng = fastrand::Rng::with_seed(1);
    for points in [2 * AT_ONCE, PlanCache::LARGEST] {
        let mut whole: Vec<_> = (0..points).map(|_| Complex64::new(rng.f64(), rng.f64())).collect();
        let (mut split, mut scratch) = (whole.clone(), whole.clone());
        FftPlanner::new().plan_fft_forward(points).process(&mut whole);
        let meter = &mut crate::model::Control::UNBOUNDED.meter();
        Plan::new(points).transform(&mut split, &mut scratch, meter).unwrap();
        let error: f64 = whole.iter().zip(&split).map(|(a, b)| (a - b).norm_sqr()).sum();
        let norm: f64 = whole.iter().map(Complex64::norm_sqr).sum();
        assert!((error / norm).sqrt() < 4.0 * f64::EPSILON, "{points} points: {error} of {norm}");
    }
}
