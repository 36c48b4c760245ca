//! Plain Rust, for any CPU. The compiler vectorises what it can.

use std::array::from_fn;

use super::{LANES, Simd};

type Lanes = [u8; LANES];

#[derive(Clone, Copy)]
pub struct Portable;

impl Simd for Portable {
    type Vector = Lanes;

    #[inline(always)]
    fn splat(self, byte: u8) -> Lanes {
        [byte; LANES]
    }

    #[inline(always)]
    fn load(self, bytes: &Lanes) -> Lanes {
        *bytes
    }

    #[inline(always)]
    fn store(self, vector: Lanes) -> Lanes {
        vector
    }

    #[inline(always)]
    fn and(self, a: Lanes, b: Lanes) -> Lanes {
        from_fn(|lane| a[lane] & b[lane])
    }

    #[inline(always)]
    fn or(self, a: Lanes, b: Lanes) -> Lanes {
        from_fn(|lane| a[lane] | b[lane])
    }

    #[inline(always)]
    fn max(self, a: Lanes, b: Lanes) -> Lanes {
        from_fn(|lane| a[lane].max(b[lane]))
    }

    #[inline(always)]
    fn high_nibbles(self, a: Lanes) -> Lanes {
        from_fn(|lane| a[lane] >> 4)
    }

    #[inline(always)]
    fn lookup(self, table: &[u8; 16], indexes: Lanes) -> Lanes {
        from_fn(|lane| table[usize::from(indexes[lane] & 0x0f)])
    }

    #[inline(always)]
    fn count_equal(self, counts: Lanes, a: Lanes, b: Lanes) -> Lanes {
        from_fn(|lane| counts[lane].wrapping_add(u8::from(a[lane] == b[lane])))
    }

    #[inline(always)]
    fn at_least(self, a: Lanes, b: Lanes) -> u64 {
        let flags: Lanes = from_fn(|lane| u8::from(a[lane] >= b[lane]));
        // The product gathers the low bits of eight bytes in its top byte.
        let gather = |flags: [u8; 8]| {
            (u64::from_le_bytes(flags).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
        };
        u64::from_le_bytes(from_fn(|group| gather(flags.as_chunks().0[group])))
    }
}
