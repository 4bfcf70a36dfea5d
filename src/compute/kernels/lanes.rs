//! One set of names for pulp's `f32` and `f64` vector operations.

use pulp::Simd;

use crate::matrix::{MatView, Scalar};

/// A scalar with a SIMD vector of itself.
pub(crate) trait Lanes: Scalar {
    type Vector<S: Simd>: Copy;

    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    /// `a * b + c`, fused where the processor can.
    fn mul_add<S: Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S>;
    fn total<S: Simd>(simd: S, vector: Self::Vector<S>) -> Self;
    /// The start of `values`, padded with zeros.
    fn load_partial<S: Simd>(simd: S, values: &[Self]) -> Self::Vector<S>;
    fn store_partial<S: Simd>(simd: S, values: &mut [Self], vector: Self::Vector<S>);

    #[inline(always)]
    fn lanes<S: Simd>() -> usize {
        size_of::<Self::Vector<S>>() / size_of::<Self>()
    }
}

macro_rules! implement {
    ($scalar:ty, $vector:ident, $splat:ident, $mul_add:ident, $total:ident, $load:ident, $store:ident) => {
        impl Lanes for $scalar {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }
            #[inline(always)]
            fn mul_add<S: Simd>(
                simd: S,
                a: S::$vector,
                b: S::$vector,
                c: S::$vector,
            ) -> S::$vector {
                simd.$mul_add(a, b, c)
            }
            #[inline(always)]
            fn total<S: Simd>(simd: S, vector: S::$vector) -> Self {
                simd.$total(vector)
            }
            #[inline(always)]
            fn load_partial<S: Simd>(simd: S, values: &[Self]) -> S::$vector {
                simd.$load(values)
            }
            #[inline(always)]
            fn store_partial<S: Simd>(simd: S, values: &mut [Self], vector: S::$vector) {
                simd.$store(values, vector)
            }
        }
    };
}

implement!(
    f32,
    f32s,
    splat_f32s,
    mul_add_e_f32s,
    reduce_sum_f32s,
    partial_load_f32s,
    partial_store_f32s
);
implement!(
    f64,
    f64s,
    splat_f64s,
    mul_add_e_f64s,
    reduce_sum_f64s,
    partial_load_f64s,
    partial_store_f64s
);

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub(super) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// A group of lines this long fills the L2 cache.
pub(super) const LONG_LINE_BYTES: usize = 64 << 10;

/// How far ahead of its loads a kernel prefetches, in entries, if it reads `len` entries of `group`
/// lines side by side.
/// The processor's own prefetcher stops at every page and at the end of every line.
#[inline(always)]
pub(super) fn lookahead<T: Scalar>(lines: MatView<'_, T>, len: usize, group: isize) -> isize {
    match len * size_of::<T>() {
        ..4096 => lines.row_stride().wrapping_mul(16),
        4096..LONG_LINE_BYTES => lines.row_stride().wrapping_mul(group),
        // The next group of such lines would push this one out of the L2 cache.
        _ => (1024 / size_of::<T>()) as isize,
    }
}
