//! Small `f64` algebra on whichever backend was chosen.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::{Backend, Eigenpairs, LinalgBackend};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

#[derive(Clone)]
pub(crate) struct Algebra(pub(crate) Arc<dyn Backend>);

impl fmt::Debug for Algebra {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Backend")
    }
}

// As the models that hold one always were. A backend takes `&self`, and keeps nothing of a call.
impl UnwindSafe for Algebra {}
impl RefUnwindSafe for Algebra {}

impl Algebra {
    pub(crate) fn single(&self) -> &dyn LinalgBackend<f32> {
        &*self.0
    }

    pub(crate) fn double(&self) -> &dyn LinalgBackend<f64> {
        &*self.0
    }

    pub(crate) fn mul<'a>(
        &self,
        a: impl Into<MatView<'a, f64>>,
        b: impl Into<MatView<'a, f64>>,
    ) -> Result<Matrix> {
        self.double().matmul(a.into(), b.into())
    }

    /// All eigenpairs of a matrix that is symmetric up to rounding. Backends read different
    /// triangles, so the two are averaged.
    pub(crate) fn eigen(&self, a: &Matrix) -> Result<Eigenpairs> {
        let symmetric =
            Matrix::from_fn(a.nrows(), a.ncols(), |i, j| 0.5 * (a[(i, j)] + a[(j, i)]))?;
        self.double().top_eigen(symmetric.view(), a.nrows())
    }

    /// The eigenvectors of a positive semidefinite `a`, one a row, each times `weight` of its
    /// eigenvalue. With `f64::sqrt` this is an F with FᵀF = a.
    pub(crate) fn factor(&self, a: &Matrix, weight: impl Fn(f64) -> f64) -> Result<Matrix> {
        let pairs = self.eigen(a)?;
        let mut factor = pairs.vectors().clone();
        for (row, &value) in factor.rows_mut().zip(pairs.values()) {
            let weight = weight(value.max(0.0));
            row.iter_mut().for_each(|entry| *entry *= weight);
        }
        Ok(factor)
    }

    /// (Λ⁻¹ + A)⁻¹ for a Gaussian prior of covariance Λ and evidence of precision A. Neither is
    /// inverted, since both are often singular and AΛ may reach 1e15.
    pub(crate) fn posterior_covariance(
        &self,
        prior: &Matrix,
        precision: &Matrix,
    ) -> Result<Matrix> {
        let root = self.factor(prior, f64::sqrt)?;
        let evidence = self.mul(&self.mul(&root, precision)?, root.transposed())?;
        let shrinkage = self.factor(&evidence, |e| (1.0 + e).sqrt().recip())?;
        let shrunk = self.mul(&shrinkage, &root)?;
        self.mul(shrunk.transposed(), &shrunk)
    }
}
