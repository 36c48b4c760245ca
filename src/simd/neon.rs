//! NEON: a vector is four registers.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::{Kernel, LANES, Simd, intrinsics};

type Quad = [uint8x16_t; 4];

#[derive(Clone, Copy)]
struct Neon;

#[target_feature(enable = "neon")]
pub fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Neon)
}

/// Evaluates an expression for all four registers, with each named vector standing for its quarter.
macro_rules! quarters {
    ($($vector:ident),+ => $body:expr) => {[
        { $(let $vector = $vector[0];)+ $body },
        { $(let $vector = $vector[1];)+ $body },
        { $(let $vector = $vector[2];)+ $body },
        { $(let $vector = $vector[3];)+ $body },
    ]};
}

impl Simd for Neon {
    type Vector = Quad;

    intrinsics! {
        fn splat(byte: u8) -> Quad { [vdupq_n_u8(byte); 4] }
        fn load(bytes: &[u8; LANES]) -> Quad { cast(*bytes) }
        fn store(vector: Quad) -> [u8; LANES] { cast(vector) }
        fn and(a: Quad, b: Quad) -> Quad { quarters!(a, b => vandq_u8(a, b)) }
        fn or(a: Quad, b: Quad) -> Quad { quarters!(a, b => vorrq_u8(a, b)) }
        fn max(a: Quad, b: Quad) -> Quad { quarters!(a, b => vmaxq_u8(a, b)) }
        fn high_nibbles(a: Quad) -> Quad { quarters!(a => vshrq_n_u8::<4>(a)) }
        fn lookup(table: &[u8; 16], indexes: Quad) -> Quad {
            quarters!(indexes => vqtbl1q_u8(cast(*table), indexes))
        }
        fn count_equal(counts: Quad, a: Quad, b: Quad) -> Quad {
            quarters!(counts, a, b => vsubq_u8(counts, vceqq_u8(a, b)))
        }
        fn xor(a: Quad, b: Quad) -> Quad { quarters!(a, b => veorq_u8(a, b)) }
        fn select(mask: Quad, a: Quad, b: Quad) -> Quad { quarters!(mask, a, b => vbslq_u8(mask, a, b)) }
        fn words_left(a: Quad, bits: u32) -> Quad { quarters!(a => cast(vshlq_u64(cast(a), vdupq_n_s64(bits.into())))) }
        fn words_right(a: Quad, bits: u32) -> Quad {
            quarters!(a => cast(vshlq_u64(cast(a), vdupq_n_s64(-i64::from(bits)))))
        }
        fn next_words(a: Quad, b: Quad) -> Quad {
            let following = [a[1], a[2], a[3], b[0]];
            quarters!(a, following => vextq_u8::<8>(a, following))
        }
        fn at_least(a: Quad, b: Quad) -> u64 { to_mask(quarters!(a, b => vcgeq_u8(a, b))) }
        fn equal(a: Quad, b: Quad) -> u64 { to_mask(quarters!(a, b => vceqq_u8(a, b))) }
    }
}

/// NEON has no instruction for a mask: give each lane its bit, and add neighbours.
#[inline]
#[target_feature(enable = "neon")]
fn to_mask(lanes: Quad) -> u64 {
    let weights = cast([0x8040_2010_0804_0201_u64; 2]);
    let bits = quarters!(lanes => vandq_u8(lanes, weights));
    let sums = vpaddq_u8(vpaddq_u8(bits[0], bits[1]), vpaddq_u8(bits[2], bits[3]));
    vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)))
}
