//! The faer backend.

mod convert;
mod sparse;

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::traits::RealField;
use faer::{Accum, MatMut, MatRef, Par};

use super::leading::{SMALLEST_SIDE, Solver};
use super::shared::{Svd, finite_product, mirror_upper, normalized, pseudoinverse, restore_scale};
use crate::backend::{Eigenpairs, LinalgBackend, check_eigen, check_matmul, pool};
use crate::error::{Error, Result};
use crate::matrix::{MatView, Matrix, Scalar};

/// Multiply-adds below which waking other threads costs more than it saves.
const PARALLEL_WORK: usize = 1 << 24;

/// For more than one pair in this many, faer's full decomposition is the faster.
const FEW_PAIRS: usize = 5;

/// The pure Rust backend on [faer](https://docs.rs/faer), and the default. Needs the feature
/// `faer`.
///
/// Asked for a few eigenpairs of a large matrix, it computes only those, checks them, and falls
/// back on a full decomposition if they are wrong.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Faer;

// Written out for each precision so that faer's solvers are compiled here, once.
macro_rules! implement {
    ($T:ty) => {
        impl LinalgBackend<$T> for Faer {
            fn matmul(&self, a: MatView<'_, $T>, b: MatView<'_, $T>) -> Result<Matrix<$T>> {
                matmul(a, b)
            }
            fn top_eigen(&self, a: MatView<'_, $T>, k: usize) -> Result<Eigenpairs<$T>> {
                top_eigen(a, k)
            }
            fn pseudoinverse(&self, a: MatView<'_, $T>, cutoff: f64) -> Result<Matrix<$T>> {
                pseudoinverse(a, cutoff, decompose, matmul)
            }
            fn gram(&self, a: MatView<'_, $T>) -> Result<Matrix<$T>> {
                gram(a)
            }
            fn eigenvalues(&self, a: MatView<'_, $T>) -> Result<Vec<$T>> {
                check_eigen(a, 0)?;
                if a.nrows() >= SMALLEST_SIDE {
                    return Solver::for_side(add_product, a.nrows()).values(a);
                }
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
    match pool::available() {
        1 => Par::Seq,
        threads => Par::rayon(threads),
    }
}

/// Runs `work`, which passes `par` to faer. Sequential work must not start a pool.
fn run<R: Send>(par: Par, work: impl FnOnce() -> R + Send) -> R {
    match par {
        Par::Seq => work(),
        _ => pool::inside_pool(work),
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
        let a = MatRef::from(a);
        let b = MatRef::from(b);
        let one = <T as Scalar>::from_f64(1.0);
        let out = writable(&mut product);
        run(par, || {
            faer::linalg::matmul::matmul(out, Accum::Replace, a, b, one, par)
        });
    }
    finite_product(product)
}

fn gram<T: Scalar + RealField>(a: MatView<'_, T>) -> Result<Matrix<T>> {
    let side = a.ncols();
    let mut product = Matrix::zeros(side, side)?;
    if !a.is_empty() {
        let par = parallelism(side, side, a.nrows());
        run(par, || {
            triangular::matmul(
                writable(&mut product).transpose_mut(),
                BlockStructure::TriangularLower,
                Accum::Replace,
                MatRef::from(a.transpose()),
                BlockStructure::Rectangular,
                MatRef::from(a),
                BlockStructure::Rectangular,
                <T as Scalar>::from_f64(1.0),
                par,
            )
        });
    }
    mirror_upper(&mut product);
    finite_product(product)
}

fn add_product(a: MatView<'_, f64>, b: MatView<'_, f64>, sums: &mut [f64], stride: usize) {
    let sums = MatMut::from_column_major_slice_with_stride_mut(sums, b.ncols(), a.nrows(), stride);
    let left = MatRef::from(b.transpose());
    let right = MatRef::from(a.transpose());
    faer::linalg::matmul::matmul(sums, Accum::Add, left, right, 1.0, Par::Seq);
}

fn top_eigen<T: Scalar + RealField>(a: MatView<'_, T>, k: usize) -> Result<Eigenpairs<T>> {
    check_eigen(a, k)?;
    let side = a.nrows();
    if side >= SMALLEST_SIDE
        && k <= side / FEW_PAIRS
        && let Some(pairs) = Solver::for_side(add_product, side).pairs(a, k)?
    {
        return Ok(pairs);
    }
    let mut vectors = Matrix::zeros(side, side)?;
    let values = eigen(a, Some(&mut vectors))?;
    Eigenpairs::select(&values, vectors.view(), k)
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
    let wanted = match vectors {
        Some(_) => ComputeEigenvectors::Yes,
        None => ComputeEigenvectors::No,
    };
    let request = evd::self_adjoint_evd_scratch::<T>(side, wanted, par, Default::default());
    let mut memory = scratch(request, a)?;
    let stack = MemStack::new(&mut memory);
    run(par, || {
        evd::self_adjoint_evd(
            unit.view().transpose().into(),
            DiagMut::from_slice_mut(&mut values),
            vectors.map(|v| writable(v).transpose_mut()),
            par,
            stack,
            Default::default(),
        )
    })
    .map_err(|_| Error::backend("faer's eigensolver did not converge"))?;
    restore_scale(&mut values, scale)?;
    Ok(values)
}

fn decompose<T: Scalar + RealField>(a: Matrix<T>) -> Result<Svd<T>> {
    let (m, n) = (a.nrows(), a.ncols());
    let rank = m.min(n);
    let mut left = Matrix::zeros(rank, m)?;
    let mut right = Matrix::zeros(rank, n)?;
    let mut singular = vec![T::default(); rank];
    let thin = ComputeSvdVectors::Thin;
    let par = parallelism(m, n, rank / 8);
    let request = svd::svd_scratch::<T>(m, n, thin, thin, par, Default::default());
    let mut memory = scratch(request, a.view())?;
    let stack = MemStack::new(&mut memory);
    run(par, || {
        svd::svd(
            a.view().into(),
            DiagMut::from_slice_mut(&mut singular),
            Some(writable(&mut left).transpose_mut()),
            Some(writable(&mut right).transpose_mut()),
            par,
            stack,
            Default::default(),
        )
    })
    .map_err(|_| Error::backend("faer's singular value decomposition did not converge"))?;
    Ok(Svd {
        left,
        singular,
        right,
    })
}
