//! The BLAS and LAPACK backend.

mod decompose;
mod ffi;
mod product;
mod provider;
mod verify;
mod workspace;

use self::provider::Permit;
use crate::backend::{Eigenpairs, LinalgBackend, Sweeps};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

/// From a line of scores this long, OpenBLAS is level with the kernels or ahead: their one read of
/// the data for two products no longer counts. `benches/speed.rs` measures it.
const WIDE_BYTES: usize = 2048;

/// The backend on BLAS and LAPACK. Needs the feature `lapack`, and is the default when `faer`
/// is off.
///
/// It computes only the eigenpairs that are asked for, checks them, and falls back on a full
/// decomposition if they are wrong. It multiplies row-major and column-major views where they
/// lie, padded or not.
///
/// | feature | provider | default [`Sweeps`] |
/// |---|---|---|
/// | `openblas` | the system's OpenBLAS | `Fused` |
/// | `intel-mkl` | MKL, static and sequential | `Fused` |
/// | `intel-mkl-threaded` | MKL, static, on OpenMP threads | `Fused` |
/// | `lapack` alone | whichever the host program links | `FusedSerial` |
///
/// By default the provider also gets the products with 256 `f64` or 512 `f32` vectors and more,
/// Gram matrices included, where it has threads of its own or the fit has only one. With the MKL
/// features that holds only on Intel's processors.
///
/// Turn on at most one provider: two do not compile together.
///
/// The backend starts no threads and leaves the provider's thread count as it is. Any number of
/// threads may call it, provided the library was built thread-safe, as MKL and the usual
/// OpenBLAS packages are.
///
/// # Errors
/// Beyond those of [`LinalgBackend`], every operation fails with
/// [`Error::Backend`](crate::Error::Backend) if the provider uses 64-bit integers (ILP64), and
/// with [`Error::LimitExceeded`](crate::Error::LimitExceeded) if a size is too large for 32-bit
/// ones: a side past 2³¹ − 1, or more than 2³⁰ entries in a pseudoinverse.
#[derive(Clone, Copy, Debug)]
pub struct Lapack {
    sweeps: Sweeps,
    takes_wide_products: bool,
}

impl Default for Lapack {
    fn default() -> Self {
        let is_mkl = cfg!(any(feature = "intel-mkl", feature = "intel-mkl-threaded"));
        // A host that links its own provider has its own plan for the cores.
        let sweeps = if is_mkl || cfg!(feature = "openblas") {
            Sweeps::Fused
        } else {
            Sweeps::FusedSerial
        };
        Self {
            sweeps,
            // Elsewhere MKL runs code that is slower than the kernels at every width.
            takes_wide_products: !is_mkl || provider::is_on_intel(),
        }
    }
}

impl Lapack {
    /// Chooses who does the passes over the data, wide products included. The default is
    /// [`Sweeps::Fused`] when a provider feature is on, and [`Sweeps::FusedSerial`] with `lapack`
    /// alone.
    #[must_use]
    pub fn with_sweeps(self, sweeps: Sweeps) -> Self {
        Self {
            sweeps,
            takes_wide_products: false,
        }
    }
}

// Written out for each precision so that the private trait of routines is in no public bound.
macro_rules! implement {
    ($T:ty) => {
        impl LinalgBackend<$T> for Lapack {
            fn matmul(&self, a: MatView<'_, $T>, b: MatView<'_, $T>) -> Result<Matrix<$T>> {
                product::matmul(&Permit::acquire()?, a, b)
            }
            fn top_eigen(&self, a: MatView<'_, $T>, k: usize) -> Result<Eigenpairs<$T>> {
                decompose::top_eigen(&Permit::acquire()?, a, k)
            }
            fn pseudoinverse(&self, a: MatView<'_, $T>, cutoff: f64) -> Result<Matrix<$T>> {
                decompose::pseudoinverse(&Permit::acquire()?, a, cutoff)
            }
            fn gram(&self, a: MatView<'_, $T>) -> Result<Matrix<$T>> {
                product::gram(&Permit::acquire()?, a)
            }
            fn eigenvalues(&self, a: MatView<'_, $T>) -> Result<Vec<$T>> {
                decompose::eigenvalues(&Permit::acquire()?, a)
            }
            fn sweeps(&self) -> Sweeps {
                self.sweeps
            }
            fn takes_product(&self, width: usize, threads: usize) -> bool {
                let has_threads = cfg!(any(feature = "openblas", feature = "intel-mkl-threaded"));
                self.takes_wide_products
                    && (has_threads || threads == 1)
                    && width >= WIDE_BYTES / size_of::<$T>()
            }
        }
    };
}

implement!(f32);
implement!(f64);
