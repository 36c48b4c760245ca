//! A plain read of the text: the rate at which one core gets it from memory.

use std::hint::black_box;

use anyhow::Result;

use crate::timing::time;

/// Bytes a step: enough for four independent accumulators of the widest vector.
const STEP: usize = 256;

/// Returns the seconds that each of `runs` passes over `text` took.
pub fn measure(text: &[u8], runs: usize) -> Result<Vec<f64>> {
    time(runs, || {
        black_box(xor_all(black_box(text)));
        Ok(())
    })
}

fn xor_all(text: &[u8]) -> u8 {
    let (steps, tail) = text.as_chunks::<STEP>();
    let mut lanes = [0; STEP];
    for step in steps {
        for (lane, byte) in lanes.iter_mut().zip(step) {
            *lane ^= byte;
        }
    }
    lanes.iter().chain(tail).fold(0, |all, byte| all ^ byte)
}
