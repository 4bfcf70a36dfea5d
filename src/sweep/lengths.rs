//! The squared length of each row.

use super::source::with_values;
use super::{Columns, Data, pieces};
use crate::error::Result;
use crate::kernels::vectorized;
use crate::matrix::{MatView, Matrix, Scalar};

/// Rows of column-major data whose sums stay in the L1 cache while all columns go by.
const ROWS_PER_RUN: usize = 2048;

impl Data<'_> {
    /// The squared length of each of this rank's rows, in working units, row factors included.
    pub(crate) fn row_squares(&self) -> Result<Vec<f64>> {
        let (source, columns) = (self.source, &self.profile.columns);
        let (n, p) = (source.nrows(), source.ncols());
        let mut squares = Matrix::zeros(1, n)?.into_vec();
        self.workers.local_sum(n, p, &mut squares, 0, &|rows, squares, _| {
            if source.has_lines() {
                with_values!(source, view => add_squares(view.slice_rows(rows), columns, squares));
                return Ok(());
            }
            let mut buffer = Vec::new();
            for (row, square) in rows.zip(squares) {
                source.pack(columns, row..row + 1, 0..p, &mut buffer)?;
                *square = crate::kernels::dot(&buffer, &buffer);
            }
            Ok(())
        })?;
        let factors = self.profile.row_factors.iter().flatten();
        for (square, factor) in squares.iter_mut().zip(factors) {
            *square *= factor * factor;
        }
        Ok(squares)
    }
}

/// `view` has contiguous rows or columns.
pub(super) fn add_squares<T: Scalar>(view: MatView<'_, T>, columns: &Columns, squares: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            if view.has_contiguous_rows() {
                for (i, square) in squares.iter_mut().enumerate() {
                    *square += row_square(view.row_slice(i).unwrap_or_default(), columns);
                }
                return;
            }
            for rows in pieces(0..view.nrows(), ROWS_PER_RUN) {
                let lines = view.slice_rows(rows.clone()).transpose();
                for j in 0..view.ncols() {
                    let (offset, factor) = (columns.offsets[j], columns.factors[j]);
                    let line = lines.row_slice(j).unwrap_or_default();
                    for (square, value) in squares[rows.clone()].iter_mut().zip(line) {
                        let entry = (value.to_f64() - offset) * factor;
                        *square += entry * entry;
                    }
                }
            }
        },
    );
}

#[inline(always)]
fn row_square<T: Scalar>(row: &[T], Columns { offsets, factors }: &Columns) -> f64 {
    const CHAINS: usize = 16;
    let (row, offsets, factors) = (
        row.as_chunks::<CHAINS>(),
        offsets.as_chunks::<CHAINS>(),
        factors.as_chunks::<CHAINS>(),
    );
    let mut sums = [0.0; CHAINS];
    for ((values, offsets), factors) in row.0.iter().zip(offsets.0).zip(factors.0) {
        for i in 0..CHAINS {
            let entry = (values[i].to_f64() - offsets[i]) * factors[i];
            sums[i] += entry * entry;
        }
    }
    let rest = row.1.iter().zip(offsets.1).zip(factors.1);
    rest.map(|((value, offset), factor)| ((value.to_f64() - offset) * factor).powi(2))
        .chain(sums)
        .sum()
}
