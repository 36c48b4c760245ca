//! The size of the transforms, and how many segments each can carry exactly.

use crate::primitives::{PlanCache, transform_cost};

/// Below this size the work around a transform outweighs it.
const SMALLEST: usize = 64;
/// Further layers would save less than filling them costs.
const MOST_LAYERS: usize = 4;
/// Nanoseconds to write one point of one layer, from the "FFT point" rows of `benches/run constants`.
const FILL_COST: f64 = 1.5;

/// An upper bound on the error of any sum, where `norms` is Σ‖text‖·‖pattern‖ over the channels.
pub(crate) fn error_bound(points: usize, channels: usize, norms: f64) -> f64 {
    (13.0 * f64::from(points.ilog2()) + 3.0 + channels as f64) * norms * f64::EPSILON / 2.0
}

/// The bits that a count of up to `m` takes.
pub(super) fn digit_bits(m: usize) -> usize {
    m.ilog2() as usize + 1
}

/// How a block is cut for its transforms.
#[derive(Clone, Copy)]
pub(crate) struct Segments {
    pub points: usize,
    pub(super) layers: usize,
    /// Nanoseconds for each window, of one transform over the whole block.
    pub cost: f64,
}

impl Segments {
    /// `ones` is that of [`super::Signals::indicators`].
    pub fn cheapest(m: usize, windows: usize, channels: usize, ones: Option<usize>) -> Self {
        let windows = windows.max(1);
        let with = |points: usize| {
            let is_exact = |layers: &usize| {
                let scale = 1.5 * 2_f64.powi(((layers - 1) * digit_bits(m)) as i32);
                ones.is_some_and(|ones| {
                    error_bound(points, channels, scale * ((points * ones) as f64).sqrt()) < 0.25
                })
            };
            let layers = (2..=MOST_LAYERS).take_while(is_exact).last().unwrap_or(1);
            let segments = windows.div_ceil(points - m + 1);
            let cost = segments.div_ceil(layers) as f64 * transform_cost(points)
                + FILL_COST * (segments * points) as f64;
            Self { points, layers, cost: cost / windows as f64 }
        };
        let smallest = m.next_power_of_two().max(SMALLEST);
        let larger = std::iter::successors(Some(2 * smallest), |points| Some(2 * points))
            .take_while(|&points| points <= PlanCache::LARGEST.min(64 * smallest));
        larger
            .map(with)
            .fold(with(smallest), |best, next| if next.cost < best.cost { next } else { best })
    }
}
