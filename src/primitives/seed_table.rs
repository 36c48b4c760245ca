//! A hash table that is built once and then probed for every place in a text.
//!
//! Most buckets are empty, and a bit for each tells which: that stays in the cache when the entries
//! do not. The 64 buckets of one word of those bits form a *group*, whose entries lie together, so
//! that a probe stays on one page of memory. The first entry of each bucket comes first, and is found
//! by counting the bits before the bucket's own. Each entry links to the next.

use std::ops::Range;

use crate::model::{Meter, Result};
use crate::simd::{prefetch, vec_on_huge_pages};

/// 2⁶⁴ over the golden ratio. Multiplying by it spreads like keys over the top bits of a word.
pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// With 2⁴ buckets for each entry, about one probe in twenty meets an entry of another key.
const EXTRA_BITS: u32 = 4;
/// So many bits take 16 KiB, and cost no more to probe than fewer.
const FEWEST_BITS: u32 = 17;

/// Entries by the top bits of a hash. Keys are not kept, so a bucket may hold entries of other keys.
pub(crate) struct SeedTable<E> {
    shift: u32,
    /// A bit for each bucket that has entries, and where the entries of each group start.
    occupied: Vec<u64>,
    starts: Vec<u32>,
    links: Vec<Link<E>>,
    /// One for each link. They are seldom read, and would crowd the links out of the cache.
    labels: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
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

        let (mut occupied, mut starts) = (vec![0_u64; words], vec![0_u32; words + 1]);
        fill(&mut |batch, _| {
            for bucket in batch.iter().map(|(hash, _)| (hash >> shift) as usize) {
                occupied[bucket / 64] |= 1 << (bucket % 64);
                starts[bucket / 64] += 1;
            }
            meter.spend(100 + 20 * batch.len())
        })?;
        // Each group's end, which filling it from the back turns into its start.
        (1..=words).for_each(|word| starts[word] += starts[word - 1]);
        let len = starts[words] as usize;
        let (mut links, mut labels) = (vec_on_huge_pages(len), vec_on_huge_pages(len));
        while links.len() < len {
            links.resize(len.min(links.len() + (1 << 16)), Link::default());
            labels.resize(links.len(), 0);
            meter.check()?;
        }
        fill(&mut |batch, label| {
            for &(hash, entry) in batch {
                let (word, rank) = rank(&occupied, hash >> shift);
                starts[word] -= 1;
                let slot = starts[word] as usize;
                (links[slot], labels[slot]) = (Link { entry, next: rank }, label);
            }
            meter.spend(100 + 40 * batch.len())
        })?;
        meter.count("seeds", len);

        let (mut table, mut copy) = (Self { shift, occupied, starts, links, labels }, Vec::new());
        for word in 0..words {
            let group = table.starts[word] as usize..table.starts[word + 1] as usize;
            if group.len() > 1 {
                meter.reserve(
                    size_of::<(Link<E>, u32)>() * group.len().saturating_sub(copy.capacity()),
                )?;
                table.arrange(group, &mut copy, meter)?;
            }
        }
        Ok(table)
    }

    /// Puts a group's entries in their order and links them. So far `next` is their bucket's rank.
    fn arrange(
        &mut self,
        group: Range<usize>,
        copy: &mut Vec<(Link<E>, u32)>,
        meter: &mut Meter,
    ) -> Result<()> {
        copy.clear();
        copy.reserve_exact(group.len());
        let mut left = [0_u32; 64];
        for slot in group.clone() {
            copy.push((self.links[slot], self.labels[slot]));
            left[self.links[slot].next as usize] += 1;
            meter.spend(10)?;
        }
        // A bucket is filled from its last entry back, and the one placed last is its first.
        let buckets = left.iter().take_while(|&&count| count > 0).count();
        let (mut seconds, mut after, mut free) = ([0; 64], [0; 64], (group.start + buckets) as u32);
        for (second, count) in seconds.iter_mut().zip(&left[..buckets]) {
            (*second, free) = (free, free + count - 1);
        }
        for &(Link { entry, next: rank }, label) in &*copy {
            let rank = rank as usize;
            left[rank] -= 1;
            let slot = if left[rank] == 0 {
                (group.start + rank) as u32
            } else {
                seconds[rank] + left[rank] - 1
            };
            self.links[slot as usize] =
                Link { entry, next: std::mem::replace(&mut after[rank], slot) };
            self.labels[slot as usize] = label;
            meter.spend(10)?;
        }
        Ok(())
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
        let (word, rank) = rank(&self.occupied, hash >> self.shift);
        self.starts[word] + rank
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

/// The group of `bucket`, and how many buckets before it in that group have entries.
#[inline(always)]
fn rank(occupied: &[u64], bucket: u64) -> (usize, u32) {
    let (word, bit) = ((bucket / 64) as usize, bucket % 64);
    (word, (occupied[word] & ((1 << bit) - 1)).count_ones())
}

#[test]
fn a_bucket_has_exactly_the_entries_of_its_hash() {
    let mut rng = fastrand::Rng::with_seed(1);
    for len in [1, 50, 3000] {
        let hashes: Vec<_> = (0..len).map(|_| (rng.u64(..32) * rng.u64(..32)) << 54).collect();
        let meter = &mut crate::model::Control::UNBOUNDED.meter();
        let fill =
            |add: Add<u32>| (0..).zip(&hashes).try_for_each(|(id, &hash)| add(&[(hash, id)], !id));
        let table = SeedTable::new(len, 10, meter, fill).unwrap();
        for hash in (0..1 << 10).map(|key| key << 54) {
            let mut found: Vec<_> = table
                .bucket(hash)
                .map(|index| (table.link(index).entry, table.label(index)))
                .collect();
            found.sort_unstable();
            let ids = (0..len as u32).filter(|&id| hashes[id as usize] == hash);
            assert_eq!(found, ids.map(|id| (id, !id)).collect::<Vec<_>>());
        }
    }
}
