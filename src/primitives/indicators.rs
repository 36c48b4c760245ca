//! Counts matching symbols by FFT: one channel for each class, 1 where the class stands.

use super::{Correlator, Setup, Signals};
use crate::model::{Meter, Result};

/// Adds to each window's count the matches of some classes, in O(log m) a class and window.
pub(crate) struct Indicators<'a>(Option<Correlator<'a, Chosen>>);

/// The classes, each with the offsets that accept it.
struct Chosen(Vec<(u32, Vec<u32>)>);

impl<'a> Indicators<'a> {
    /// `occurrences` lists the offsets for each class, and is empty for a class to leave out.
    pub fn new(
        occurrences: Vec<Vec<u32>>,
        m: usize,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Self {
        let chosen: Vec<_> =
            (0..).zip(occurrences).filter(|(_, offsets)| !offsets.is_empty()).collect();
        meter.count("fft_symbols", chosen.len());
        Self((!chosen.is_empty()).then(|| Correlator::new(Chosen(chosen), m, setup, meter)))
    }

    /// `text` holds classes, and `matches` has an entry for each of its windows.
    pub fn add(&self, text: &[u32], matches: &mut [u32], meter: &mut Meter) -> Result<()> {
        match &self.0 {
            Some(correlator) => {
                correlator.run(text, meter, |window, sum| matches[window] += sum as u32)
            }
            None => Ok(()),
        }
    }
}

impl Signals for Chosen {
    fn channels(&self) -> usize {
        self.0.len()
    }

    fn indicators(&self) -> Option<(Vec<u32>, usize)> {
        let classes = self.0.iter().map(|&(class, _)| class).collect();
        Some((classes, self.0.iter().map(|(_, offsets)| offsets.len()).sum()))
    }

    #[inline]
    fn text(&self, channel: usize, symbol: u32) -> f64 {
        f64::from(symbol == self.0[channel].0)
    }

    fn pattern(&self, channel: usize, mut put: impl FnMut(usize, f64)) {
        self.0[channel].1.iter().for_each(|&offset| put(offset as usize, 1.0));
    }
}
