//! Eigenpairs in the one order and sign that all backends share.

use crate::error::{Error, Result, require, require_size};
use crate::matrix::{MatView, Matrix, Scalar};

/// Entries this close in size to a vector's largest count as tied with it, so that rounding
/// does not decide the sign of a vector such as (1, −1).
const TIE: f64 = 0.999;

/// Eigenvalues, largest first, with their unit eigenvectors.
///
/// In each vector, the first entry within 0.1% of the largest in size is positive.
#[derive(Clone, Debug, PartialEq)]
pub struct Eigenpairs<T = f64> {
    values: Vec<T>,
    vectors: Matrix<T>,
}

impl<T: Scalar> Eigenpairs<T> {
    /// Keeps the `k` largest of a solver's pairs, sorts them and fixes their signs. Row `i` of
    /// `vectors` belongs to `values[i]`; they may come in any order.
    ///
    /// # Errors
    /// If the counts of values and vectors differ or are below `k`, or a number is not finite.
    pub fn select(values: &[T], vectors: MatView<'_, T>, k: usize) -> Result<Self> {
        require_size("the number of eigenvectors", values.len(), vectors.nrows())?;
        require(k <= values.len(), "k", "at most the number of eigenpairs")?;
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&a, &b| values[b].to_f64().total_cmp(&values[a].to_f64()));
        let mut kept = Matrix::from_fn(k, vectors.ncols(), |i, j| vectors.at(order[i], j))?;
        let mut numbers = values.iter().chain(kept.as_slice());
        if !numbers.all(|v| v.to_f64().is_finite()) {
            return Err(Error::backend(
                "an eigenpair is not finite; rescale the matrix",
            ));
        }
        kept.rows_mut().for_each(fix_sign);
        Ok(Self {
            values: order[..k].iter().map(|&i| values[i]).collect(),
            vectors: kept,
        })
    }

    /// The `k` eigenvalues, largest first.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The eigenvectors, one a row: k×n.
    pub fn vectors(&self) -> &Matrix<T> {
        &self.vectors
    }

    /// The first `count` of them.
    pub(crate) fn into_vectors(mut self, count: usize) -> Matrix<T> {
        self.vectors.keep_rows(count);
        self.vectors
    }
}

fn fix_sign<T: Scalar>(vector: &mut [T]) {
    let size = |v: &T| v.to_f64().abs();
    let largest = vector.iter().map(size).fold(0.0, f64::max);
    let leader = vector.iter().find(|v| size(v) >= TIE * largest);
    if leader.is_some_and(|v| v.to_f64() < 0.0) {
        vector.iter_mut().for_each(|v| *v = -*v);
    }
}
