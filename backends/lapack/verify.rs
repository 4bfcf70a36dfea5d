//! Cheap checks on LAPACK's fast eigensolvers.
//!
//! When entries come near underflow, MKL's can report success with vectors that are not
//! orthogonal, or with values that are NaN.

use super::ffi::Real;
use super::product;
use super::provider::Permit;
use crate::error::{Error, Result};
use crate::matrix::{MatView, Matrix};

/// A sound answer is seldom past this, and then only loses time to the slower solver.
fn tolerance<T: Real>(side: usize) -> f64 {
    8.0 * side as f64 * T::PRECISION
}

pub(super) fn norm<T: Real>(values: &[T]) -> f64 {
    length(values.iter().map(|v| v.to_f64()))
}

fn length(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|v| v * v).sum::<f64>().sqrt()
}

/// Whether `spectrum` has the Frobenius norm of its symmetric matrix, as eigenvalues must.
pub(super) fn keeps_norm<T: Real>(spectrum: &[T], frobenius: f64) -> bool {
    (norm(spectrum) - frobenius).abs() <= tolerance::<T>(spectrum.len()) * frobenius
}

/// Whether `vectors`, laid one after another, are orthonormal eigenvectors of the normalised
/// matrix `a` with these `values`.
pub(super) fn are_eigenpairs<T: Real>(
    permit: &Permit,
    a: &Matrix<T>,
    values: &[T],
    vectors: &[T],
) -> Result<bool> {
    let side = a.nrows();
    let tolerance = tolerance::<T>(a.nrows());
    let rows = MatView::of_rows(vectors, side);
    let products = product::matmul(permit, rows, a.view())
        .and_then(|images| Ok((images, product::gram(permit, rows.transpose())?)));
    let (images, overlaps) = match products {
        Err(Error::NonFinite { .. }) => return Ok(false),
        other => other?,
    };
    let size = norm(a.as_slice());
    Ok(values.iter().enumerate().all(|(i, &value)| {
        let image_and_vector = images.row(i).iter().zip(&vectors[i * side..]);
        let residual = image_and_vector.map(|(&image, &v)| (image - value * v).to_f64());
        let skew = (0..values.len()).map(|j| overlaps[(i, j)].to_f64() - f64::from(i == j));
        length(residual) <= tolerance * size && length(skew) <= tolerance
    }))
}
