//! Exact sums of correlations, by FFT.
//!
//! Text and pattern are each turned into several signals, one a *channel*. For every window
//! `i` the result is the whole number `Σ_channel Σ_j text[i + j] · pattern[j]`.
//!
//! The text is cut into overlapping segments of N points (overlap-save). Two channels travel in
//! each complex transform, as its real and imaginary parts: the real part of `t · conj(p)` is the
//! sum of both products. All channels are added in the frequency domain and inverted once.
//!
//! # Why the results are exact
//!
//! With ε = 2⁻⁵³, a correlation by radix-2 FFT of `x` and `y` errs in any entry by less than
//! `(13 log₂N + 3) · ε · ‖x‖ · ‖y‖` (Percival, Math. Comp. 72, 2003), and adding C spectra adds at
//! most `C · ε` to that factor. So the error stays below [`error_bound`], and rounding to the
//! nearest integer is exact while that is under ½. Signals of 0 and 1 at the largest sizes,
//! N = 2²¹ and m = 2²⁰, have Σ‖x‖‖y‖ ≤ 2²⁹ over 256 channels and an error under 10⁻⁴; over a
//! million channels each symbol is in just one, so Σ‖x‖‖y‖ ≤ 2²² and the error is under 10⁻³.
//! RustFFT mixes radices, which changes the constant a little; every user leaves a wide margin.

use std::sync::OnceLock;

use rustfft::Fft;
use rustfft::num_complex::Complex64;

use super::{PlanCache, Setup};
use crate::model::{Meter, Result};

/// Below this size the work around a transform outweighs it.
const SMALLEST: usize = 64;

/// An upper bound on the error of any sum, where `norms` is Σ‖text‖·‖pattern‖ over the channels.
pub(crate) fn error_bound(points: usize, channels: usize, norms: f64) -> f64 {
    (13.0 * f64::from(points.ilog2()) + 3.0 + channels as f64) * norms * f64::EPSILON / 2.0
}

/// How a text and a pattern become signals.
pub(crate) trait Signals: Send + Sync {
    fn channels(&self) -> usize;

    /// The value of a text symbol on `channel`.
    fn text(&self, channel: usize, symbol: u32) -> f64;

    /// Calls `put` with each offset at which the pattern's value on `channel` may not be zero.
    fn pattern(&self, channel: usize, put: impl FnMut(usize, f64));
}

/// Correlates one pattern with any number of texts.
pub(crate) struct Correlator<'a, S> {
    pub signals: S,
    m: usize,
    fft: &'a dyn Fft<f64>,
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
        let fft = setup.plans.get(segment_size(m, windows).0, meter);
        let spectra = (0..signals.channels().div_ceil(2)).map(|_| OnceLock::new()).collect();
        Self { signals, m, fft, setup, spectra }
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
        let points = self.fft.len();
        let windows = (text.len() + 1).saturating_sub(self.m);
        let zeros = |len| vec![Complex64::ZERO; len];
        let (mut signal, mut sum) = (zeros(points), zeros(points));
        let mut scratch = zeros(self.fft.get_inplace_scratch_len());
        for start in (0..windows).step_by(points - self.m + 1) {
            let segment = &text[start..text.len().min(start + points)];
            sum.fill(Complex64::ZERO);
            for pair in 0..self.spectra.len() {
                meter.spend(points)?;
                if !self.fill(pair, segment, &mut signal) {
                    continue;
                }
                self.transform(&mut signal, &mut scratch, meter)?;
                let unkept = self.prepare_spectrum(pair, &mut scratch, meter)?;
                let spectrum = self.spectra[pair].get().unwrap_or(&unkept);
                for ((sum, text), pattern) in sum.iter_mut().zip(&signal).zip(spectrum) {
                    *sum += text.conj() * pattern;
                }
            }
            // The sum is the conjugate of the product, so a forward transform inverts it.
            self.transform(&mut sum, &mut scratch, meter)?;
            let scale = 1.0 / points as f64;
            for (index, sum) in sum[..segment.len() + 1 - self.m].iter().enumerate() {
                emit(start + index, (sum.re * scale + 0.5) as i64 as u64);
            }
        }
        Ok(())
    }

    /// Writes two channels of `segment` to `signal`. False if they are all zero.
    fn fill(&self, pair: usize, segment: &[u32], signal: &mut [Complex64]) -> bool {
        let has_second = 2 * pair + 1 < self.signals.channels();
        let mut bits = 0;
        for (point, &symbol) in signal.iter_mut().zip(segment) {
            point.re = self.signals.text(2 * pair, symbol);
            point.im = if has_second { self.signals.text(2 * pair + 1, symbol) } else { 0.0 };
            bits |= point.re.to_bits() | point.im.to_bits();
        }
        signal[segment.len()..].fill(Complex64::ZERO);
        bits != 0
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
        let mut spectrum = vec![Complex64::ZERO; self.fft.len()];
        self.signals.pattern(2 * pair, |offset, value| spectrum[offset].re = value);
        if 2 * pair + 1 < self.signals.channels() {
            self.signals.pattern(2 * pair + 1, |offset, value| spectrum[offset].im = value);
        }
        self.transform(&mut spectrum, scratch, meter)?;
        if self.setup.may_keep(size_of_val(&spectrum[..]), meter) {
            self.spectra[pair].get_or_init(|| std::mem::take(&mut spectrum));
        }
        Ok(spectrum)
    }

    fn transform(
        &self,
        signal: &mut [Complex64],
        scratch: &mut [Complex64],
        meter: &mut Meter,
    ) -> Result<()> {
        self.fft.process_with_scratch(signal, scratch);
        meter.count("transforms", 1);
        meter.spend(transform_cost(signal.len()) as usize)
    }
}

/// The cheapest transform size for a block, and the nanoseconds a window of each transform at it.
pub(crate) fn segment_size(m: usize, windows: usize) -> (usize, f64) {
    let windows = windows.max(1);
    let cost = |points: usize| {
        windows.div_ceil(points - m + 1) as f64 * transform_cost(points) / windows as f64
    };
    let smallest = m.next_power_of_two().max(SMALLEST);
    std::iter::successors(Some(smallest), |&points| {
        Some(points * 2).filter(|&next| next <= PlanCache::LARGEST)
    })
    .map(|points| (points, cost(points)))
    .fold((smallest, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
}

/// Nanoseconds for one transform with its filling and multiplying. A point gets dearer each time
/// the buffers outgrow a cache.
pub(crate) fn transform_cost(points: usize) -> f64 {
    let per_point = match points.ilog2() {
        ..=10 => 6.0,
        11..=13 => 7.5,
        14..=15 => 11.0,
        16..=18 => 17.0,
        _ => 28.0,
    };
    100.0 + points as f64 * per_point
}
