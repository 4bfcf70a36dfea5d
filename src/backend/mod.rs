//! The linear algebra that the estimators stand on, and what it takes to bring your own.
//!
//! A backend is three kernels: [`matmul`](LinalgBackend::matmul),
//! [`top_eigen`](LinalgBackend::top_eigen) and [`pseudoinverse`](LinalgBackend::pseudoinverse).
//! Implement them for `f32` and `f64`, check the arguments with the `check_` functions here, and
//! pass the type to a builder's `backend` method.

pub(crate) mod algebra;
mod checks;
pub(crate) mod conformance;
mod eigenpairs;
pub(crate) mod fork;
pub(crate) mod pool;

pub use checks::{check_eigen, check_matmul, check_pseudoinverse};
pub use eigenpairs::Eigenpairs;
pub use pool::with_private_pool;

use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};

/// Dense linear algebra in one precision.
///
/// Arguments may have any strides, and may be empty. A bad argument is an error, never a panic
/// or a hang.
pub trait LinalgBackend<T: Scalar>: Send + Sync {
    /// The product of `a` (m×n) and `b` (n×p), m×p.
    ///
    /// # Errors
    /// Those of [`check_matmul`]; [`Error::NonFinite`](crate::Error::NonFinite) if an entry of
    /// the product is not finite.
    fn matmul(&self, a: MatView<'_, T>, b: MatView<'_, T>) -> Result<Matrix<T>>;

    /// The `k` algebraically largest eigenpairs of the symmetric matrix `a`. Both triangles
    /// must be filled in; a backend may read either.
    ///
    /// # Errors
    /// Those of [`check_eigen`]; [`Error::Backend`](crate::Error::Backend) if the solver fails.
    fn top_eigen(&self, a: MatView<'_, T>, k: usize) -> Result<Eigenpairs<T>>;

    /// The Moore–Penrose inverse of `a` (m×n), n×m. Singular values up to `cutoff` times the
    /// largest count as zero.
    ///
    /// # Errors
    /// Those of [`check_pseudoinverse`]; [`Error::Backend`](crate::Error::Backend) if the
    /// solver fails.
    fn pseudoinverse(&self, a: MatView<'_, T>, cutoff: f64) -> Result<Matrix<T>>;

    /// `aᵀa`, with both triangles filled in. Override it to compute only one.
    ///
    /// # Errors
    /// As for [`matmul`](Self::matmul).
    fn gram(&self, a: MatView<'_, T>) -> Result<Matrix<T>> {
        self.matmul(a.transpose(), a)
    }

    /// All eigenvalues of the symmetric matrix `a`, largest first. Override it to skip the
    /// vectors.
    ///
    /// # Errors
    /// As for [`top_eigen`](Self::top_eigen).
    fn eigenvalues(&self, a: MatView<'_, T>) -> Result<Vec<T>> {
        Ok(self.top_eigen(a, a.nrows())?.values().to_vec())
    }

    /// Who multiplies the data by thin blocks of vectors. The default is [`Sweeps::Fused`].
    fn sweeps(&self) -> Sweeps {
        Sweeps::Fused
    }

    /// Whether [`matmul`](Self::matmul) and [`gram`](Self::gram), on the calling thread, are
    /// quicker than this crate's kernels on `threads` threads at multiplying the data by `width`
    /// vectors. They then get that product, whatever [`sweeps`](Self::sweeps) says. The width of a
    /// Gram matrix is its side. The default is never.
    fn takes_product(&self, width: usize, threads: usize) -> bool {
        let _ = (width, threads);
        false
    }
}

/// A backend for both precisions, which is what the builders take.
///
/// Every type that implements [`LinalgBackend`] for `f32` and `f64` has it.
pub trait Backend: LinalgBackend<f32> + LinalgBackend<f64> {}

impl<B: LinalgBackend<f32> + LinalgBackend<f64> + ?Sized> Backend for B {}

/// Who does the passes over the data, where a fit spends most of its time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sweeps {
    /// This crate's SIMD kernels, on rayon's threads. They read the data once for two products,
    /// which a general `matmul` cannot.
    #[default]
    Fused,
    /// The backend's [`matmul`](LinalgBackend::matmul), on large panels. The fit stays on the
    /// calling thread and starts no other, so threading is the backend's alone.
    Delegated,
    /// The kernels of [`Fused`](Self::Fused), on the calling thread. The fit starts no other
    /// unless the builder's `threads` is set to 2 or more.
    FusedSerial,
}

/// Lets a backend chosen at run time, such as a `Box<dyn Backend>`, be passed on.
macro_rules! forward_through {
    ($pointer:ty) => {
        impl<T: Scalar, B: LinalgBackend<T> + ?Sized> LinalgBackend<T> for $pointer {
            fn matmul(&self, a: MatView<'_, T>, b: MatView<'_, T>) -> Result<Matrix<T>> {
                B::matmul(self, a, b)
            }
            fn top_eigen(&self, a: MatView<'_, T>, k: usize) -> Result<Eigenpairs<T>> {
                B::top_eigen(self, a, k)
            }
            fn pseudoinverse(&self, a: MatView<'_, T>, cutoff: f64) -> Result<Matrix<T>> {
                B::pseudoinverse(self, a, cutoff)
            }
            fn gram(&self, a: MatView<'_, T>) -> Result<Matrix<T>> {
                B::gram(self, a)
            }
            fn eigenvalues(&self, a: MatView<'_, T>) -> Result<Vec<T>> {
                B::eigenvalues(self, a)
            }
            fn sweeps(&self) -> Sweeps {
                B::sweeps(self)
            }
            fn takes_product(&self, width: usize, threads: usize) -> bool {
                B::takes_product(self, width, threads)
            }
        }
    };
}

forward_through!(Box<B>);
forward_through!(std::sync::Arc<B>);
