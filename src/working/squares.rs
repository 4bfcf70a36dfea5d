//! The squared lengths of dense rows in working units.

use super::Columns;
use crate::compute::kernels::vectorized;
use crate::compute::pieces;
use crate::matrix::{MatView, Scalar};

/// Rows of column-major data whose sums stay in the L1 cache while all columns go by.
const ROWS_PER_RUN: usize = 2048;
/// Rows that share each load of the units.
const ROWS_TOGETHER: usize = 4;

/// Rounding may leave a sum of squares just under 0. Unlike `max`, this lets a NaN through.
pub(super) fn not_negative(square: f64) -> f64 {
    if square < 0.0 { 0.0 } else { square }
}

/// `view` has contiguous rows or columns.
pub(super) fn add_squares<T: Scalar>(view: MatView<'_, T>, columns: &Columns, squares: &mut [f64]) {
    vectorized!({
        if view.has_contiguous_rows() {
            let (groups, rest) = squares.as_chunks_mut::<ROWS_TOGETHER>();
            for (first, squares) in (0..).step_by(ROWS_TOGETHER).zip(&mut *groups) {
                let mut rows: [&[T]; ROWS_TOGETHER] = [&[]; ROWS_TOGETHER];
                for (row, i) in rows.iter_mut().zip(first..) {
                    *row = view.row(i);
                }
                *squares = row_squares(rows, columns, None);
            }
            for (i, square) in (ROWS_TOGETHER * groups.len()..).zip(rest) {
                [*square] = row_squares([view.row(i)], columns, None);
            }
            return;
        }
        for rows in pieces(0..view.nrows(), ROWS_PER_RUN) {
            let lines = view.slice_rows(rows.clone()).transpose();
            for j in 0..view.ncols() {
                let offset = columns.offsets[j];
                let factor = columns.factors[j];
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
pub(super) fn row_squares<T: Scalar, const M: usize>(
    rows: [&[T]; M],
    Columns { offsets, factors }: &Columns,
    point: Option<&[f64]>,
) -> [f64; M] {
    const CHAINS: usize = 8;
    let square = |value: T, offset: f64, factor: f64, entry: f64| {
        let gap = (value.to_f64() - offset) * factor - if point.is_some() { entry } else { 0.0 };
        gap * gap
    };
    let p = offsets.len();
    let point = point.unwrap_or(factors);
    let whole = p / CHAINS;
    let mut sums = [[0.0; CHAINS]; M];
    // Cut here, where the compiler sees it, so that the loop has no bounds to check.
    let units = [&offsets[..], factors, point].map(|line| &line.as_chunks::<CHAINS>().0[..whole]);
    let chunks = rows.map(|row| &row.as_chunks::<CHAINS>().0[..whole]);
    for j in 0..whole {
        for (sums, chunks) in sums.iter_mut().zip(&chunks) {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum += square(chunks[j][i], units[0][j][i], units[1][j][i], units[2][j][i]);
            }
        }
    }
    // The compiler would otherwise arrange the loop above for the sums below, one lane at a time.
    let sums = std::hint::black_box(sums);
    std::array::from_fn(|m| {
        let rest =
            (whole * CHAINS..p).map(|j| square(rows[m][j], offsets[j], factors[j], point[j]));
        sums[m].iter().sum::<f64>() + rest.sum::<f64>()
    })
}
