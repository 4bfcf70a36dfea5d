//! The faer backend.

mod convert;

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::traits::RealField;
use faer::{Accum, MatMut, MatRef, Par};

use super::shared::{Svd, finite_product, mirror_upper, normalized, restore_scale};
use crate::backend::{
    Eigenpairs, LinalgBackend, check_eigen, check_matmul, check_pseudoinverse, threads,
};
use crate::error::{Error, Result};
use crate::matrix::{MatView, Matrix, Scalar};

/// Multiply-adds below which waking other threads costs more than it saves.
const PARALLEL_WORK: usize = 1 << 24;

/// The pure Rust backend on [faer](https://docs.rs/faer), and the default. Needs the feature
/// `faer`.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Faer;

// Written out for each precision so that faer's solvers are compiled here, once.
macro_rules! implement {
    ($scalar:ty) => {
        impl LinalgBackend<$scalar> for Faer {
            fn matmul(
                &self,
                a: MatView<'_, $scalar>,
                b: MatView<'_, $scalar>,
            ) -> Result<Matrix<$scalar>> {
                matmul(a, b)
            }
            fn top_eigen(&self, a: MatView<'_, $scalar>, k: usize) -> Result<Eigenpairs<$scalar>> {
                check_eigen(a, k)?;
                let mut vectors = Matrix::zeros(a.nrows(), a.nrows())?;
                let values = eigen(a, Some(&mut vectors))?;
                Eigenpairs::select(&values, vectors.view(), k)
            }
            fn pseudoinverse(
                &self,
                a: MatView<'_, $scalar>,
                cutoff: f64,
            ) -> Result<Matrix<$scalar>> {
                pseudoinverse(a, cutoff)
            }
            fn gram(&self, a: MatView<'_, $scalar>) -> Result<Matrix<$scalar>> {
                gram(a)
            }
            fn eigenvalues(&self, a: MatView<'_, $scalar>) -> Result<Vec<$scalar>> {
                check_eigen(a, 0)?;
                Ok(eigen(a, None)?.into_iter().rev().collect())
            }
        }
    };
}

implement!(f32);
implement!(f64);

fn parallelism(m: usize, n: usize, p: usize) -> Par {
    if m.saturating_mul(n).saturating_mul(p) < PARALLEL_WORK {
        return Par::Seq;
    }
    match threads::available() {
        1 => Par::Seq,
        threads => Par::rayon(threads),
    }
}

fn writable<T: Scalar>(m: &mut Matrix<T>) -> MatMut<'_, T> {
    let (nrows, ncols) = (m.nrows(), m.ncols());
    MatMut::from_row_major_slice_mut(m.as_mut_slice(), nrows, ncols)
}

fn scratch<T: Scalar>(request: StackReq, a: MatView<'_, T>) -> Result<MemBuffer> {
    MemBuffer::try_new(request).map_err(|_| Error::OutOfMemory {
        rows: a.nrows(),
        columns: a.ncols(),
    })
}

fn matmul<T: Scalar + RealField>(a: MatView<'_, T>, b: MatView<'_, T>) -> Result<Matrix<T>> {
    check_matmul(a, b)?;
    let mut product = Matrix::zeros(a.nrows(), b.ncols())?;
    if !a.is_empty() && !b.is_empty() {
        let par = parallelism(a.nrows(), a.ncols(), b.ncols());
        let (a, b, one) = (
            MatRef::from(a),
            MatRef::from(b),
            <T as Scalar>::from_f64(1.0),
        );
        faer::linalg::matmul::matmul(writable(&mut product), Accum::Replace, a, b, one, par);
    }
    finite_product(product)
}

fn gram<T: Scalar + RealField>(a: MatView<'_, T>) -> Result<Matrix<T>> {
    let side = a.ncols();
    let mut product = Matrix::zeros(side, side)?;
    if !a.is_empty() {
        triangular::matmul(
            writable(&mut product).transpose_mut(),
            BlockStructure::TriangularLower,
            Accum::Replace,
            MatRef::from(a.transpose()),
            BlockStructure::Rectangular,
            MatRef::from(a),
            BlockStructure::Rectangular,
            <T as Scalar>::from_f64(1.0),
            parallelism(side, side, a.nrows()),
        );
    }
    mirror_upper(&mut product);
    finite_product(product)
}

/// Eigenvalues, smallest first; and their vectors, one a row, if there is room for them.
fn eigen<T: Scalar + RealField>(
    a: MatView<'_, T>,
    vectors: Option<&mut Matrix<T>>,
) -> Result<Vec<T>> {
    let side = a.nrows();
    let mut values = vec![T::default(); side];
    if side == 0 {
        return Ok(values);
    }
    let (unit, scale) = normalized(a)?;
    let par = parallelism(side, side, side / 8);
    let wanted = if vectors.is_some() {
        ComputeEigenvectors::Yes
    } else {
        ComputeEigenvectors::No
    };
    let mut memory = scratch(
        evd::self_adjoint_evd_scratch::<T>(side, wanted, par, Default::default()),
        a,
    )?;
    evd::self_adjoint_evd(
        unit.view().transpose().into(),
        DiagMut::from_slice_mut(&mut values),
        vectors.map(|v| writable(v).transpose_mut()),
        par,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .map_err(|_| Error::backend("faer's eigensolver did not converge"))?;
    restore_scale(&mut values, scale)?;
    Ok(values)
}

fn pseudoinverse<T: Scalar + RealField>(a: MatView<'_, T>, cutoff: f64) -> Result<Matrix<T>> {
    check_pseudoinverse(a, cutoff)?;
    let (m, n) = (a.nrows(), a.ncols());
    if a.is_empty() {
        return Matrix::zeros(n, m);
    }
    let rank = m.min(n);
    let (unit, scale) = normalized(a)?;
    let (mut left, mut right) = (Matrix::zeros(rank, m)?, Matrix::zeros(rank, n)?);
    let mut singular = vec![T::default(); rank];
    let (thin, par) = (ComputeSvdVectors::Thin, parallelism(m, n, rank / 8));
    let mut memory = scratch(
        svd::svd_scratch::<T>(m, n, thin, thin, par, Default::default()),
        a,
    )?;
    svd::svd(
        unit.view().into(),
        DiagMut::from_slice_mut(&mut singular),
        Some(writable(&mut left).transpose_mut()),
        Some(writable(&mut right).transpose_mut()),
        par,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .map_err(|_| Error::backend("faer's singular value decomposition did not converge"))?;
    let svd = Svd {
        left,
        singular,
        right,
    };
    svd.pseudoinverse(scale, cutoff, matmul)
}
