//! The leading eigenpairs of a symmetric matrix, for libraries that only find all of them.
//!
//! Matrix products reduce it to a band, and reflections within the band to tridiagonal form. There
//! bisection counts eigenvalues, so it cannot miss one of a tie as a Krylov method can, and the
//! time does not depend on the gaps. Only the vectors asked for are found and carried back.

mod band;
mod chase;
mod symmetric;
#[cfg(test)]
mod tests;
mod tridiagonal;
mod vectors;

use self::symmetric::{Symmetric, share_out};
use self::tridiagonal::Tridiagonal;
use self::vectors::{LANES, Lanes, reflect};
use super::shared::restore_scale;
use crate::backend::{Eigenpairs, pool};
use crate::compute::kernels::{norm, vectorized};
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};

/// Below this side a library's own full decomposition is the faster.
pub(super) const SMALLEST_SIDE: usize = 64;

/// Below this side, waking other threads costs more than it saves.
const PARALLEL_SIDE: usize = 512;

/// The band's width on each side of the diagonal. A wider one makes the products more efficient,
/// and leaves more to the slower second stage.
const BAND: usize = 32;

/// A library's product on one thread: adds `a · b` to the rows that start a stride apart in the
/// slice. The factors conform, are not empty, and have no negative stride.
type AddProduct = fn(MatView<'_, f64>, MatView<'_, f64>, &mut [f64], usize);

/// It works in `f64`, on a square and finite matrix that is not empty.
#[derive(Clone, Copy)]
pub(super) struct Solver {
    add_product: AddProduct,
    threads: usize,
}

impl Solver {
    pub(super) fn for_side(add_product: AddProduct, side: usize) -> Self {
        match side {
            ..PARALLEL_SIDE => Self::new(add_product, 1),
            _ => Self::new(add_product, pool::available()),
        }
    }

    fn new(add_product: AddProduct, threads: usize) -> Self {
        Self {
            add_product,
            threads,
        }
    }

    /// `a · b`, for factors as in [`AddProduct`].
    fn product(self, a: MatView<'_, f64>, b: MatView<'_, f64>) -> Result<Matrix> {
        let mut product = Matrix::zeros(a.nrows(), b.ncols())?;
        (self.add_product)(a, b, product.as_mut_slice(), b.ncols());
        Ok(product)
    }

    /// The top `k` pairs; `None` if they fail the check against `a`.
    pub(super) fn pairs<T: Scalar>(
        self,
        a: MatView<'_, T>,
        k: usize,
    ) -> Result<Option<Eigenpairs<T>>> {
        if k == 0 {
            return Eigenpairs::select(&[], a.slice_rows(0..0), 0).map(Some);
        }
        let mut matrix = Symmetric::zeros(a.nrows(), self)?;
        let scale = matrix.load(a);
        let tridiagonal = reduce(&mut matrix)?;
        let values = tridiagonal.top_values(k);
        let mut vectors = tridiagonal.vectors(&values)?;
        carry_back(&matrix.entries, &mut vectors, self.threads);
        matrix.load(a);
        if !are_eigenpairs(&matrix, tridiagonal.norm(), &values, &vectors)? {
            return Ok(None);
        }
        let vectors = Matrix::from_fn(k, a.nrows(), |i, j| T::from_f64(vectors[(i, j)]))?;
        Eigenpairs::select(&rescaled(&values, scale)?, vectors.view(), k).map(Some)
    }

    /// All eigenvalues, largest first.
    pub(super) fn values<T: Scalar>(self, a: MatView<'_, T>) -> Result<Vec<T>> {
        let mut matrix = Symmetric::zeros(a.nrows(), self)?;
        let scale = matrix.load(a);
        rescaled(&reduce(&mut matrix)?.top_values(a.nrows()), scale)
    }
}

fn rescaled<T: Scalar>(values: &[f64], scale: f64) -> Result<Vec<T>> {
    let mut values: Vec<T> = values.iter().map(|&v| T::from_f64(v)).collect();
    restore_scale(&mut values, T::from_f64(scale))?;
    Ok(values)
}

/// Leaves the first stage's reflections above the diagonal, and the second's below it.
fn reduce(matrix: &mut Symmetric) -> Result<Tridiagonal> {
    let band = band::reduce(matrix)?;
    Ok(band.reduce(&mut matrix.entries))
}

/// Turns the tridiagonal matrix's eigenvectors, one a row, into those of the original.
fn carry_back(reflections: &Matrix, vectors: &mut Matrix, threads: usize) {
    let side = reflections.nrows();
    let groups = vectors.as_mut_slice().chunks_mut(LANES * side);
    share_out(threads.min(groups.len()), groups, |rows| {
        let mut group: Vec<Lanes> = vec![[0.0; LANES]; side];
        for (lane, row) in rows.chunks(side).enumerate() {
            for (slot, &v) in group.iter_mut().zip(row) {
                slot[lane] = v;
            }
        }
        vectorized!({
            for first in (1..side).rev() {
                let sweep = &reflections.row(side - first)[..side - first];
                for (v, part) in sweep.chunks(BAND).zip(group[first..].chunks_mut(BAND)) {
                    reflect(v, part);
                }
            }
            for first in (BAND..side).rev() {
                reflect(&reflections.row(first - BAND)[first..], &mut group[first..]);
            }
        });
        for (lane, row) in rows.chunks_mut(side).enumerate() {
            for (v, slot) in row.iter_mut().zip(&group) {
                *v = slot[lane];
            }
        }
    });
}

/// Whether `vectors` are orthonormal eigenvectors with these `values`, for a `matrix` whose
/// largest eigenvalue is about `size` in size. NaN fails.
fn are_eigenpairs(matrix: &Symmetric, size: f64, values: &[f64], vectors: &Matrix) -> Result<bool> {
    let tolerance = 4.0 * vectors.ncols() as f64 * f64::EPSILON;
    let mut residuals = matrix.images(0, vectors)?;
    let solver = matrix.solver;
    let mut overlaps = solver.product(vectors.view(), vectors.transposed())?;
    Ok(values.iter().enumerate().all(|(i, &value)| {
        vectors::subtract(residuals.row_mut(i), value, vectors.row(i));
        overlaps[(i, i)] -= 1.0;
        norm(residuals.row(i)) <= tolerance * size && norm(overlaps.row(i)) <= tolerance
    }))
}
