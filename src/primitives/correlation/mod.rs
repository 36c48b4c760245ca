//! Exact sums of correlations, by FFT.
//!
//! Text and pattern are each turned into several signals, one a *channel*. For every window
//! `i` the result is the whole number `Σ_channel Σ_j text[i + j] · pattern[j]`.
//!
//! The text is cut into overlapping segments of N points (overlap-save). Two channels travel in
//! each complex transform, as its real and imaginary parts: the real part of `t · conj(p)` is the
//! sum of both products. All channels are added in the frequency domain and inverted once.
//!
//! Counts of matches need only log₂ m of an f64's 53 bits. So where the signals are indicators,
//! several segments are stacked in one transform, each scaled by a further power of two above m, and
//! the result's digits in that base are their counts.
//!
//! # Why the results are exact
//!
//! With ε = 2⁻⁵³, a correlation by radix-2 FFT of `x` and `y` errs in any entry by less than
//! `(13 log₂N + 3) · ε · ‖x‖ · ‖y‖` (Percival, Math. Comp. 72, 2003), and adding C spectra adds at
//! most `C · ε` to that factor. So the error stays below [`error_bound`], and rounding to the
//! nearest integer is exact while that is under ½. Signals of 0 and 1 at the largest sizes,
//! N = 2²¹ and m = 2²⁰, have Σ‖x‖‖y‖ ≤ 2²⁹ over 256 channels and an error under 10⁻⁴; over a
//! million channels each symbol is in just one, so Σ‖x‖‖y‖ ≤ 2²² and the error is under 10⁻³.
//! Stacking scales the text's norm, and goes only as far as keeps the bound under ¼. RustFFT mixes
//! radices, which changes the constant a little; the tests hold it to exact counts at the limits.

mod kernels;
mod segments;

use std::sync::OnceLock;

use kernels::{AddProduct, Stack};
use rustfft::num_complex::Complex64;
use segments::digit_bits;
pub(crate) use segments::{Segments, error_bound};

use super::plans::Plan;
use super::{Setup, WILDCARD};
use crate::model::{Meter, Result};
use crate::simd::vec_on_huge_pages;

/// How a text and a pattern become signals.
pub(crate) trait Signals: Send + Sync {
    fn channels(&self) -> usize;

    /// If each channel is 1 for a text symbol of its own and otherwise 0, and the pattern's values are
    /// 0 or 1 too: those symbols, and the number of the pattern's ones.
    fn indicators(&self) -> Option<(Vec<u32>, usize)> {
        None
    }

    /// The value of a text symbol on `channel`.
    fn text(&self, channel: usize, symbol: u32) -> f64;

    /// Calls `put` with each offset at which the pattern's value on `channel` may not be zero.
    fn pattern(&self, channel: usize, put: impl FnMut(usize, f64));
}

/// Correlates one pattern with any number of texts.
pub(crate) struct Correlator<'a, S> {
    pub signals: S,
    m: usize,
    /// The symbol of each channel, if they are indicators.
    indicated: Option<Vec<u32>>,
    /// How many segments are stacked.
    layers: usize,
    plan: &'a Plan,
    setup: &'a Setup<'a>,
    /// The pattern's spectrum for each pair of channels, where there was room to keep it.
    spectra: Vec<OnceLock<Vec<Complex64>>>,
}

impl<'a, S: Signals> Correlator<'a, S> {
    pub fn new(signals: S, m: usize, setup: &'a Setup<'a>, meter: &mut Meter) -> Self {
        Self::for_windows(signals, m, setup.block_windows, setup, meter)
    }

    /// A correlator for texts that have about `windows` windows, and are not the job's blocks.
    pub fn for_windows(
        signals: S,
        m: usize,
        windows: usize,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Self {
        let (indicated, ones) = signals.indicators().unzip();
        let Segments { points, layers, .. } =
            Segments::cheapest(m, windows, signals.channels(), ones);
        let plan = setup.plans.get(points, meter);
        let spectra = (0..signals.channels().div_ceil(2)).map(|_| OnceLock::new()).collect();
        Self { signals, m, indicated, layers, plan, setup, spectra }
    }

    /// The sum of each window of `text`, or `u32::MAX` if it is more.
    pub fn sums(&self, text: &[u32], meter: &mut Meter) -> Result<std::vec::IntoIter<u32>> {
        let mut sums = vec![0; (text.len() + 1).saturating_sub(self.m)];
        self.run(text, meter, |window, sum| sums[window] = sum.try_into().unwrap_or(u32::MAX))?;
        Ok(sums.into_iter())
    }

    /// Calls `emit` with the index and the sum of each window of `text`, in order.
    pub fn run(
        &self,
        text: &[u32],
        meter: &mut Meter,
        mut emit: impl FnMut(usize, u64),
    ) -> Result<()> {
        let points = self.plan.points();
        let windows = (text.len() + 1).saturating_sub(self.m);
        let (mut signal, mut sum) = (zeros(points, meter)?, zeros(points, meter)?);
        let (mut scratch, mut rounded) = (zeros(self.plan.scratch_points(), meter)?, Vec::new());
        let (step, digit_bits) = (points - self.m + 1, digit_bits(self.m));
        for first in (0..windows).step_by(step * self.layers) {
            let starts = (first..windows).step_by(step).take(self.layers);
            let segments: Vec<_> =
                starts.map(|start| &text[start..text.len().min(start + points)]).collect();
            let mut is_first = true;
            for pair in 0..self.spectra.len() {
                meter.spend(4 * points * segments.len())?;
                // The first product is made where the others will be added to it.
                let buffer = if is_first { &mut sum } else { &mut signal };
                if !self.fill(pair, &segments, buffer) {
                    continue;
                }
                self.plan.transform(buffer, &mut scratch, meter)?;
                let unkept = self.prepare_spectrum(pair, &mut scratch, meter)?;
                let pattern = self.spectra[pair].get().unwrap_or(&unkept);
                let text = (!is_first).then_some(&signal[..]);
                self.setup.level.run(AddProduct { sum: &mut sum, text, pattern });
                is_first = false;
            }
            if is_first {
                sum.fill(Complex64::ZERO);
            }
            // The sum is the conjugate of the product, so a forward transform inverts it.
            self.plan.transform(&mut sum, &mut scratch, meter)?;
            let scale = 1.0 / points as f64;
            rounded.clear();
            rounded.extend(sum[..step].iter().map(|sum| round(sum.re * scale)));
            let mask = if self.layers > 1 { (1 << digit_bits) - 1 } else { u64::MAX };
            for (layer, segment) in segments.iter().enumerate() {
                let digits = rounded[..segment.len() + 1 - self.m]
                    .iter()
                    .map(|sum| sum >> (layer * digit_bits) & mask);
                digits.enumerate().for_each(|(index, sum)| emit(first + layer * step + index, sum));
                meter.spend(4 * step)?;
            }
        }
        Ok(())
    }

    /// Writes two channels of the stacked `segments` to `signal`. False if they are all zero.
    fn fill(&self, pair: usize, segments: &[&[u32]], signal: &mut [Complex64]) -> bool {
        if let Some(indicated) = &self.indicated {
            // Classes are never the wildcard, so that stands for a channel that is missing.
            let symbols =
                [0, 1].map(|part| indicated.get(2 * pair + part).copied().unwrap_or(WILDCARD));
            let base = (1_u64 << digit_bits(self.m)) as f64;
            let occurs = segments.iter().copied().flatten().any(|symbol| symbols.contains(symbol));
            if occurs {
                self.setup.level.run(Stack { segments, symbols, base, signal });
            }
            return occurs;
        }
        let value = |channel, symbol| {
            if channel < self.signals.channels() { self.signals.text(channel, symbol) } else { 0.0 }
        };
        // The table has an entry for each symbol up to the largest, then one for the wildcard.
        let text = segments[0];
        let symbols = text.iter().map(|symbol| symbol.wrapping_add(1)).max().unwrap_or(0);
        let table: Vec<_> = (0..symbols)
            .chain([WILDCARD])
            .map(|symbol| Complex64::new(value(2 * pair, symbol), value(2 * pair + 1, symbol)))
            .collect();
        let point = |symbol: u32| table[(symbol as usize).min(table.len() - 1)];
        if text.iter().all(|&symbol| point(symbol) == Complex64::ZERO) {
            return false;
        }
        signal.iter_mut().zip(text).for_each(|(slot, &symbol)| *slot = point(symbol));
        signal[text.len()..].fill(Complex64::ZERO);
        true
    }

    /// Makes sure that the pattern's spectrum is in `spectra`, or else returns it.
    fn prepare_spectrum(
        &self,
        pair: usize,
        scratch: &mut [Complex64],
        meter: &mut Meter,
    ) -> Result<Vec<Complex64>> {
        if self.spectra[pair].get().is_some() {
            return Ok(Vec::new());
        }
        let mut spectrum = zeros(self.plan.points(), meter)?;
        self.signals.pattern(2 * pair, |offset, value| spectrum[offset].re = value);
        if 2 * pair + 1 < self.signals.channels() {
            self.signals.pattern(2 * pair + 1, |offset, value| spectrum[offset].im = value);
        }
        self.plan.transform(&mut spectrum, scratch, meter)?;
        if self.setup.may_keep(size_of_val(&spectrum[..]), meter) {
            self.spectra[pair].get_or_init(|| std::mem::take(&mut spectrum));
        }
        Ok(spectrum)
    }
}

/// The first writes to a large buffer are slow: each page has to be found and cleared.
fn zeros(points: usize, meter: &mut Meter) -> Result<Vec<Complex64>> {
    let mut zeros = vec_on_huge_pages(points);
    while zeros.len() < points {
        let step = (points - zeros.len()).min(1 << 16);
        zeros.resize(zeros.len() + step, Complex64::ZERO);
        meter.spend(5 * step)?;
    }
    Ok(zeros)
}

/// The whole number nearest to `value`, which lies between −½ and 2⁵¹. Adding 1.5 · 2⁵² leaves no
/// room for a fraction, and unlike a cast it has no overflow to test for.
#[inline]
fn round(value: f64) -> u64 {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    (value + SHIFT).to_bits() - SHIFT.to_bits()
}
