//! Linear combinations of many lines.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use pulp::{Simd, WithSimd};

use super::lanes::{LONG_LINE_BYTES, Lanes, lookahead, prefetch};
use super::{CACHE_LINE, groups};
use crate::matrix::MatView;

/// Lines read side by side. More would overflow a set of the L1 cache at power-of-two strides.
const LINES: usize = 8;
/// From this many outputs on, arithmetic outweighs reading, and copying a strip of lines pays.
const MANY_OUTPUTS: usize = 7;
/// The vectors of a copied strip, which fill half of the L1 cache.
const STRIP_VECTORS: usize = 512;
/// Memory is slow to serve many lines side by side, and only the arithmetic of the outputs hides that.
const LINES_PER_OUTPUT: usize = 2;
/// Outputs that share a strip: few enough for their weights to stay in the L2 cache.
const OUTPUTS_PER_STRIP: usize = 144;
/// Strips between the one being copied and the one being fetched from memory.
const STRIPS_AHEAD: usize = 2;

/// Where a tile finds its lines: where they lie; there, leaving a copy in the strip; or in the strip.
const IN_PLACE: u8 = 0;
const COPYING: u8 = 1;
const COPIED: u8 = 2;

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
        let mut done = 0;
        if self.weights.nrows() >= MANY_OUTPUTS && self.lines.nrows() > LINES {
            if roomy {
                done = self.by_strips::<S, 4>(simd, done);
            }
            done = self.by_strips::<S, 2>(simd, done);
            done = self.by_strips::<S, 1>(simd, done);
        }
        if done == self.lines.ncols() {
            return;
        }
        let mut first = 0;
        while first < self.lines.nrows() {
            let left = self.lines.nrows() - first;
            let group = first..first + if left < LINES * 3 / 2 { left } else { LINES };
            for outputs in groups(0..self.weights.nrows(), if roomy { 5 } else { 3 }) {
                let output = outputs.start;
                match outputs.len() {
                    1 => self.along::<S, 1, 4>(simd, &group, output, done),
                    2 => self.along::<S, 2, 4>(simd, &group, output, done),
                    3 if roomy => self.along::<S, 3, 4>(simd, &group, output, done),
                    3 => self.along::<S, 3, 3>(simd, &group, output, done),
                    4 => self.along::<S, 4, 4>(simd, &group, output, done),
                    _ => self.along::<S, 5, 4>(simd, &group, output, done),
                }
            }
            first = group.end;
        }
    }
}

impl<T: Lanes> Combine<'_, T> {
    /// All outputs, by strips that are C vectors wide and many lines deep, so that sums seldom
    /// leave the registers. It begins at entry `start`, and returns the end of the last whole strip.
    #[inline(always)]
    fn by_strips<S: Simd, const C: usize>(&mut self, simd: S, start: usize) -> usize {
        let width = C * T::lanes::<S>();
        let covered = start + (self.lines.ncols() - start) / width * width;
        let mut storage = [MaybeUninit::<T::Vector<S>>::uninit(); STRIP_VECTORS];
        let strip = storage.as_mut_ptr().cast();
        let depth = (LINES_PER_OUTPUT * self.weights.nrows()).min(STRIP_VECTORS / C);
        for group in groups(0..self.lines.nrows(), depth) {
            for block in groups(0..self.weights.nrows(), OUTPUTS_PER_STRIP) {
                for at in (start..covered).step_by(width) {
                    let first = block.start;
                    self.tile::<S, 4, C, false, COPYING>(simd, &group, first, at, strip);
                    for outputs in groups(first + 4..block.end, 6) {
                        let k = outputs.start;
                        // A block has `MANY_OUTPUTS` or more, so no group has fewer than 3.
                        match outputs.len() {
                            3 => self.tile::<S, 3, C, false, COPIED>(simd, &group, k, at, strip),
                            4 => self.tile::<S, 4, C, false, COPIED>(simd, &group, k, at, strip),
                            5 => self.tile::<S, 5, C, false, COPIED>(simd, &group, k, at, strip),
                            6 => self.tile::<S, 6, C, false, COPIED>(simd, &group, k, at, strip),
                            _ => unreachable!(),
                        }
                    }
                }
            }
        }
        covered
    }

    /// N outputs from entry `at` to the end, C vectors at a time.
    #[inline(always)]
    fn along<S: Simd, const N: usize, const C: usize>(
        &mut self,
        simd: S,
        group: &Range<usize>,
        output: usize,
        mut at: usize,
    ) {
        let len = self.lines.ncols();
        let lanes = T::lanes::<S>();
        let unused = std::ptr::null_mut();
        while at + C * lanes <= len {
            self.tile::<S, N, C, false, IN_PLACE>(simd, group, output, at, unused);
            at += C * lanes;
        }
        while at + lanes <= len {
            self.tile::<S, N, 1, false, IN_PLACE>(simd, group, output, at, unused);
            at += lanes;
        }
        if at < len {
            self.tile::<S, N, 1, true, IN_PLACE>(simd, group, output, at, unused);
        }
    }

    /// N outputs by C vectors, held in registers across the group. `TAIL` marks a last,
    /// partial vector.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn tile<S: Simd, const N: usize, const C: usize, const TAIL: bool, const FROM: u8>(
        &mut self,
        simd: S,
        group: &Range<usize>,
        output: usize,
        at: usize,
        mut strip: *mut T::Vector<S>,
    ) {
        let len = self.lines.ncols();
        let lanes = T::lanes::<S>();
        let line_stride = self.lines.row_stride();
        let weights = self.weights;
        let ahead = match FROM {
            IN_PLACE => lookahead(self.lines, len, LINES as isize),
            _ => (STRIPS_AHEAD * C * lanes) as isize,
        };
        // Long lines come from the L3 cache, and memory would stand idle. So every other one fetches
        // its place in the next group, which halves the wait of the next product.
        let ahead_if_odd = match FROM {
            IN_PLACE if len * size_of::<T>() >= LONG_LINE_BYTES => {
                line_stride.wrapping_mul(LINES as isize)
            }
            _ => ahead,
        };
        let starts_cache_line =
            |c: usize| (c * size_of::<T::Vector<S>>()).is_multiple_of(CACHE_LINE);
        let zero = T::splat(simd, T::default());
        let mut sums = [[zero; C]; N];
        let mut x = [zero; C];
        // SAFETY: the callers keep `group` and the N outputs in range, and `at + C * lanes`
        // within `len` unless `TAIL`, where only `len - at` entries are touched. Unless
        // `IN_PLACE`, `strip` has room for C vectors of each line of the group, and a `COPYING`
        // tile fills it before a `COPIED` one reads it.
        unsafe {
            let out = self.out.as_mut_ptr().add(output * len + at);
            if FROM != IN_PLACE {
                for k in 0..N {
                    for c in 0..C {
                        prefetch(out.add(k * len + (c + 1) * lanes - 1));
                    }
                }
            }
            for i in group.clone() {
                let line = self.lines.as_ptr().offset(i as isize * line_stride).add(at);
                let ahead = if i % 2 == 1 { ahead_if_odd } else { ahead };
                for c in 0..C {
                    x[c] = if FROM == COPIED {
                        strip.add(c).read()
                    } else if TAIL {
                        T::load_partial(simd, from_raw_parts(line, len - at))
                    } else {
                        line.add(c * lanes).cast::<T::Vector<S>>().read_unaligned()
                    };
                    if FROM == COPYING {
                        strip.add(c).write(x[c]);
                    }
                    if FROM != COPIED && starts_cache_line(c) {
                        prefetch(line.add(c * lanes).wrapping_offset(ahead));
                    }
                }
                strip = strip.wrapping_add(C);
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
                    let out = out.add(k * len + c * lanes);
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
