//! The stopwatch that all peers share.

use std::time::Instant;

use anyhow::Result;

/// Returns the seconds that each of `runs` calls took, after one untimed call that warms caches
/// and grows buffers.
pub fn time(runs: usize, mut job: impl FnMut() -> Result<()>) -> Result<Vec<f64>> {
    job()?;
    (0..runs)
        .map(|_| {
            let start = Instant::now();
            job()?;
            Ok(start.elapsed().as_secs_f64())
        })
        .collect()
}
