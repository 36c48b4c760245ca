//! Sorts suffixes in linear time, by induction (SA-IS).
//!
//! A suffix *rises* if it is less than the next one, and is a *valley* if it rises and the one
//! before it does not. Given the valleys in order, two passes put all other suffixes in place. The
//! same passes, given the valleys in any order, sort the stretches from each valley to the next.
//! Naming those gives a text at most half as long, whose suffixes are in the valleys' order. Nong,
//! Zhang and Chan, "Two efficient algorithms for linear time suffix array construction", 2011.
//!
//! The libraries that do this cannot be interrupted, and a long pattern would hold a core past its
//! deadline.

use crate::model::{Meter, Result};

/// The starts of the suffixes of `text` in sorted order. Its symbols lie below `symbols`.
pub(super) fn sort_suffixes(text: &[u32], symbols: usize, meter: &mut Meter) -> Result<Vec<u32>> {
    if text.is_empty() {
        return Ok(Vec::new());
    }
    let buckets = Buckets::new(text, symbols, meter)?;
    let valleys: Vec<_> = (0..text.len() as u32).filter(|&at| buckets.is_valley(at)).collect();
    meter.spend(4 * text.len())?;

    // No two valleys are neighbours, so half a valley's place is enough to look it up by.
    let mut indexes = vec![0; text.len() / 2 + 1];
    valleys.iter().enumerate().for_each(|(index, &at)| indexes[at as usize / 2] = index);
    let stretch = |index: usize| {
        let last = valleys.get(index + 1).map_or(text.len() - 1, |&next| next as usize);
        &buckets.keys[valleys[index] as usize..=last]
    };
    let (mut names, mut distinct, mut previous) = (vec![0; valleys.len()], 0, &[][..]);
    let mut sorted = Vec::with_capacity(valleys.len());
    for at in buckets.induce(&valleys, meter)? {
        if buckets.is_valley(at) {
            let index = indexes[at as usize / 2];
            distinct += usize::from(stretch(index) != previous);
            (names[index], previous) = (distinct as u32 - 1, stretch(index));
            sorted.push(at);
        }
        meter.spend(20)?;
    }
    if distinct < valleys.len() {
        sorted = sort_suffixes(&names, distinct, meter)?;
        sorted.iter_mut().for_each(|index| *index = valleys[*index as usize]);
    }
    buckets.induce(&sorted, meter)
}

/// The suffixes, grouped by their first symbol and by whether they rise.
struct Buckets {
    /// For each suffix, twice its first symbol, plus one if it rises.
    keys: Vec<u32>,
    /// Where the suffixes of each key start in sorted order, and where the last ones end.
    bounds: Vec<u32>,
}

impl Buckets {
    fn new(text: &[u32], symbols: usize, meter: &mut Meter) -> Result<Self> {
        let (mut keys, mut bounds) = (vec![0; text.len()], vec![0; 2 * symbols + 1]);
        let mut next = 0;
        for (key, &symbol) in keys.iter_mut().zip(text).rev() {
            *key = 2 * symbol + u32::from(2 * symbol < next);
            next = *key;
            bounds[next as usize + 1] += 1;
            meter.spend(5)?;
        }
        (1..bounds.len()).for_each(|key| bounds[key] += bounds[key - 1]);
        Ok(Self { keys, bounds })
    }

    fn is_valley(&self, at: u32) -> bool {
        at > 0 && self.keys[at as usize] % 2 > self.keys[at as usize - 1] % 2
    }

    /// Places `valleys`, then from the left each suffix that falls, and from the right each that rises.
    fn induce(&self, valleys: &[u32], meter: &mut Meter) -> Result<Vec<u32>> {
        // An empty slot looks like suffix 0, which has none before it to place.
        let mut sorted = vec![0; self.keys.len()];
        let mut ends = self.bounds[1..].to_vec();
        for &at in valleys.iter().rev() {
            let end = &mut ends[self.keys[at as usize] as usize];
            *end -= 1;
            sorted[*end as usize] = at;
            meter.spend(10)?;
        }

        // The empty suffix is the least of all, and has no slot.
        let (mut starts, mut suffix) = (self.bounds.clone(), self.keys.len() as u32);
        for slot in 0..sorted.len() {
            if let Some(key) = self.key_before(suffix).filter(|key| key % 2 == 0) {
                sorted[starts[key] as usize] = suffix - 1;
                starts[key] += 1;
            }
            suffix = sorted[slot];
            meter.spend(10)?;
        }

        ends.copy_from_slice(&self.bounds[1..]);
        for slot in (0..sorted.len()).rev() {
            let suffix = sorted[slot];
            if let Some(key) = self.key_before(suffix).filter(|key| key % 2 == 1) {
                ends[key] -= 1;
                sorted[ends[key] as usize] = suffix - 1;
            }
            meter.spend(10)?;
        }
        Ok(sorted)
    }

    #[inline]
    fn key_before(&self, suffix: u32) -> Option<usize> {
        self.keys.get((suffix as usize).wrapping_sub(1)).map(|&key| key as usize)
    }
}

#[test]
fn the_order_is_that_of_a_plain_sort() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let symbols = rng.u32(1..6);
        let period: Vec<_> = (0..rng.usize(1..40)).map(|_| rng.u32(..symbols)).collect();
        let mut text: Vec<_> = period.into_iter().cycle().take(rng.usize(..200)).collect();
        text.iter_mut().for_each(|symbol| *symbol *= u32::from(rng.u8(..50) > 0));
        let mut expected: Vec<_> = (0..text.len() as u32).collect();
        expected.sort_by_key(|&start| &text[start as usize..]);
        let meter = &mut crate::model::Control::UNBOUNDED.meter();
        assert_eq!(sort_suffixes(&text, symbols as usize, meter).unwrap(), expected, "{text:?}");
    }
}
