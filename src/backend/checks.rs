//! Argument checks, shared so that every backend refuses the same input in the same words.

use crate::error::{Result, require, require_size, require_within};
use crate::limits;
use crate::matrix::{MatView, Scalar};

/// Checks the arguments of [`matmul`](super::LinalgBackend::matmul).
///
/// # Errors
/// [`Error::Shape`](crate::Error::Shape) if the inner dimensions differ.
pub fn check_matmul<T: Scalar>(a: MatView<'_, T>, b: MatView<'_, T>) -> Result<()> {
    require_size(
        "the number of rows of the right factor",
        a.ncols(),
        b.nrows(),
    )
}

/// Checks the arguments of [`top_eigen`](super::LinalgBackend::top_eigen).
///
/// # Errors
/// If `a` is not square, not finite or past [`limits::DENSE_SIDE`], or `k` exceeds its side.
pub fn check_eigen<T: Scalar>(a: MatView<'_, T>, k: usize) -> Result<()> {
    let side = a.nrows();
    require_size(
        "the number of columns of a symmetric matrix",
        side,
        a.ncols(),
    )?;
    require_within("the side of a dense matrix", side, limits::DENSE_SIDE)?;
    require(
        k <= side,
        "k",
        format_args!("at most the matrix's side, {side}"),
    )?;
    a.check_finite()
}

/// Checks the arguments of [`pseudoinverse`](super::LinalgBackend::pseudoinverse).
///
/// # Errors
/// If `a` is not finite or both its sides are past [`limits::DENSE_SIDE`], or `cutoff` is not
/// in `0.0..1.0`.
pub fn check_pseudoinverse<T: Scalar>(a: MatView<'_, T>, cutoff: f64) -> Result<()> {
    let is_share = (0.0..1.0).contains(&cutoff);
    require(is_share, "cutoff", "at least 0 and below 1")?;
    let side = a.nrows().min(a.ncols());
    require_within("the side of a dense matrix", side, limits::DENSE_SIDE)?;
    a.check_finite()
}
