//! AVX2: a vector is two registers.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Kernel, LANES, Simd, intrinsics};

type Pair = [__m256i; 2];

#[derive(Clone, Copy)]
struct Avx2;

pub fn is_detected() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Avx2)
}

/// Evaluates an expression for both registers, with each named vector standing for its half.
macro_rules! halves {
    ($($vector:ident),+ => $body:expr) => {
        [{ $(let $vector = $vector[0];)+ $body }, { $(let $vector = $vector[1];)+ $body }]
    };
}

impl Simd for Avx2 {
    type Vector = Pair;

    intrinsics! {
        fn splat(byte: u8) -> Pair { [_mm256_set1_epi8(byte as i8); 2] }
        fn load(bytes: &[u8; LANES]) -> Pair { cast(*bytes) }
        fn store(vector: Pair) -> [u8; LANES] { cast(vector) }
        fn and(a: Pair, b: Pair) -> Pair { halves!(a, b => _mm256_and_si256(a, b)) }
        fn or(a: Pair, b: Pair) -> Pair { halves!(a, b => _mm256_or_si256(a, b)) }
        fn xor(a: Pair, b: Pair) -> Pair { halves!(a, b => _mm256_xor_si256(a, b)) }
        fn equal(a: Pair, b: Pair) -> u64 { cast(halves!(a, b => _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b)))) }
        fn words_left(a: Pair, bits: u32) -> Pair { halves!(a => _mm256_sllv_epi64(a, _mm256_set1_epi64x(bits.into()))) }
        fn words_right(a: Pair, bits: u32) -> Pair { halves!(a => _mm256_srlv_epi64(a, _mm256_set1_epi64x(bits.into()))) }
        fn next_words(a: Pair, b: Pair) -> Pair {
            let following = [a[1], b[0]];
            halves!(a, following => _mm256_alignr_epi8::<8>(_mm256_permute2x128_si256::<0x21>(a, following), a))
        }
        fn max(a: Pair, b: Pair) -> Pair { halves!(a, b => _mm256_max_epu8(a, b)) }
        fn high_nibbles(a: Pair) -> Pair {
            halves!(a => _mm256_and_si256(_mm256_srli_epi16::<4>(a), _mm256_set1_epi8(0x0f)))
        }
        fn lookup(table: &[u8; 16], indexes: Pair) -> Pair {
            let table = _mm256_broadcastsi128_si256(cast(*table));
            halves!(indexes => _mm256_shuffle_epi8(table, indexes))
        }
        fn count_equal(counts: Pair, a: Pair, b: Pair) -> Pair {
            halves!(counts, a, b => _mm256_sub_epi8(counts, _mm256_cmpeq_epi8(a, b)))
        }
        fn at_least(a: Pair, b: Pair) -> u64 {
            cast(halves!(a, b => _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_max_epu8(a, b), a))))
        }
    }
}
