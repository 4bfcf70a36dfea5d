//! The two products of sparse rows with a table that has a short line for each column.

use pulp::{Simd, WithSimd};

use super::lanes::prefetch;
use super::{CACHE_LINE, Lanes, groups};

/// Vectors of a line that are held in registers at once.
const WIDEST: usize = 8;
/// Bytes of the table that all rows meet before the next are taken: they stay in the L2 cache.
const STRIP_BYTES: usize = 256 << 10;
/// A row must have this many entries in a strip, on average, to pay for stopping at its end.
const ENTRIES_PER_STRIP: usize = 12;
/// Rows between the one being read and the one being fetched from memory.
const ROWS_AHEAD: usize = 4;

/// Compressed rows, none with a column twice. Products are quickest if each row's columns rise.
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

    /// Adds `rows · table` to `out`. Both have lines of the [`padded`] `width`.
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
        let n = self.rows.nrows();
        let starts = self.rows.starts;
        let table = if GATHERS { &*self.to } else { self.from };
        let p = table.len() / self.width.max(1);
        let row_len = (starts[n] - starts[0]) / n.max(1);
        for part in groups(0..self.width / T::lanes::<S>(), WIDEST) {
            let bytes = p * part.len() * size_of::<T::Vector<S>>();
            let strips = (bytes / STRIP_BYTES)
                .min(row_len / ENTRIES_PER_STRIP)
                .max(1);
            let mut cursors = starts[..n].to_vec();
            for strip in 1..=strips {
                let end = (strip < strips).then_some((p / strips * strip) as u32);
                let first = part.start * T::lanes::<S>();
                let cursors = &mut cursors[..];
                // Narrow lines take several entries at once, or each sum would wait for the last.
                match part.len() {
                    1 => self.strip::<S, 1, 4>(simd, first, cursors, end),
                    2 => self.strip::<S, 2, 2>(simd, first, cursors, end),
                    3 => self.strip::<S, 3, 1>(simd, first, cursors, end),
                    4 => self.strip::<S, 4, 1>(simd, first, cursors, end),
                    5 => self.strip::<S, 5, 1>(simd, first, cursors, end),
                    6 => self.strip::<S, 6, 1>(simd, first, cursors, end),
                    7 => self.strip::<S, 7, 1>(simd, first, cursors, end),
                    _ => self.strip::<S, 8, 1>(simd, first, cursors, end),
                }
            }
        }
    }
}

impl<T: Lanes, const GATHERS: bool> Product<'_, T, GATHERS> {
    /// C vectors of each line from its entry `first`, with U chains of sums. Each row goes on from its
    /// cursor until it meets a column past the `end`, if there is one.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "constant bounds unroll into registers"
    )]
    fn strip<S: Simd, const C: usize, const U: usize>(
        &mut self,
        simd: S,
        first: usize,
        cursors: &mut [usize],
        end: Option<u32>,
    ) {
        let rows = self.rows;
        let width = self.width;
        let from = self.from;
        let to = &mut *self.to;
        let place = |line: usize| line * width + first;
        for i in 0..cursors.len() {
            let entries = cursors[i]..rows.starts[i + 1];
            let columns = &rows.columns[entries.clone()];
            let values = &rows.values[entries];
            let is_within = |j: u32| end.is_none_or(|end| j < end);
            let own = if GATHERS {
                load::<T, S, C>(from, place(i))
            } else {
                load::<T, S, C>(to, place(i))
            };
            let mut sums = [[T::splat(simd, T::default()); C]; U];
            sums[0] = own;
            macro_rules! take {
                ($j:expr, $value:expr, $chain:expr) => {{
                    let at = place($j as usize);
                    if GATHERS {
                        let mut line = load::<T, S, C>(to, at);
                        add::<T, S, C>(simd, $value, &own, &mut line);
                        store::<T, S, C>(to, at, line);
                    } else {
                        add::<T, S, C>(simd, $value, &load::<T, S, C>(from, at), &mut sums[$chain]);
                    }
                }};
            }
            let mut done = 0;
            for (columns, values) in columns
                .as_chunks::<U>()
                .0
                .iter()
                .zip(values.as_chunks::<U>().0)
            {
                if !is_within(columns[0]) {
                    break;
                }
                for u in 0..U {
                    take!(columns[u], values[u], u);
                }
                done += U;
            }
            if end.is_none() {
                for (&j, &value) in columns[done..].iter().zip(&values[done..]) {
                    take!(j, value, 0);
                }
            }
            cursors[i] += done;
            if !GATHERS {
                let mut total = sums[0];
                for u in 1..U {
                    add::<T, S, C>(simd, T::from_f64(1.0), &sums[u], &mut total);
                }
                store::<T, S, C>(to, place(i), total);
            }
            // Each row's part of a strip is too short for the processor to foresee.
            if let Some(&next) = cursors.get(i + ROWS_AHEAD) {
                let reach = next..next + done.min(CACHE_LINE) + CACHE_LINE / size_of::<T>();
                for at in reach.step_by(CACHE_LINE / size_of::<T>()) {
                    prefetch(rows.columns.as_ptr().wrapping_add(at));
                    prefetch(rows.values.as_ptr().wrapping_add(at));
                }
            }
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
