//! The nalgebra backend.

#[cfg(feature = "nalgebra")]
mod convert;
mod jacobi;
mod product;

use nalgebra::{DMatrix, SymmetricEigen};

use super::leading::{SMALLEST_SIDE, Solver};
use super::shared::{Svd, all_finite, normalized, pseudoinverse, restore_scale};
use crate::backend::{Eigenpairs, LinalgBackend, check_eigen};
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};

/// The QR algorithm takes two or three steps an eigenvalue when it converges.
const MAX_STEPS_PER_EIGENVALUE: usize = 30;

/// The pure Rust backend on [nalgebra](https://docs.rs/nalgebra). Needs the feature `nalgebra`,
/// and is the default when neither `faer` nor `lapack` is on.
///
/// Decompositions are computed in `f64` for either precision, and each is checked. Of a large
/// matrix it computes only the eigenpairs that are asked for, on rayon's threads. All else runs on
/// the calling thread.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Nalgebra;

// Written out for each precision so that no nalgebra trait appears in a public bound.
macro_rules! implement {
    ($T:ty) => {
        impl LinalgBackend<$T> for Nalgebra {
            fn matmul(&self, a: MatView<'_, $T>, b: MatView<'_, $T>) -> Result<Matrix<$T>> {
                product::matmul(a, b)
            }
            fn top_eigen(&self, a: MatView<'_, $T>, k: usize) -> Result<Eigenpairs<$T>> {
                top_eigen(a, k)
            }
            fn pseudoinverse(&self, a: MatView<'_, $T>, cutoff: f64) -> Result<Matrix<$T>> {
                pseudoinverse(a, cutoff, |unit| svd(unit.view()), product::matmul)
            }
            fn eigenvalues(&self, a: MatView<'_, $T>) -> Result<Vec<$T>> {
                if a.nrows() < SMALLEST_SIDE {
                    return Ok(top_eigen(a, a.nrows())?.values().to_vec());
                }
                check_eigen(a, 0)?;
                Solver::for_side(product::add_product, a.nrows()).values(a)
            }
        }
    };
}

implement!(f32);
implement!(f64);

fn widened<T: Scalar>(a: MatView<'_, T>) -> Result<DMatrix<f64>> {
    let columns = Matrix::from_fn(a.ncols(), a.nrows(), |j, i| a.at(i, j).to_f64())?;
    Ok(DMatrix::from_vec(a.nrows(), a.ncols(), columns.into_vec()))
}

fn columns_as_rows<T: Scalar>(m: &DMatrix<f64>) -> Result<Matrix<T>> {
    Matrix::from_fn(m.ncols(), m.nrows(), |j, i| T::from_f64(m[(i, j)]))
}

/// Orthonormal columns that are nalgebra's eigenvectors of `symmetric`, or the identity if it
/// finds none. Its eigenvalues are dropped, since it can pair them with the wrong vectors.
fn first_guess(mut symmetric: DMatrix<f64>) -> DMatrix<f64> {
    let side = symmetric.nrows();
    // nalgebra judges convergence against the diagonal, so near zero eigenvalues it iterates
    // into underflow and NaN. A shift keeps every eigenvalue large and changes no vector.
    let shift = 2.0 * symmetric.norm();
    (0..side).for_each(|i| symmetric[(i, i)] += shift);
    SymmetricEigen::try_new(symmetric, f64::EPSILON, MAX_STEPS_PER_EIGENVALUE * side)
        .map(|eigen| eigen.eigenvectors)
        .filter(|vectors| all_finite(vectors.as_slice()))
        .unwrap_or_else(|| DMatrix::identity(side, side))
}

fn top_eigen<T: Scalar>(a: MatView<'_, T>, k: usize) -> Result<Eigenpairs<T>> {
    check_eigen(a, k)?;
    if k == 0 {
        return Eigenpairs::select(&[], a.slice_rows(0..0), 0);
    }
    if a.nrows() >= SMALLEST_SIDE
        && let Some(pairs) = Solver::for_side(product::add_product, a.nrows()).pairs(a, k)?
    {
        return Ok(pairs);
    }
    let (unit, scale) = normalized(a)?;
    let mut unit = widened(unit.view())?;
    // The solver reads one triangle and the check reads both, so they must not differ.
    unit.fill_upper_triangle_with_lower_triangle();
    let mut vectors = first_guess(unit.clone());
    let values = jacobi::diagonalize(&unit, &mut vectors)?;
    let mut values: Vec<T> = values.into_iter().map(T::from_f64).collect();
    restore_scale(&mut values, scale)?;
    Eigenpairs::select(&values, columns_as_rows(&vectors)?.view(), k)
}

/// nalgebra's own `svd` is wrong on some matrices of low rank, such as the 3×5 matrix of ones.
/// This one starts from the eigenvectors of aᵀa, and wins back the digits lost in squaring by
/// rotations on `a` itself.
fn svd<T: Scalar>(a: MatView<'_, T>) -> Result<Svd<T>> {
    if a.nrows() < a.ncols() {
        return svd(a.transpose()).map(|tall| Svd {
            left: tall.right,
            singular: tall.singular,
            right: tall.left,
        });
    }
    let a = widened(a)?;
    let mut right = first_guess(a.transpose() * &a);
    let mut left = jacobi::orthogonalize(&a, &mut right)?;
    let singular = left
        .column_iter_mut()
        .map(|mut column| T::from_f64(column.try_normalize_mut(0.0).unwrap_or(0.0)))
        .collect();
    Ok(Svd {
        left: columns_as_rows(&left)?,
        singular,
        right: columns_as_rows(&right)?,
    })
}
