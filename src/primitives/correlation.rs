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

use std::sync::OnceLock;

use rustfft::num_complex::Complex64;

use super::plans::Plan;
use super::{PlanCache, Setup, WILDCARD, transform_cost};
use crate::model::{Meter, Result};
use crate::simd::{Kernel, Simd, vec_on_huge_pages};

/// Below this size the work around a transform outweighs it.
const SMALLEST: usize = 64;
/// Further layers would save less than filling them costs.
const MOST_LAYERS: usize = 4;
/// So many points get all their layers at a time, while they are in the first-level cache.
const FILL_POINTS: usize = 512;
/// Nanoseconds to write one point of one layer, from the "FFT point" rows of `benches/run constants`.
const FILL_COST: f64 = 2.5;

/// An upper bound on the error of any sum, where `norms` is Σ‖text‖·‖pattern‖ over the channels.
pub(crate) fn error_bound(points: usize, channels: usize, norms: f64) -> f64 {
    (13.0 * f64::from(points.ilog2()) + 3.0 + channels as f64) * norms * f64::EPSILON / 2.0
}

/// How a text and a pattern become signals.
pub(crate) trait Signals: Send + Sync {
    fn channels(&self) -> usize;

    /// If all values are 0 or 1, and a text symbol is 1 on one channel at most: the pattern's ones.
    fn indicator_ones(&self) -> Option<usize> {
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
        let Segments { points, layers, .. } =
            Segments::cheapest(m, windows, signals.channels(), signals.indicator_ones());
        let plan = setup.plans.get(points, meter);
        let spectra = (0..signals.channels().div_ceil(2)).map(|_| OnceLock::new()).collect();
        Self { signals, m, layers, plan, setup, spectra }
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
        // A table has an entry for each symbol up to the largest, then one for the wildcard.
        let symbols = text.iter().map(|symbol| symbol.wrapping_add(1)).max().unwrap_or(0);
        let (step, digit_bits) = (points - self.m + 1, digit_bits(self.m));
        for first in (0..windows).step_by(step * self.layers) {
            let starts = (first..windows).step_by(step).take(self.layers);
            let segments: Vec<_> =
                starts.map(|start| &text[start..text.len().min(start + points)]).collect();
            sum.fill(Complex64::ZERO);
            for pair in 0..self.spectra.len() {
                meter.spend(4 * points * segments.len())?;
                if !self.fill(pair, &segments, symbols, &mut signal) {
                    continue;
                }
                self.plan.transform(&mut signal, &mut scratch, meter)?;
                let unkept = self.prepare_spectrum(pair, &mut scratch, meter)?;
                let spectrum = self.spectra[pair].get().unwrap_or(&unkept);
                self.setup.level.run(AddProduct {
                    sum: &mut sum,
                    text: &signal,
                    pattern: spectrum,
                });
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
    fn fill(
        &self,
        pair: usize,
        segments: &[&[u32]],
        symbols: u32,
        signal: &mut [Complex64],
    ) -> bool {
        let value = |channel, symbol| {
            if channel < self.signals.channels() { self.signals.text(channel, symbol) } else { 0.0 }
        };
        let values = (0..symbols)
            .chain([WILDCARD])
            .map(|symbol| Complex64::new(value(2 * pair, symbol), value(2 * pair + 1, symbol)));
        let mut tables = vec![values.collect::<Vec<_>>()];
        let point =
            |table: &[Complex64], symbol: u32| table[(symbol as usize).min(table.len() - 1)];
        let mut symbols = segments.iter().copied().flatten();
        if symbols.all(|&symbol| point(&tables[0], symbol) == Complex64::ZERO) {
            return false;
        }
        let base = (1_u64 << digit_bits(self.m)) as f64;
        for below in 0..segments.len() - 1 {
            tables.push(tables[below].iter().map(|value| value * base).collect());
        }
        for (index, slots) in signal.chunks_mut(FILL_POINTS).enumerate() {
            slots.fill(Complex64::ZERO);
            for (segment, table) in segments.iter().zip(&tables) {
                let symbols = segment.get(index * FILL_POINTS..).unwrap_or_default();
                slots
                    .iter_mut()
                    .zip(symbols)
                    .for_each(|(slot, &symbol)| *slot += point(table, symbol));
            }
        }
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

/// Plain Rust, which as a kernel the compiler may spread over the widest vectors.
struct AddProduct<'k> {
    sum: &'k mut [Complex64],
    text: &'k [Complex64],
    pattern: &'k [Complex64],
}

impl Kernel for AddProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _simd: S) {
        for ((sum, text), pattern) in self.sum.iter_mut().zip(self.text).zip(self.pattern) {
            *sum += text.conj() * pattern;
        }
    }
}

/// The whole number nearest to `value`, which lies between −½ and 2⁵¹. Adding 1.5 · 2⁵² leaves no
/// room for a fraction, and unlike a cast it has no overflow to test for.
#[inline]
fn round(value: f64) -> u64 {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    (value + SHIFT).to_bits() - SHIFT.to_bits()
}

/// The bits that a count of up to `m` takes.
fn digit_bits(m: usize) -> usize {
    m.ilog2() as usize + 1
}

/// How a block is cut for its transforms.
#[derive(Clone, Copy)]
pub(crate) struct Segments {
    pub points: usize,
    layers: usize,
    /// Nanoseconds for each window, of one transform over the whole block.
    pub cost: f64,
}

impl Segments {
    /// `ones` is [`Signals::indicator_ones`].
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
