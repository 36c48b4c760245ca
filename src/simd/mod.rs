//! Vector operations, and the choice among instruction sets at run time.
//!
//! A [`Kernel`] is written once against [`Simd`], whose vector is always 64 bytes: one AVX-512
//! register, two of AVX2 or four of NEON. [`Level::run`] compiles it for each and picks one.
//!
//! This layer is our own because `fearless_simd` uses AVX-512 only from Ice Lake on, which would
//! leave Skylake and Cascade Lake servers at half their width.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod memory;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

pub(crate) use memory::{prefetch, vec_on_huge_pages};

use crate::model::{Error, Named, Result, named};

/// Bytes in a vector.
pub(crate) const LANES: usize = 64;

/// The operations on 64-byte vectors. A value of the type proves that the CPU has them.
pub(crate) trait Simd: Copy {
    type Vector: Copy;

    fn splat(self, byte: u8) -> Self::Vector;
    fn load(self, bytes: &[u8; LANES]) -> Self::Vector;
    fn store(self, vector: Self::Vector) -> [u8; LANES];
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Each byte shifted right by four bits.
    fn high_nibbles(self, a: Self::Vector) -> Self::Vector;
    /// `table[index]` in each lane. Every index must be below 16.
    fn lookup(self, table: &[u8; 16], indexes: Self::Vector) -> Self::Vector;
    /// `counts`, plus one in the lanes where `a` equals `b`.
    fn count_equal(self, counts: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// A bit for each lane, set where `a >= b`.
    fn at_least(self, a: Self::Vector, b: Self::Vector) -> u64;
    /// A bit for each lane, set where `a == b`.
    fn equal(self, a: Self::Vector, b: Self::Vector) -> u64;
    /// Each of the eight 64-bit words shifted by `bits`, which is below 64.
    fn words_left(self, a: Self::Vector, bits: u32) -> Self::Vector;
    fn words_right(self, a: Self::Vector, bits: u32) -> Self::Vector;

    /// The last seven words of `a`, then the first of `b`.
    #[inline(always)]
    fn next_words(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        let both = [self.store(a), self.store(b)];
        self.load(&both.as_flattened()[8..].as_chunks().0[0])
    }

    /// The bits of `a` where `mask` has ones, and of `b` elsewhere.
    #[inline(always)]
    fn select(self, mask: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.xor(b, self.and(mask, self.xor(a, b)))
    }

    /// A carry-save adder: adds the bits of `a` and `b` to those of `sum`, and returns the carries.
    #[inline(always)]
    fn add_bits(self, sum: &mut Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        let (before, either) = (*sum, self.xor(a, b));
        *sum = self.xor(before, either);
        self.or(self.and(a, b), self.and(either, before))
    }
}

/// A loop to be compiled for every instruction set.
pub(crate) trait Kernel {
    type Output;

    /// Must be `#[inline(always)]`, like all that it calls with a vector: only code inlined into
    /// [`Level::run`] gets the wider instructions. For the same reason it keeps vectors out of
    /// closures.
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

named! {
    /// An instruction set, whether this CPU has it or not. The fastest comes first.
    pub(crate) enum InstructionSet {
        Avx512 = "avx512",
        Avx2 = "avx2",
        Neon = "neon",
        Portable = "portable",
    }
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Level(InstructionSet);

impl Level {
    /// Every level of this CPU, the fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        InstructionSet::ALL.iter().copied().filter(|&set| is_detected(set)).map(Self)
    }

    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self(InstructionSet::Portable))
    }

    /// The level called `name`, or the best for `auto`.
    pub fn named(name: &str) -> Result<Self> {
        if name.eq_ignore_ascii_case("auto") {
            return Ok(Self::best());
        }
        Self::available().find(|level| level.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<_> = Self::available().map(Self::name).collect();
            Error::invalid(
                "simd",
                format!("this CPU has no `{name}`; use auto, {}", names.join(", ")),
            )
        })
    }

    pub fn name(self) -> &'static str {
        self.0.name()
    }

    /// About how many times as long as on AVX-512 a kernel takes.
    pub fn slowness(self) -> f64 {
        match self.0 {
            InstructionSet::Avx512 => 1.0,
            InstructionSet::Avx2 => 1.5,
            InstructionSet::Neon | InstructionSet::Portable => 3.0,
        }
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            // SAFETY: a `Level` is made only for an instruction set that was detected.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => unsafe { avx512::run(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => unsafe { avx2::run(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => unsafe { neon::run(kernel) },
            _ => kernel.run(portable::Portable),
        }
    }
}

fn is_detected(set: InstructionSet) -> bool {
    match set {
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 => avx512::is_detected(),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => avx2::is_detected(),
        #[cfg(target_arch = "aarch64")]
        InstructionSet::Neon => std::arch::is_aarch64_feature_detected!("neon"),
        _ => set == InstructionSet::Portable,
    }
}

/// The positions of the set bits of `mask`, ascending.
#[inline(always)]
pub(crate) fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(bit)
    })
}

/// Implements methods of [`Simd`] whose bodies are intrinsics, so that the reason why they are
/// sound is given once.
macro_rules! intrinsics {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $output:ty $body:block)+) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name(self, $($argument: $type),*) -> $output {
            // SAFETY: `self` exists only inside the back end's `run`, whose caller has detected the
            // instruction set. No body touches memory through a pointer.
            unsafe { $body }
        }
    )+};
}
use intrinsics;
