//! AVX-512 F and BW, which every AVX-512 server since Skylake has.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Kernel, LANES, Simd, intrinsics};

#[derive(Clone, Copy)]
struct Avx512;

pub fn is_detected() -> bool {
    is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && super::avx2::is_detected()
}

#[target_feature(enable = "avx512f,avx512bw,avx2,bmi1,bmi2,popcnt")]
pub fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Avx512)
}

impl Simd for Avx512 {
    type Vector = __m512i;

    intrinsics! {
        fn splat(byte: u8) -> __m512i { _mm512_set1_epi8(byte as i8) }
        fn load(bytes: &[u8; LANES]) -> __m512i { cast(*bytes) }
        fn store(vector: __m512i) -> [u8; LANES] { cast(vector) }
        fn and(a: __m512i, b: __m512i) -> __m512i { _mm512_and_si512(a, b) }
        fn or(a: __m512i, b: __m512i) -> __m512i { _mm512_or_si512(a, b) }
        fn xor(a: __m512i, b: __m512i) -> __m512i { _mm512_xor_si512(a, b) }
        fn equal(a: __m512i, b: __m512i) -> u64 { _mm512_cmpeq_epi8_mask(a, b) }
        fn words_left(a: __m512i, bits: u32) -> __m512i { _mm512_sllv_epi64(a, _mm512_set1_epi64(bits.into())) }
        fn words_right(a: __m512i, bits: u32) -> __m512i { _mm512_srlv_epi64(a, _mm512_set1_epi64(bits.into())) }
        fn next_words(a: __m512i, b: __m512i) -> __m512i { _mm512_alignr_epi64::<1>(b, a) }
        fn select(mask: __m512i, a: __m512i, b: __m512i) -> __m512i { _mm512_ternarylogic_epi64::<0xca>(mask, a, b) }
        fn add_bits(sum: &mut __m512i, a: __m512i, b: __m512i) -> __m512i {
            // The instruction overwrites an operand. Taking the carry from the new sum saves a copy.
            *sum = _mm512_ternarylogic_epi64::<0x96>(*sum, a, b);
            _mm512_ternarylogic_epi64::<0xb2>(a, *sum, b)
        }
        fn max(a: __m512i, b: __m512i) -> __m512i { _mm512_max_epu8(a, b) }
        fn high_nibbles(a: __m512i) -> __m512i {
            _mm512_and_si512(_mm512_srli_epi16::<4>(a), _mm512_set1_epi8(0x0f))
        }
        fn lookup(table: &[u8; 16], indexes: __m512i) -> __m512i {
            _mm512_shuffle_epi8(_mm512_broadcast_i32x4(cast(*table)), indexes)
        }
        fn count_equal(counts: __m512i, a: __m512i, b: __m512i) -> __m512i {
            _mm512_mask_sub_epi8(counts, _mm512_cmpeq_epi8_mask(a, b), counts, _mm512_set1_epi8(-1))
        }
        fn at_least(a: __m512i, b: __m512i) -> u64 { _mm512_cmpge_epu8_mask(a, b) }
    }
}
