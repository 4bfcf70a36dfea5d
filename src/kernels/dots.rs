//! Inner products of many lines with a few vectors.

use std::slice::from_raw_parts;

use pulp::{Simd, WithSimd};

use super::lanes::{Lanes, lookahead, prefetch};
use super::next_group;
use crate::matrix::MatView;

/// Lines taken at once: each load of a vector then serves four products.
const LINES: usize = 4;

/// Adds `lines[i] · vectors[k]` to `out[k * lines.nrows() + i]`.
///
/// Each product is summed in the same order wherever its line falls in a tile.
pub(crate) fn dots<T: Lanes>(lines: MatView<'_, T>, vectors: MatView<'_, T>, out: &mut [T]) {
    pulp::Arch::new().dispatch(Dots {
        lines,
        vectors,
        out,
        backward: false,
    });
}

/// [`dots`] from the last line to the first: after a forward pass, those are still in cache.
pub(crate) fn dots_backward<T: Lanes>(
    lines: MatView<'_, T>,
    vectors: MatView<'_, T>,
    out: &mut [T],
) {
    pulp::Arch::new().dispatch(Dots {
        lines,
        vectors,
        out,
        backward: true,
    });
}

pub(super) struct Dots<'a, T> {
    pub(super) lines: MatView<'a, T>,
    pub(super) vectors: MatView<'a, T>,
    pub(super) out: &'a mut [T],
    pub(super) backward: bool,
}

impl<T: Lanes> WithSimd for Dots<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        if self.lines.is_empty() || self.vectors.is_empty() {
            return;
        }
        // The loads in `tile` rest on these.
        assert!(self.lines.has_contiguous_rows() && self.vectors.has_contiguous_rows());
        assert_eq!(self.lines.ncols(), self.vectors.ncols());
        let tiled = self.lines.nrows() / LINES * LINES;
        for done in (0..tiled).step_by(LINES) {
            let line = if self.backward {
                tiled - LINES - done
            } else {
                done
            };
            self.all_vectors::<S, LINES>(simd, line);
        }
        for line in tiled..self.lines.nrows() {
            self.all_vectors::<S, 1>(simd, line);
        }
    }
}

impl<T: Lanes> Dots<'_, T> {
    #[inline(always)]
    fn all_vectors<S: Simd, const M: usize>(&mut self, simd: S, line: usize) {
        let widest = if S::REGISTER_COUNT >= 32 { 5 } else { 3 };
        let mut vector = 0;
        while vector < self.vectors.nrows() {
            let width = next_group(self.vectors.nrows() - vector, widest);
            match width {
                1 => self.tile::<S, M, 1>(simd, line, vector),
                2 => self.tile::<S, M, 2>(simd, line, vector),
                3 => self.tile::<S, M, 3>(simd, line, vector),
                4 => self.tile::<S, M, 4>(simd, line, vector),
                _ => self.tile::<S, M, 5>(simd, line, vector),
            }
            vector += width;
        }
    }

    /// M lines against N vectors, with all M·N sums in registers.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn tile<S: Simd, const M: usize, const N: usize>(
        &mut self,
        simd: S,
        line: usize,
        vector: usize,
    ) {
        let (len, lanes) = (self.lines.ncols(), T::lanes::<S>());
        let lines: [*const T; M] =
            std::array::from_fn(|i| self.lines.slice_rows(line + i..line + M).as_ptr());
        let vectors: [*const T; N] =
            std::array::from_fn(|k| self.vectors.slice_rows(vector + k..vector + N).as_ptr());
        let ahead =
            lookahead(self.lines, M as isize).wrapping_mul(if self.backward { -1 } else { 1 });
        let zero = T::splat(simd, T::default());
        let mut sums = [[zero; M]; N];
        let mut x = [zero; M];
        let mut at = 0;
        // SAFETY: the callers keep the M lines and N vectors inside their views, each is `len`
        // adjacent entries, and no load passes `len`.
        unsafe {
            while at + lanes <= len {
                for i in 0..M {
                    x[i] = lines[i].add(at).cast::<T::Vector<S>>().read_unaligned();
                    prefetch(lines[i].add(at).wrapping_offset(ahead));
                }
                for k in 0..N {
                    let v = vectors[k].add(at).cast::<T::Vector<S>>().read_unaligned();
                    for i in 0..M {
                        sums[k][i] = T::mul_add(simd, x[i], v, sums[k][i]);
                    }
                }
                at += lanes;
            }
            if at < len {
                for i in 0..M {
                    x[i] = T::load_partial(simd, from_raw_parts(lines[i].add(at), len - at));
                }
                for k in 0..N {
                    let v = T::load_partial(simd, from_raw_parts(vectors[k].add(at), len - at));
                    for i in 0..M {
                        sums[k][i] = T::mul_add(simd, x[i], v, sums[k][i]);
                    }
                }
            }
        }
        for k in 0..N {
            let out = &mut self.out[(vector + k) * self.lines.nrows() + line..][..M];
            for i in 0..M {
                out[i] += T::total(simd, sums[k][i]);
            }
        }
    }
}
