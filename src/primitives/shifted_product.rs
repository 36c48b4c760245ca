//! The shifted product of two lists of bits: for each shift, how many ones coincide.

use super::{Correlator, Setup, Signals};
use crate::model::{Meter, Result, limits};

/// `Σ_j pattern[j] · text[i + j]` for each `i` at which the pattern fits. Entries are 0 or 1.
pub(crate) fn shifted_product(
    pattern: &[u32],
    text: &[u32],
    setup: &Setup,
    meter: &mut Meter,
) -> Result<Vec<u32>> {
    let shifts = (text.len() + 1).saturating_sub(pattern.len());
    let mut products = vec![0; shifts];
    // A pattern too long for one transform is the sum of its pieces.
    for (index, piece) in pattern.chunks(limits::PATTERN_LENGTH).enumerate() {
        if shifts > 0 && piece.contains(&1) {
            let text = &text[index * limits::PATTERN_LENGTH..][..shifts + piece.len() - 1];
            let correlator =
                Correlator::for_windows(Bits(piece), piece.len(), shifts, setup, meter);
            correlator.run(text, meter, |shift, sum| products[shift] += sum as u32)?;
        }
    }
    Ok(products)
}

struct Bits<'a>(&'a [u32]);

impl Signals for Bits<'_> {
    fn channels(&self) -> usize {
        1
    }

    #[inline]
    fn text(&self, _channel: usize, bit: u32) -> f64 {
        bit.into()
    }

    fn pattern(&self, _channel: usize, mut put: impl FnMut(usize, f64)) {
        self.0.iter().enumerate().for_each(|(offset, &bit)| put(offset, bit.into()));
    }
}
