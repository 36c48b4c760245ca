//! The loops around a transform. They are plain Rust, which in a kernel the compiler may spread over
//! the widest vectors.

use rustfft::num_complex::Complex64;

use crate::simd::{Kernel, Simd};

/// So many points get all their layers at a time, while they are in the first-level cache.
const STEP: usize = 256;

/// Writes the indicators of two symbols as real and imaginary parts, each segment `base` times as
/// large as the one before it.
pub struct Stack<'k> {
    pub segments: &'k [&'k [u32]],
    pub symbols: [u32; 2],
    pub base: f64,
    pub signal: &'k mut [Complex64],
}

impl Kernel for Stack<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _simd: S) {
        let Self { segments, symbols: [real, imaginary], base, signal } = self;
        for (index, points) in signal.chunks_mut(STEP).enumerate() {
            let (mut re, mut im, mut one) = ([0.0; STEP], [0.0; STEP], 1.0);
            for segment in segments {
                let text = segment.get(index * STEP..).unwrap_or_default();
                for ((re, im), &symbol) in re.iter_mut().zip(&mut im).zip(text) {
                    *re += if symbol == real { one } else { 0.0 };
                    *im += if symbol == imaginary { one } else { 0.0 };
                }
                one *= base;
            }
            for ((point, &re), &im) in points.iter_mut().zip(&re).zip(&im) {
                *point = Complex64::new(re, im);
            }
        }
    }
}

/// Adds the conjugate of the text's spectrum, times the pattern's, to `sum`.
pub struct AddProduct<'k> {
    pub sum: &'k mut [Complex64],
    /// `None` if there is no sum yet, and the text's spectrum lies in its place.
    pub text: Option<&'k [Complex64]>,
    pub pattern: &'k [Complex64],
}

impl Kernel for AddProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _simd: S) {
        let points = self.sum.iter_mut().zip(self.pattern);
        if let Some(text) = self.text {
            for ((sum, pattern), text) in points.zip(text) {
                *sum += text.conj() * pattern;
            }
        } else {
            for (sum, pattern) in points {
                *sum = sum.conj() * pattern;
            }
        }
    }
}
