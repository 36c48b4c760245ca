//! The FFT plans that all jobs share.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use rustfft::{Fft, FftPlanner};

use crate::model::Meter;

/// One plan for each power of two up to [`PlanCache::LARGEST`], made when it is first needed.
///
/// There are no other sizes, so the cache is bounded without evicting: about 64 MiB when full.
/// No lock is held while transforming.
#[derive(Default)]
pub(crate) struct PlanCache {
    plans: [OnceLock<Arc<dyn Fft<f64>>>; Self::LARGEST.ilog2() as usize + 1],
    pub hits: AtomicU64,
    pub misses: AtomicU64,
}

impl PlanCache {
    pub const LARGEST: usize = 1 << 21;

    /// The forward transform of `points` points, a power of two.
    pub fn get(&self, points: usize, meter: &mut Meter) -> &dyn Fft<f64> {
        let mut is_new = false;
        let plan = self.plans[points.ilog2() as usize].get_or_init(|| {
            is_new = true;
            FftPlanner::new().plan_fft_forward(points)
        });
        meter.count("plan_cache_hits", usize::from(!is_new));
        meter.count("plan_cache_misses", usize::from(is_new));
        if is_new { &self.misses } else { &self.hits }.fetch_add(1, Relaxed);
        plan.as_ref()
    }
}
