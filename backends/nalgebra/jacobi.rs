//! Jacobi rotations, which check a decomposition and mend what is wrong with it.
//!
//! From a correct start they cost one scan. From any other orthonormal start they converge.

use nalgebra::DMatrix;

use crate::error::{Error, Result};

/// Convergence is quadratic and takes about ten sweeps from scratch.
const MAX_SWEEPS: usize = 60;

/// Squared column lengths below this, in a matrix with entries near 1, are too close to
/// underflow to give a meaningful angle.
const NEGLIGIBLE: f64 = 1e-200;

/// A rotation in the plane of two coordinates.
#[derive(Clone, Copy)]
struct Rotation {
    cos: f64,
    sin: f64,
}

impl Rotation {
    /// The smaller rotation that makes `[[first, off], [off, second]]` diagonal.
    fn diagonalizing(first: f64, second: f64, off: f64) -> Self {
        let cot_double = (second - first) / (2.0 * off);
        let tan = cot_double.signum() / (cot_double.abs() + cot_double.hypot(1.0));
        let cos = tan.hypot(1.0).recip();
        Self {
            cos,
            sin: tan * cos,
        }
    }

    fn apply(self, x: f64, y: f64) -> (f64, f64) {
        (self.cos * x - self.sin * y, self.sin * x + self.cos * y)
    }

    fn turn_columns(self, m: &mut DMatrix<f64>, i: usize, j: usize) {
        let (mut first, mut second) = m.columns_range_pair_mut(i, j);
        for (x, y) in first.as_mut_slice().iter_mut().zip(second.as_mut_slice()) {
            (*x, *y) = self.apply(*x, *y);
        }
    }

    fn turn_rows(self, m: &mut DMatrix<f64>, i: usize, j: usize) {
        for mut column in m.column_iter_mut() {
            (column[i], column[j]) = self.apply(column[i], column[j]);
        }
    }
}

/// Calls `rotate` on every pair `i < j` until a whole sweep reports no change.
fn sweep(side: usize, mut rotate: impl FnMut(usize, usize) -> bool) -> Result<()> {
    for _ in 0..MAX_SWEEPS {
        let mut changed = false;
        for j in 1..side {
            for i in 0..j {
                changed |= rotate(i, j);
            }
        }
        if !changed {
            return Ok(());
        }
    }
    Err(Error::backend("Jacobi rotations did not converge"))
}

/// Turns the orthonormal columns of `vectors` into eigenvectors of the symmetric matrix `a`, and
/// returns their eigenvalues.
pub(super) fn diagonalize(a: &DMatrix<f64>, vectors: &mut DMatrix<f64>) -> Result<Vec<f64>> {
    // Off its diagonal, this matrix holds the residuals of all the pairs.
    let mut projected = vectors.transpose() * (a * &*vectors);
    let rounding = 4.0 * f64::EPSILON * a.norm();
    sweep(a.nrows(), |i, j| {
        let off = projected[(i, j)];
        let coupled = off.abs() > rounding;
        if coupled {
            let rotation = Rotation::diagonalizing(projected[(i, i)], projected[(j, j)], off);
            rotation.turn_columns(&mut projected, i, j);
            rotation.turn_rows(&mut projected, i, j);
            rotation.turn_columns(vectors, i, j);
            (projected[(i, j)], projected[(j, i)]) = (0.0, 0.0);
        }
        coupled
    })?;
    Ok(projected.diagonal().data.into())
}

/// Turns the orthonormal columns of `vectors` into right singular vectors of `a`, and returns
/// `a · vectors`, whose columns are then orthogonal.
pub(super) fn orthogonalize(a: &DMatrix<f64>, vectors: &mut DMatrix<f64>) -> Result<DMatrix<f64>> {
    let mut images = a * &*vectors;
    let rounding = 2.0 * f64::EPSILON * (a.nrows() as f64).sqrt();
    sweep(a.ncols(), |i, j| {
        let x = images.column(i);
        let y = images.column(j);
        let first = x.dot(&x);
        let second = y.dot(&y);
        let off = x.dot(&y);
        let coupled =
            first.min(second) > NEGLIGIBLE && off.abs() > rounding * first.sqrt() * second.sqrt();
        if coupled {
            let rotation = Rotation::diagonalizing(first, second, off);
            rotation.turn_columns(&mut images, i, j);
            rotation.turn_columns(vectors, i, j);
        }
        coupled
    })?;
    Ok(images)
}

#[cfg(test)]
mod tests {
    use super::*;

    // The identity is the start that is used when nalgebra's solver gives up.
    #[test]
    fn eigenpairs_are_found_from_the_identity() {
        let a = DMatrix::from_fn(20, 20, |i, j| ((i * j) as f64).cos());
        let mut vectors = DMatrix::identity(20, 20);
        let values = diagonalize(&a, &mut vectors).unwrap();
        let rebuilt = &vectors * DMatrix::from_diagonal(&values.into()) * vectors.transpose();
        assert!((rebuilt - &a).norm() < 1e-13 * a.norm());
    }

    #[test]
    fn singular_values_are_found_from_the_identity() {
        let a = DMatrix::repeat(5, 3, 1.0);
        let images = orthogonalize(&a, &mut DMatrix::identity(3, 3)).unwrap();
        let mut singular: Vec<f64> = images.column_iter().map(|c| c.norm()).collect();
        singular.sort_by(f64::total_cmp);
        assert!((singular[2] / 15f64.sqrt() - 1.0).abs() < 1e-14);
        assert!(singular[1] < 1e-14 * singular[2]);
    }
}
