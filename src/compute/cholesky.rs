//! Small triangular factors, in plain code that any thread may run.

use super::kernels::{add_scaled, dot, dots, vectorized};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

/// A pivot keeps at least this share of its diagonal entry, which rounding could take all of.
const LEAST_PIVOT: f64 = 1e-12;

/// The lower triangular W with W·a·Wᵀ = I, from the lower triangle of `a`, whose diagonal is positive.
pub(crate) fn whitening(a: &Matrix) -> Result<Matrix> {
    let d = a.nrows();
    let mut inverse = Matrix::zeros(d, d)?;
    let mut lower = vec![0.0; d];
    for i in 0..d {
        let (done, rest) = inverse.as_mut_slice().split_at_mut(i * d);
        // Row i of the Cholesky factor is the earlier rows of W times row i of `a`.
        lower.fill(0.0);
        let known = MatView::of_rows(done, d).slice_columns(0..i);
        dots(known, MatView::of_rows(&a.row(i)[..i], i), &mut lower[..i]);
        let pivot = (a[(i, i)] - dot(&lower[..i], &lower[..i])).max(LEAST_PIVOT * a[(i, i)]);
        let scale = pivot.sqrt().recip();
        vectorized!(for (j, earlier) in done.chunks(d).enumerate() {
            add_scaled(&mut rest[..=j], -lower[j] * scale, earlier);
        });
        rest[i] = scale;
    }
    Ok(inverse)
}

pub(crate) fn log_determinant(triangular: &Matrix) -> f64 {
    (0..triangular.nrows())
        .map(|i| triangular[(i, i)].ln())
        .sum()
}

/// Replaces `x` by the solution y of `lower`·y = x.
pub(crate) fn solve(lower: &Matrix, x: &mut [f64]) {
    for (i, row) in lower.rows().enumerate() {
        x[i] = (x[i] - dot(&row[..i], &x[..i])) / row[i];
    }
}

/// The same for the transpose of `lower`.
pub(crate) fn solve_transposed(lower: &Matrix, x: &mut [f64]) {
    for (i, row) in lower.rows().enumerate().rev() {
        let (earlier, rest) = x.split_at_mut(i);
        rest[0] /= row[i];
        add_scaled(earlier, -rest[0], row);
    }
}

/// The same for a positive definite `a`, whose lower triangle it overwrites with the Cholesky factor.
pub(crate) fn solve_positive_definite(a: &mut Matrix, x: &mut [f64]) {
    for (i, j) in (0..x.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let known: f64 = a.row(i)[..j].iter().zip(a.row(j)).map(|(a, b)| a * b).sum();
        let rest = a[(i, j)] - known;
        a[(i, j)] = match i == j {
            true => rest.max(LEAST_PIVOT).sqrt(),
            false => rest / a[(j, j)],
        };
    }
    solve(a, x);
    solve_transposed(a, x);
}
