//! A few linear combinations of many lines.

use std::ops::Range;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use pulp::{Simd, WithSimd};

use super::lanes::{Lanes, lookahead, prefetch};
use super::next_group;
use crate::matrix::MatView;

/// Lines read side by side. More would overflow a set of the L1 cache at power-of-two strides.
const LINES: usize = 8;

/// Adds `weights · lines` to `out`, which holds `weights.nrows()` lines one after another.
/// `weights` may have any strides.
pub(crate) fn combine<T: Lanes>(weights: MatView<'_, T>, lines: MatView<'_, T>, out: &mut [T]) {
    pulp::Arch::new().dispatch(Combine {
        weights,
        lines,
        out,
    });
}

pub(super) struct Combine<'a, T> {
    pub(super) weights: MatView<'a, T>,
    pub(super) lines: MatView<'a, T>,
    pub(super) out: &'a mut [T],
}

impl<T: Lanes> WithSimd for Combine<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        if self.lines.is_empty() || self.weights.is_empty() {
            return;
        }
        // The loads and stores in `tile` rest on these.
        assert!(self.lines.has_contiguous_rows());
        assert_eq!(self.weights.ncols(), self.lines.nrows());
        assert_eq!(self.out.len(), self.weights.nrows() * self.lines.ncols());
        let roomy = S::REGISTER_COUNT >= 32;
        let mut first = 0;
        while first < self.lines.nrows() {
            let left = self.lines.nrows() - first;
            let group = first..first + if left < LINES * 3 / 2 { left } else { LINES };
            let mut output = 0;
            while output < self.weights.nrows() {
                let width = next_group(self.weights.nrows() - output, if roomy { 5 } else { 3 });
                match width {
                    1 => self.strip::<S, 1, 4>(simd, &group, output),
                    2 => self.strip::<S, 2, 4>(simd, &group, output),
                    3 if roomy => self.strip::<S, 3, 4>(simd, &group, output),
                    3 => self.strip::<S, 3, 3>(simd, &group, output),
                    4 => self.strip::<S, 4, 4>(simd, &group, output),
                    _ => self.strip::<S, 5, 4>(simd, &group, output),
                }
                output += width;
            }
            first = group.end;
        }
    }
}

impl<T: Lanes> Combine<'_, T> {
    /// N outputs over the whole length, C vectors at a time.
    #[inline(always)]
    fn strip<S: Simd, const N: usize, const C: usize>(
        &mut self,
        simd: S,
        group: &Range<usize>,
        output: usize,
    ) {
        let (len, lanes) = (self.lines.ncols(), T::lanes::<S>());
        let mut at = 0;
        while at + C * lanes <= len {
            self.tile::<S, N, C, false>(simd, group, output, at);
            at += C * lanes;
        }
        while at + lanes <= len {
            self.tile::<S, N, 1, false>(simd, group, output, at);
            at += lanes;
        }
        if at < len {
            self.tile::<S, N, 1, true>(simd, group, output, at);
        }
    }

    /// N outputs by C vectors, held in registers across the group. `TAIL` marks a last,
    /// partial vector.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn tile<S: Simd, const N: usize, const C: usize, const TAIL: bool>(
        &mut self,
        simd: S,
        group: &Range<usize>,
        output: usize,
        at: usize,
    ) {
        let (len, lanes) = (self.lines.ncols(), T::lanes::<S>());
        let (line_stride, weights) = (self.lines.row_stride(), self.weights);
        let ahead = lookahead(self.lines, LINES as isize);
        let zero = T::splat(simd, T::default());
        let mut sums = [[zero; C]; N];
        let mut x = [zero; C];
        // SAFETY: the callers keep `group` and the N outputs in range, and `at + C * lanes`
        // within `len` unless `TAIL`, where only `len - at` entries are touched.
        unsafe {
            for i in group.clone() {
                let line = self.lines.as_ptr().offset(i as isize * line_stride).add(at);
                for c in 0..C {
                    x[c] = if TAIL {
                        T::load_partial(simd, from_raw_parts(line, len - at))
                    } else {
                        line.add(c * lanes).cast::<T::Vector<S>>().read_unaligned()
                    };
                    prefetch(line.add(c * lanes).wrapping_offset(ahead));
                }
                let column = weights.as_ptr().offset(i as isize * weights.col_stride());
                for k in 0..N {
                    let weight = T::splat(
                        simd,
                        *column.offset((output + k) as isize * weights.row_stride()),
                    );
                    for c in 0..C {
                        sums[k][c] = T::mul_add(simd, weight, x[c], sums[k][c]);
                    }
                }
            }
            let one = T::splat(simd, T::from_f64(1.0));
            for k in 0..N {
                for c in 0..C {
                    let out = self
                        .out
                        .as_mut_ptr()
                        .add((output + k) * len + at + c * lanes);
                    if TAIL {
                        let out = from_raw_parts_mut(out, len - at);
                        let sum = T::mul_add(simd, one, sums[k][c], T::load_partial(simd, out));
                        T::store_partial(simd, out, sum);
                    } else {
                        let out = out.cast::<T::Vector<S>>();
                        out.write_unaligned(T::mul_add(
                            simd,
                            one,
                            sums[k][c],
                            out.read_unaligned(),
                        ));
                    }
                }
            }
        }
    }
}
