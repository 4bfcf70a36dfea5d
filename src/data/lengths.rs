//! The squared length of each row, and its distance from a point.

use std::ops::Range;

use super::reader::{Block, Frame, Reader};
use super::{Columns, Data};
use crate::compute::kernels::{Lanes, vectorized, zip_with};
use crate::compute::pieces;
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};

/// Rows of column-major data whose sums stay in the L1 cache while all columns go by.
const ROWS_PER_RUN: usize = 2048;

impl Data<'_> {
    /// The squared length of each of this rank's rows, in working units, row factors included.
    pub(crate) fn row_squares(&self) -> Result<Vec<f64>> {
        let squares = match self.source.lines::<f32>() {
            Some(_) => self.plain_squares::<f32>(),
            None => self.plain_squares::<f64>(),
        };
        let mut squares = squares?.into_vec();
        zip_with(&mut squares, self.stats.factors(), |x, f| x * (f * f));
        Ok(squares)
    }

    fn plain_squares<T: Lanes>(&self) -> Result<Matrix> {
        let (source, frame) = (self.source, self.stats.exact_frame(self.source));
        let measure = |rows: Range<usize>, squares: &mut [f64]| {
            let (mut reader, height) = (Reader::<T>::new(source, &frame), source.run_rows::<T>());
            for (panel, squares) in pieces(rows, height).zip(squares.chunks_mut(height)) {
                reader.read(panel)?.squares(&frame, squares);
            }
            Ok(())
        };
        self.workers
            .matrix(source.nrows(), 1, source.row_len(), &measure)
    }

    /// The squared distance of each of these `rows` from the one of `points` that its label names.
    pub(crate) fn distances(
        &self,
        rows: &[usize],
        points: &Matrix,
        labels: &[usize],
    ) -> Result<Vec<f64>> {
        let (source, frame) = (self.source, self.stats.exact_frame(self.source));
        let origins = frame.zero_distances(points, source.is_sparse(), None);
        let measure = |places: Range<usize>, out: &mut [f64]| {
            let mut reader = Reader::<f64>::new(source, &frame);
            for (&i, out) in rows[places].iter().zip(out) {
                let (point, origin) = (points.row(labels[i]), origins[labels[i]]);
                *out = reader
                    .read(i..i + 1)?
                    .distance(0, &frame.rest, point, origin);
            }
            Ok(())
        };
        let cost = 4 * source.row_len();
        Ok(self
            .workers
            .matrix(rows.len(), 1, cost, &measure)?
            .into_vec())
    }
}

impl<T: Lanes> Block<'_, T> {
    /// Writes each row's squared length in working units.
    pub(super) fn squares(&self, frame: &Frame, squares: &mut [f64]) {
        squares.fill(0.0);
        match self {
            Self::Dense(view) => add_squares(*view, &frame.rest, squares),
            Self::Sparse(rows) => {
                for (i, square) in squares.iter_mut().enumerate() {
                    let excess = |(j, value)| frame.rest.excess(j, value, 0.0);
                    *square = not_negative(frame.origin + rows.entries(i).map(excess).sum::<f64>());
                }
            }
        }
    }

    /// The squared distance of row `i` from `point`, whose own from a row of zeros is `origin`.
    pub(super) fn distance(&self, i: usize, rest: &Columns, point: &[f64], origin: f64) -> f64 {
        let view = match self {
            Self::Dense(view) => view,
            Self::Sparse(rows) => {
                let excess = |(j, value)| rest.excess(j, value, point[j]);
                return not_negative(origin + rows.entries(i).map(excess).sum::<f64>());
            }
        };
        let Some(row) = view.row_slice(i) else {
            let gap =
                |j: usize| (view.at(i, j).to_f64() - rest.offsets[j]) * rest.factors[j] - point[j];
            return (0..point.len()).map(|j| gap(j).powi(2)).sum();
        };
        vectorized!(row_square(row, rest, Some(point)))
    }

    /// Writes all of row `i` in working units.
    pub(super) fn write_row(&self, i: usize, rest: &Columns, out: &mut [f64]) {
        let p = out.len();
        let (offsets, factors) = (&rest.offsets[..p], &rest.factors[..p]);
        let working = |j: usize, value: f64| (value - offsets[j]) * factors[j];
        match self {
            Self::Dense(view) if view.has_contiguous_rows() => {
                let terms = view.row(i).iter().zip(offsets).zip(factors);
                vectorized!(
                    for (slot, ((x, offset), factor)) in out.iter_mut().zip(terms) {
                        *slot = (x.to_f64() - offset) * factor;
                    }
                );
            }
            Self::Dense(view) => (0..p).for_each(|j| out[j] = working(j, view.at(i, j).to_f64())),
            Self::Sparse(rows) => {
                (0..p).for_each(|j| out[j] = working(j, 0.0));
                rows.entries(i).for_each(|(j, x)| out[j] = working(j, x));
            }
        }
    }
}

/// Rounding may leave a sum of squares just under 0. Unlike `max`, this lets a NaN through.
pub(super) fn not_negative(square: f64) -> f64 {
    if square < 0.0 { 0.0 } else { square }
}

/// `view` has contiguous rows or columns.
fn add_squares<T: Scalar>(view: MatView<'_, T>, columns: &Columns, squares: &mut [f64]) {
    vectorized!({
        if view.has_contiguous_rows() {
            for (i, square) in squares.iter_mut().enumerate() {
                *square += row_square(view.row(i), columns, None);
            }
            return;
        }
        for rows in pieces(0..view.nrows(), ROWS_PER_RUN) {
            let lines = view.slice_rows(rows.clone()).transpose();
            for j in 0..view.ncols() {
                let (offset, factor) = (columns.offsets[j], columns.factors[j]);
                let line = lines.row(j);
                for (square, value) in squares[rows.clone()].iter_mut().zip(line) {
                    let entry = (value.to_f64() - offset) * factor;
                    *square += entry * entry;
                }
            }
        }
    });
}

/// About `point`, or else about the origin.
#[inline(always)]
fn row_square<T: Scalar>(
    row: &[T],
    Columns { offsets, factors }: &Columns,
    point: Option<&[f64]>,
) -> f64 {
    const CHAINS: usize = 16;
    let square = |value: T, offset: f64, factor: f64, entry: f64| {
        let gap = (value.to_f64() - offset) * factor - if point.is_some() { entry } else { 0.0 };
        gap * gap
    };
    let [offsets, factors, point] =
        [offsets, factors, point.unwrap_or(factors)].map(<[f64]>::as_chunks::<CHAINS>);
    let (row, mut sums) = (row.as_chunks::<CHAINS>(), [0.0; CHAINS]);
    for (((values, offsets), factors), point) in
        row.0.iter().zip(offsets.0).zip(factors.0).zip(point.0)
    {
        for i in 0..CHAINS {
            sums[i] += square(values[i], offsets[i], factors[i], point[i]);
        }
    }
    let rest = (0..row.1.len()).map(|i| square(row.1[i], offsets.1[i], factors.1[i], point.1[i]));
    rest.chain(sums).sum()
}
