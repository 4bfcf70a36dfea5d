//! The two products of sparse rows with a table that has a short line for each column.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::{Lanes, groups};

/// Vectors of a line that are held in registers at once.
const WIDEST: usize = 8;

/// Compressed rows, none with a column twice.
#[derive(Clone, Copy)]
pub(crate) struct SparseRows<'a, T> {
    pub(crate) starts: &'a [usize],
    pub(crate) columns: &'a [u32],
    pub(crate) values: &'a [T],
}

impl<'a, T: Lanes> SparseRows<'a, T> {
    pub(crate) fn nrows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> (&'a [u32], &'a [T]) {
        let entries = self.starts[i]..self.starts[i + 1];
        (&self.columns[entries.clone()], &self.values[entries])
    }

    /// The columns and values of a row.
    #[inline(always)]
    pub(crate) fn entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + use<'a, T> {
        let (columns, values) = self.row(i);
        columns
            .iter()
            .zip(values)
            .map(|(&j, value)| (j as usize, value.to_f64()))
    }

    /// Writes `rows · table` to `out`. Both have lines of the [`padded`] `width`.
    pub(crate) fn project(self, table: &[T], width: usize, out: &mut [T]) {
        pulp::Arch::new().dispatch(Product::<T, false> {
            rows: self,
            width,
            from: table,
            to: out,
        });
    }

    /// Adds `rowsᵀ · weights` to `table`. Both have lines of the [`padded`] `width`.
    pub(crate) fn gather(self, weights: &[T], width: usize, table: &mut [T]) {
        pulp::Arch::new().dispatch(Product::<T, true> {
            rows: self,
            width,
            from: weights,
            to: table,
        });
    }
}

/// `count` numbers, rounded up to whole vectors of this processor.
pub(crate) fn padded<T: Lanes>(count: usize) -> usize {
    struct Width<T>(std::marker::PhantomData<T>);
    impl<T: Lanes> WithSimd for Width<T> {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            T::lanes::<S>()
        }
    }
    count.next_multiple_of(pulp::Arch::new().dispatch(Width::<T>(std::marker::PhantomData)))
}

struct Product<'a, T, const GATHERS: bool> {
    rows: SparseRows<'a, T>,
    width: usize,
    from: &'a [T],
    to: &'a mut [T],
}

impl<T: Lanes, const GATHERS: bool> WithSimd for Product<'_, T, GATHERS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for part in groups(0..self.width / T::lanes::<S>(), WIDEST) {
            // Narrow lines take several entries at once, or each sum would wait for the last.
            match part.len() {
                1 => self.part::<S, 1, 4>(simd, part),
                2 => self.part::<S, 2, 2>(simd, part),
                3 => self.part::<S, 3, 2>(simd, part),
                4 => self.part::<S, 4, 1>(simd, part),
                5 => self.part::<S, 5, 1>(simd, part),
                6 => self.part::<S, 6, 1>(simd, part),
                7 => self.part::<S, 7, 1>(simd, part),
                _ => self.part::<S, 8, 1>(simd, part),
            }
        }
    }
}

impl<T: Lanes, const GATHERS: bool> Product<'_, T, GATHERS> {
    /// The C vectors of each line in `part`, with U chains of sums.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn part<S: Simd, const C: usize, const U: usize>(&mut self, simd: S, part: Range<usize>) {
        let (width, first) = (self.width, part.start * T::lanes::<S>());
        let (from, to) = (self.from, &mut *self.to);
        for i in 0..self.rows.nrows() {
            let (columns, values) = self.rows.row(i);
            if GATHERS {
                let weights = load::<T, S, C>(from, i * width + first);
                for (&j, &value) in columns.iter().zip(values) {
                    let at = j as usize * width + first;
                    let mut sums = load::<T, S, C>(to, at);
                    add::<T, S, C>(simd, value, &weights, &mut sums);
                    store::<T, S, C>(to, at, sums);
                }
                continue;
            }
            let mut sums = [[T::splat(simd, T::default()); C]; U];
            let (columns, values) = (columns.as_chunks::<U>(), values.as_chunks::<U>());
            for (columns, values) in columns.0.iter().zip(values.0) {
                for u in 0..U {
                    let line = load::<T, S, C>(from, columns[u] as usize * width + first);
                    add::<T, S, C>(simd, values[u], &line, &mut sums[u]);
                }
            }
            let mut total = sums[0];
            for (&j, &value) in columns.1.iter().zip(values.1) {
                let line = load::<T, S, C>(from, j as usize * width + first);
                add::<T, S, C>(simd, value, &line, &mut total);
            }
            for u in 1..U {
                add::<T, S, C>(simd, T::from_f64(1.0), &sums[u], &mut total);
            }
            store::<T, S, C>(to, i * width + first, total);
        }
    }
}

type Line<T, S, const C: usize> = [<T as Lanes>::Vector<S>; C];

#[inline(always)]
fn add<T: Lanes, S: Simd, const C: usize>(
    simd: S,
    weight: T,
    line: &Line<T, S, C>,
    sums: &mut Line<T, S, C>,
) {
    let weight = T::splat(simd, weight);
    for c in 0..C {
        sums[c] = T::mul_add(simd, weight, line[c], sums[c]);
    }
}

#[inline(always)]
fn load<T: Lanes, S: Simd, const C: usize>(values: &[T], at: usize) -> Line<T, S, C> {
    let line = &values[at..at + C * T::lanes::<S>()];
    // SAFETY: the slice is as long as C vectors, which are plain numbers.
    unsafe { line.as_ptr().cast::<Line<T, S, C>>().read_unaligned() }
}

#[inline(always)]
fn store<T: Lanes, S: Simd, const C: usize>(values: &mut [T], at: usize, vectors: Line<T, S, C>) {
    let line = &mut values[at..at + C * T::lanes::<S>()];
    // SAFETY: as for `load`.
    unsafe {
        line.as_mut_ptr()
            .cast::<Line<T, S, C>>()
            .write_unaligned(vectors)
    }
}
