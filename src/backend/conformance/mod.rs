//! The suite that every backend must pass.

mod dense;
mod eigen;
mod failure;
mod layout;
mod products;
mod pseudoinverse;
mod refusals;
mod trial;

pub use failure::Failure;

use self::layout::Layout;
use self::trial::{Outcome, Subject};
use super::{Backend, LinalgBackend};
use crate::matrix::Scalar;

/// Runs every operation of `backend` on hard inputs, in `f64` and `f32`, stored by rows, by
/// columns, padded, strided and reversed.
///
/// | operation | must hold |
/// |---|---|
/// | `matmul`, `gram` | each entry matches a plain sum |
/// | `top_eigen` | small residuals, orthonormal vectors, the `k` algebraically largest values in descending order, and the sign rule of [`Eigenpairs`](crate::backend::Eigenpairs) |
/// | `eigenvalues` | the values of `top_eigen` |
/// | `pseudoinverse` | the four Moore–Penrose conditions, at the rank that the cut-off leaves |
/// | all | empty input is accepted; a bad shape, a bad parameter, non-finite input and a result that overflows are errors |
///
/// Results are judged by plain loops in `f64`. Each tolerance is relative, and a small multiple
/// of the precision times the matrix's side (and its condition number, for a pseudoinverse).
/// The inputs are the same on every run, which takes a few seconds in an optimised build.
///
/// # Errors
/// The first [`Failure`]. A panic in the backend is caught and counts as one; a backend that
/// hangs will hang the suite.
pub fn check(backend: &dyn Backend) -> Result<(), Failure> {
    check_precision::<f64>(backend)?;
    check_precision::<f32>(backend)
}

fn check_precision<T: Scalar>(backend: &dyn LinalgBackend<T>) -> Outcome {
    let suites = [
        products::check,
        refusals::check,
        pseudoinverse::check,
        eigen::check,
    ];
    for suite in suites {
        for layout in Layout::ALL {
            suite(Subject { backend, layout })?;
        }
    }
    let layout = Layout::ALL[0];
    eigen::check_partial(Subject { backend, layout })
}
