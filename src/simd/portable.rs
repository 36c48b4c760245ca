//! Plain Rust, for any CPU. The compiler vectorises what it can.

use std::array::from_fn;

use bytemuck::cast;

use super::{LANES, Simd};

type Words = [u64; 8];
type Bytes = [u8; LANES];

#[derive(Clone, Copy)]
pub struct Portable;

// Nothing here is forced inline: no instruction set depends on it, and doing so multiplies the time
// that the large kernels take to compile.
impl Simd for Portable {
    type Vector = Words;

    #[inline]
    fn splat(self, byte: u8) -> Words {
        [u64::from_ne_bytes([byte; 8]); 8]
    }

    #[inline]
    fn load(self, bytes: &Bytes) -> Words {
        cast(*bytes)
    }

    #[inline]
    fn store(self, vector: Words) -> Bytes {
        cast(vector)
    }

    #[inline]
    fn and(self, a: Words, b: Words) -> Words {
        from_fn(|word| a[word] & b[word])
    }

    #[inline]
    fn or(self, a: Words, b: Words) -> Words {
        from_fn(|word| a[word] | b[word])
    }

    #[inline]
    fn xor(self, a: Words, b: Words) -> Words {
        from_fn(|word| a[word] ^ b[word])
    }

    #[inline]
    fn words_left(self, a: Words, bits: u32) -> Words {
        a.map(|word| word << bits)
    }

    #[inline]
    fn words_right(self, a: Words, bits: u32) -> Words {
        a.map(|word| word >> bits)
    }

    #[inline]
    fn max(self, a: Words, b: Words) -> Words {
        bytewise(a, b, u8::max)
    }

    #[inline]
    fn high_nibbles(self, a: Words) -> Words {
        self.and(self.words_right(a, 4), self.splat(0x0f))
    }

    #[inline]
    fn lookup(self, table: &[u8; 16], indexes: Words) -> Words {
        cast(self.store(indexes).map(|index| table[usize::from(index & 0x0f)]))
    }

    #[inline]
    fn count_equal(self, counts: Words, a: Words, b: Words) -> Words {
        bytewise(counts, bytewise(a, b, |a, b| u8::from(a == b)), u8::wrapping_add)
    }

    #[inline]
    fn at_least(self, a: Words, b: Words) -> u64 {
        to_mask(bytewise(a, b, |a, b| u8::from(a >= b)))
    }

    #[inline]
    fn equal(self, a: Words, b: Words) -> u64 {
        to_mask(bytewise(a, b, |a, b| u8::from(a == b)))
    }
}

#[inline]
fn bytewise(a: Words, b: Words, operation: impl Fn(u8, u8) -> u8) -> Words {
    let (a, b): (Bytes, Bytes) = (cast(a), cast(b));
    cast::<Bytes, Words>(from_fn(|lane| operation(a[lane], b[lane])))
}

/// The product gathers the low bits of eight bytes in its top byte.
#[inline]
fn to_mask(flags: Words) -> u64 {
    u64::from_le_bytes(
        flags.map(|word| (u64::from_le(word).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8),
    )
}
