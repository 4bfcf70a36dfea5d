//! The steps before and after a solver, which are the same whichever library it comes from.

use crate::backend::check_pseudoinverse;
use crate::error::{Error, Result};
use crate::matrix::{MatView, Matrix, Scalar};

/// A copy of the finite matrix `a` with its largest entry near 1, and the scale that was divided
/// out. Solvers square entries, which would otherwise overflow or vanish at extreme scales.
pub(super) fn normalized<T: Scalar>(a: MatView<'_, T>) -> Result<(Matrix<T>, T)> {
    let mut copy = a.to_matrix()?;
    let sizes = copy.as_slice().iter().map(|v| v.to_f64().abs());
    let scale = T::from_f64(unit_of(sizes.fold(0.0, f64::max)));
    copy.as_mut_slice().iter_mut().for_each(|v| *v = *v / scale);
    Ok((copy, scale))
}

/// A power of two near the size `largest`. Dividing by it rounds nothing.
pub(super) fn unit_of(largest: f64) -> f64 {
    // Clearing the fraction bits leaves the power.
    let power = f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
    if largest > 0.0 {
        power.max(f64::MIN_POSITIVE)
    } else {
        1.0
    }
}

/// Turns the eigenvalues of a [`normalized`] matrix into those of the original.
pub(super) fn restore_scale<T: Scalar>(values: &mut [T], scale: T) -> Result<()> {
    values.iter_mut().for_each(|v| *v = *v * scale);
    require_in_range(values)
}

pub(super) fn all_finite<T: Scalar>(values: &[T]) -> bool {
    // With no early exit the loop vectorises.
    values
        .iter()
        .fold(true, |finite, v| finite & v.to_f64().is_finite())
}

fn require_in_range<T: Scalar>(values: &[T]) -> Result<()> {
    all_finite(values).then_some(()).ok_or(Error::OutOfRange)
}

/// `product`, or the position of its first entry that is not finite.
pub(super) fn finite_product<T: Scalar>(product: Matrix<T>) -> Result<Matrix<T>> {
    if !all_finite(product.as_slice()) {
        product.view().check_finite()?;
    }
    Ok(product)
}

/// Copies the upper triangle of a square matrix onto the lower.
#[cfg(any(feature = "faer", feature = "lapack"))]
pub(super) fn mirror_upper<T: Scalar>(square: &mut Matrix<T>) {
    for i in 0..square.nrows() {
        for j in 0..i {
            square[(i, j)] = square[(j, i)];
        }
    }
}

/// A thin singular value decomposition, `leftᵀ · diag(singular) · right`, in any order.
pub(super) struct Svd<T> {
    /// The left singular vectors, one a row.
    pub(super) left: Matrix<T>,
    pub(super) singular: Vec<T>,
    /// The right singular vectors, one a row.
    pub(super) right: Matrix<T>,
}

/// The pseudoinverse of `a` by the backend's own routines. `decompose` is given a [`normalized`]
/// matrix that is not empty.
pub(super) fn pseudoinverse<T: Scalar>(
    a: MatView<'_, T>,
    cutoff: f64,
    decompose: impl FnOnce(Matrix<T>) -> Result<Svd<T>>,
    matmul: impl Fn(MatView<'_, T>, MatView<'_, T>) -> Result<Matrix<T>>,
) -> Result<Matrix<T>> {
    check_pseudoinverse(a, cutoff)?;
    if a.is_empty() {
        return Matrix::zeros(a.ncols(), a.nrows());
    }
    let (unit, scale) = normalized(a)?;
    let mut svd = decompose(unit)?;
    let parts = [svd.left.as_slice(), &svd.singular, svd.right.as_slice()];
    if !parts.into_iter().all(all_finite) {
        return Err(Error::backend(
            "the singular value decomposition is not finite",
        ));
    }
    let largest = svd.singular.iter().map(|v| v.to_f64()).fold(0.0, f64::max);
    for (row, &value) in svd.right.rows_mut().zip(&svd.singular) {
        if value.to_f64() > cutoff * largest {
            row.iter_mut().for_each(|v| *v = *v / value / scale);
        } else {
            row.fill(T::default());
        }
    }
    require_in_range(svd.right.as_slice())?;
    matmul(svd.right.view().transpose(), svd.left.view()).map_err(|error| match error {
        // The position would be taken for one in the caller's matrix, which is finite.
        Error::NonFinite { .. } => Error::OutOfRange,
        other => other,
    })
}
