//! The minimum of any range of a list, in constant time and linear space.

/// Entries in a group: one for each bit of a mask.
const GROUP: usize = u32::BITS as usize;

/// Bit masks answer for short ranges, and a sparse table over whole groups for the rest.
pub(super) struct RangeMin {
    pub values: Vec<u32>,
    /// Bit d of `smaller[i]` is set if `values[i - d]` is below everything after it, up to `i`.
    smaller: Vec<u32>,
    /// `table[level][group]` is the minimum of 2^level groups from `group` on.
    table: Vec<Vec<u32>>,
}

impl RangeMin {
    pub fn new(values: Vec<u32>) -> Self {
        let mut mask = 0_u32;
        let extend = |index: usize| {
            mask <<= 1;
            while mask != 0 && values[index - mask.trailing_zeros() as usize] >= values[index] {
                mask &= mask - 1;
            }
            mask |= 1;
            mask
        };
        let smaller = (0..values.len()).map(extend).collect();
        let least = |group: &[u32]| group.iter().copied().fold(u32::MAX, u32::min);
        let mut table = vec![values.chunks_exact(GROUP).map(least).collect::<Vec<_>>()];
        while let (last, width) = (&table[table.len() - 1], 1 << (table.len() - 1))
            && last.len() > width
        {
            table.push(last.iter().zip(&last[width..]).map(|(&a, &b)| a.min(b)).collect());
        }
        Self { values, smaller, table }
    }

    /// The minimum from `first` to `last`, both included.
    #[inline]
    pub fn min(&self, first: usize, last: usize) -> u32 {
        if last - first < GROUP {
            return self.short(last, last - first + 1);
        }
        let ends = self.short(first + GROUP - 1, GROUP).min(self.short(last, GROUP));
        let (from, to) = (first / GROUP + 1, last / GROUP);
        if from >= to {
            return ends;
        }
        let level = (to - from).ilog2() as usize;
        ends.min(self.table[level][from]).min(self.table[level][to - (1 << level)])
    }

    /// The minimum of the `len` entries that end at `last`.
    #[inline]
    fn short(&self, last: usize, len: usize) -> u32 {
        let mask = self.smaller[last] & (u32::MAX >> (GROUP - len));
        self.values[last - mask.ilog2() as usize]
    }
}

#[test]
fn every_range_has_its_minimum() {
    let mut rng = fastrand::Rng::with_seed(1);
    let ranges = RangeMin::new((0..300).map(|_| rng.u32(..500)).collect());
    for first in 0..300 {
        for last in first..300 {
            assert_eq!(Some(&ranges.min(first, last)), ranges.values[first..=last].iter().min());
        }
    }
}
