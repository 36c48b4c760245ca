//! A hash table that is built once and then probed for every place in a text.
//!
//! Most buckets are empty, and a bit for each tells which: that stays in the cache when the entries
//! do not. The first entries of the other buckets lie side by side, so counting the bits before a
//! bucket's own finds its first entry. Each entry links to the next.

use crate::model::{Meter, Result};
use crate::simd::{prefetch, vec_on_huge_pages};

/// 2⁶⁴ over the golden ratio. Multiplying by it spreads like keys over the top bits of a word.
pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// With 2⁴ buckets for each entry, about one probe in twenty meets an entry of another key.
const EXTRA_BITS: u32 = 4;
/// So many bits take 16 KiB, and cost no more to probe than fewer.
const FEWEST_BITS: u32 = 17;
/// The `next` of a first entry that has yet to be filled in.
const VACANT: u32 = u32::MAX;

/// Entries by the top bits of a hash. Keys are not kept, so a bucket may hold entries of other keys.
pub(crate) struct SeedTable<E> {
    shift: u32,
    /// A bit for each bucket that has entries, and for each word the number of such bits before it.
    occupied: Vec<u64>,
    before: Vec<u32>,
    links: Vec<Link<E>>,
    /// One for each link. They are seldom read, and would crowd the links out of the cache.
    labels: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(crate) struct Link<E> {
    pub entry: E,
    /// The index of the bucket's next entry, or 0 if this is its last.
    pub next: u32,
}

/// Takes hashes with their entries, and one label for them all.
type Add<'a, E> = &'a mut dyn FnMut(&[(u64, E)], u32) -> Result<()>;

impl<E: Copy + Default> SeedTable<E> {
    /// `fill` must pass the same hashes and entries each time: at most `capacity` of them, with at
    /// most `hash_bits` top bits that vary.
    pub fn new(
        capacity: usize,
        hash_bits: u32,
        meter: &mut Meter,
        mut fill: impl FnMut(Add<E>) -> Result<()>,
    ) -> Result<Self> {
        let bits = Self::bucket_bits(capacity, hash_bits);
        let (shift, words) = (64 - bits, 1 << (bits - 6));
        meter.reserve(capacity * (size_of::<Link<E>>() + 4) + 12 * words)?;

        let mut occupied = vec![0_u64; words];
        fill(&mut |batch, _| {
            for (hash, _) in batch {
                occupied[(hash >> shift >> 6) as usize] |= 1 << (hash >> shift & 63);
            }
            meter.spend(100 + 20 * batch.len())
        })?;
        let mut buckets = 0;
        let count = |word: &u64| {
            buckets += word.count_ones();
            buckets - word.count_ones()
        };
        let before = occupied.iter().map(count).collect();

        let (links, labels) = (vec_on_huge_pages(capacity), vec_on_huge_pages(capacity));
        let mut table = Self { shift, occupied, before, links, labels };
        while table.links.len() < buckets as usize {
            let len = (buckets as usize).min(table.links.len() + (1 << 16));
            table.links.resize(len, Link { entry: E::default(), next: VACANT });
            table.labels.resize(len, 0);
            meter.check()?;
        }
        fill(&mut |batch, label| {
            batch.iter().for_each(|&(hash, _)| table.prefetch(table.first(hash)));
            batch.iter().for_each(|&(hash, entry)| table.insert(hash, entry, label));
            meter.spend(100 + 40 * batch.len())
        })?;
        meter.count("seeds", table.links.len());
        Ok(table)
    }

    fn insert(&mut self, hash: u64, entry: E, label: u32) {
        let (first, end) = (self.first(hash) as usize, self.links.len() as u32);
        if self.links[first].next == VACANT {
            (self.links[first], self.labels[first]) = (Link { entry, next: 0 }, label);
        } else {
            let next = std::mem::replace(&mut self.links[first].next, end);
            self.links.push(Link { entry, next });
            self.labels.push(label);
        }
    }

    /// How many top bits of a hash choose its bucket.
    pub fn bucket_bits(capacity: usize, hash_bits: u32) -> u32 {
        let wanted = capacity.next_power_of_two().ilog2() + EXTRA_BITS;
        wanted.max(FEWEST_BITS).min(hash_bits).clamp(6, 28)
    }

    #[inline(always)]
    pub fn may_contain(&self, hash: u64) -> bool {
        let bucket = hash >> self.shift;
        self.occupied[(bucket >> 6) as usize] >> (bucket & 63) & 1 == 1
    }

    /// The index of the first entry for a `hash` that the table may contain.
    #[inline(always)]
    pub fn first(&self, hash: u64) -> u32 {
        let (word, bit) = ((hash >> self.shift >> 6) as usize, hash >> self.shift & 63);
        self.before[word] + (self.occupied[word] & ((1 << bit) - 1)).count_ones()
    }

    #[inline(always)]
    pub fn prefetch(&self, index: u32) {
        prefetch(&self.links, index as usize);
    }

    #[inline(always)]
    pub fn link(&self, index: u32) -> &Link<E> {
        &self.links[index as usize]
    }

    pub fn label(&self, index: u32) -> u32 {
        self.labels[index as usize]
    }

    /// The indexes of the entries in the bucket of `hash`.
    #[inline]
    pub fn bucket(&self, hash: u64) -> impl Iterator<Item = u32> {
        let first = self.may_contain(hash).then(|| self.first(hash));
        std::iter::successors(first, |&index| Some(self.link(index).next).filter(|&next| next > 0))
    }
}
