//! Inner products of many lines with vectors.

use std::ops::Range;
use std::slice::from_raw_parts;

use pulp::{Simd, WithSimd};

use super::groups;
use super::lanes::{Lanes, lookahead, prefetch};
use crate::matrix::MatView;

/// Lines taken at once: each load of a vector then serves four products.
const LINES: usize = 4;
/// Bytes of vectors that all lines meet before the next are taken: they stay in the L2 cache.
const BLOCK_BYTES: usize = 192 << 10;
/// Lines are cut to this many bytes if the vectors would not fit in a block otherwise. Four such
/// pieces stay in the L1 cache while the vectors go by.
const PIECE_BYTES: usize = 4096;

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
        let len = self.lines.ncols();
        let count = self.vectors.nrows();
        let block = BLOCK_BYTES / size_of::<T>();
        let piece = PIECE_BYTES / size_of::<T>();
        // Long runs read best, so few vectors get long pieces.
        let piece = match len * count <= block {
            true => len,
            false => (block / count / piece).max(1) * piece,
        };
        let tiled = self.lines.nrows() / LINES * LINES;
        for start in (0..len).step_by(piece) {
            let span = start..(start + piece).min(len);
            for vectors in groups(0..count, (block / span.len()).max(1)) {
                for done in (0..tiled).step_by(LINES) {
                    let line = if self.backward {
                        tiled - LINES - done
                    } else {
                        done
                    };
                    self.against::<S, LINES>(simd, line, &vectors, &span);
                }
                for line in tiled..self.lines.nrows() {
                    self.against::<S, 1>(simd, line, &vectors, &span);
                }
            }
        }
    }
}

impl<T: Lanes> Dots<'_, T> {
    #[inline(always)]
    fn against<S: Simd, const M: usize>(
        &mut self,
        simd: S,
        line: usize,
        vectors: &Range<usize>,
        span: &Range<usize>,
    ) {
        let widest = if S::REGISTER_COUNT >= 32 { 5 } else { 3 };
        for (turn, group) in groups(vectors.clone(), widest).enumerate() {
            let k = group.start;
            // The tiles take turns to fetch the next lines, so that memory is busy throughout.
            let is_early = turn == 0 && vectors.len() <= (M - 1) * widest;
            macro_rules! tile {
                ($width:literal) => {
                    if is_early {
                        self.tile::<S, M, $width, M>(simd, line, k, span, 0)
                    } else {
                        self.tile::<S, M, $width, 1>(simd, line, k, span, turn % M)
                    }
                };
            }
            match group.len() {
                1 => tile!(1),
                2 => tile!(2),
                3 => tile!(3),
                4 if widest > 3 => tile!(4),
                5 if widest > 3 => tile!(5),
                _ => unreachable!(),
            }
        }
    }

    /// M lines against N vectors over `span`, with all M·N sums in registers. It prefetches for
    /// F of the lines, from `fetched` on.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn tile<S: Simd, const M: usize, const N: usize, const F: usize>(
        &mut self,
        simd: S,
        line: usize,
        vector: usize,
        span: &Range<usize>,
        fetched: usize,
    ) {
        let end = span.end;
        let lanes = T::lanes::<S>();
        let start_of = |view: MatView<'_, T>, row: usize| {
            view.as_ptr()
                .wrapping_offset(row as isize * view.row_stride())
        };
        let lines: [*const T; M] = std::array::from_fn(|i| start_of(self.lines, line + i));
        let vectors: [*const T; N] = std::array::from_fn(|k| start_of(self.vectors, vector + k));
        let ahead = lookahead(self.lines, span.len(), M as isize).wrapping_mul(if self.backward {
            -1
        } else {
            1
        });
        let next: [*const T; F] = std::array::from_fn(|i| {
            start_of(self.lines, line + fetched + i).wrapping_offset(ahead)
        });
        let zero = T::splat(simd, T::default());
        let mut sums = [[zero; M]; N];
        let mut v = [zero; N];
        let mut at = span.start;
        // SAFETY: the callers keep the M lines and N vectors inside their views, each has `end`
        // or more adjacent entries, and no load passes `end`.
        unsafe {
            while at + lanes <= end {
                for i in 0..F {
                    prefetch(next[i].wrapping_add(at));
                }
                // With the vectors held and one line at a time, a 4×3 tile fits 16 registers.
                for k in 0..N {
                    v[k] = vectors[k].add(at).cast::<T::Vector<S>>().read_unaligned();
                }
                for i in 0..M {
                    let x = lines[i].add(at).cast::<T::Vector<S>>().read_unaligned();
                    for k in 0..N {
                        sums[k][i] = T::mul_add(simd, x, v[k], sums[k][i]);
                    }
                }
                at += lanes;
            }
            if at < end {
                for k in 0..N {
                    v[k] = T::load_partial(simd, from_raw_parts(vectors[k].add(at), end - at));
                }
                for i in 0..M {
                    let x = T::load_partial(simd, from_raw_parts(lines[i].add(at), end - at));
                    for k in 0..N {
                        sums[k][i] = T::mul_add(simd, x, v[k], sums[k][i]);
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
