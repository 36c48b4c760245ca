//! What an algorithm may know of its job when it prepares.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{PlanCache, Profile};
use crate::model::Meter;
use crate::simd::Level;

/// The most memory that a job keeps in tables which it could also make anew for each block.
const KEPT_BYTES: usize = 512 << 20;

/// The machine and the text, as far as they bear on how to search.
pub(crate) struct Setup<'a> {
    pub level: Level,
    pub plans: &'a PlanCache,
    pub profile: Profile,
    /// About how many windows a block has.
    pub block_windows: usize,
    /// Whether the text keeps its tiles.
    pub is_packed: bool,
    /// How many bytes ahead of its reading a scan should prefetch.
    pub lookahead: usize,
    kept: AtomicUsize,
}

impl<'a> Setup<'a> {
    pub fn new(level: Level, plans: &'a PlanCache, profile: Profile, block_windows: usize) -> Self {
        Self {
            level,
            plans,
            profile,
            block_windows,
            is_packed: false,
            lookahead: 4096,
            kept: AtomicUsize::new(0),
        }
    }

    /// What a kernel costs here, given its cost on AVX-512.
    pub fn vector_cost(&self, nanoseconds: f64) -> f64 {
        nanoseconds * self.level.slowness()
    }

    /// Whether there is room to keep `bytes` for the rest of the job. If so, they are claimed.
    pub fn may_keep(&self, bytes: usize, meter: &mut Meter) -> bool {
        let fits = |kept: usize| Some(kept + bytes).filter(|&total| total <= KEPT_BYTES);
        self.kept.fetch_update(Relaxed, Relaxed, fits).is_ok() && meter.reserve_spare(bytes)
    }
}
