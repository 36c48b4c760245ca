//! A hash table that is built once and then probed for every place in a text.

use std::ops::Range;

use crate::model::{Meter, Result};
use crate::simd::{prefetch, vec_on_huge_pages};

/// The filter has 2⁴ bits for each bucket, so about one probe in twenty passes it in vain.
const FILTER_EXTRA_BITS: u32 = 4;
/// A filter of 16 KiB costs no more to probe than a smaller one, and passes less.
const SMALLEST_FILTER_BITS: u32 = 17;

/// Entries by the top bits of a hash. Keys are not kept, so a bucket may hold entries of other keys.
pub(crate) struct SeedTable<E> {
    /// One bit for each finer bucket. It stays in the cache when the rest does not.
    filter: Vec<u64>,
    filter_shift: u32,
    /// Where each bucket starts in `entries`.
    starts: Vec<u32>,
    shift: u32,
    pub entries: Vec<E>,
}

impl<E: Copy + Default> SeedTable<E> {
    /// `fill` must pass the same hashes and entries each time: at most `capacity` of them, with at
    /// most `hash_bits` top bits that vary.
    pub fn new(
        capacity: usize,
        hash_bits: u32,
        meter: &mut Meter,
        mut fill: impl FnMut(&mut dyn FnMut(&[(u64, E)]) -> Result<()>) -> Result<()>,
    ) -> Result<Self> {
        let bits = Self::bucket_bits(capacity, hash_bits);
        let filter_bits =
            (bits + FILTER_EXTRA_BITS).max(SMALLEST_FILTER_BITS).min(hash_bits).max(6);
        meter.reserve(capacity * size_of::<E>() + (4 << bits) + (1 << (filter_bits - 3)))?;
        let (shift, filter_shift) = (64 - bits, 64 - filter_bits);
        let (mut filter, mut starts) =
            (vec![0; 1 << (filter_bits - 6)], vec_on_huge_pages((1 << bits) + 1));
        starts.resize((1 << bits) + 1, 0_u32);

        fill(&mut |batch| {
            for (hash, _) in batch {
                filter[(hash >> filter_shift >> 6) as usize] |= 1 << (hash >> filter_shift & 63);
                starts[(hash >> shift) as usize] += 1;
            }
            meter.spend(100 + 30 * batch.len())
        })?;
        // Each bucket's end, which filling it from the back turns into its start.
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut entries = vec_on_huge_pages(total as usize);
        while entries.len() < total as usize {
            entries.resize((entries.len() + (1 << 16)).min(total as usize), E::default());
            meter.check()?;
        }
        fill(&mut |batch| {
            for &(hash, entry) in batch {
                let start = &mut starts[(hash >> shift) as usize];
                *start -= 1;
                entries[*start as usize] = entry;
            }
            meter.spend(100 + 50 * batch.len())
        })?;
        meter.count("seeds", entries.len());
        Ok(Self { filter, filter_shift, starts, shift, entries })
    }

    /// How many top bits of a hash choose its bucket.
    pub fn bucket_bits(capacity: usize, hash_bits: u32) -> u32 {
        capacity.next_power_of_two().ilog2().min(hash_bits).clamp(1, 24)
    }

    #[inline(always)]
    pub fn may_contain(&self, hash: u64) -> bool {
        let bit = hash >> self.filter_shift;
        self.filter[(bit >> 6) as usize] >> (bit & 63) & 1 == 1
    }

    /// Starts to fetch what [`Self::bucket`] reads.
    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch(&self.starts, (hash >> self.shift) as usize);
    }

    /// Where the bucket of `hash` lies in `entries`.
    #[inline(always)]
    pub fn bucket(&self, hash: u64) -> Range<usize> {
        let bounds = &self.starts[(hash >> self.shift) as usize..][..2];
        bounds[0] as usize..bounds[1] as usize
    }
}
