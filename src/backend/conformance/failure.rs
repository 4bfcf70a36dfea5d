//! The report of a case that a backend got wrong.

use std::fmt;

/// The first case of [`check`](super::check) that a backend got wrong.
///
/// The texts are for people to read, and a later release may add cases or reword them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// The method of [`LinalgBackend`](crate::LinalgBackend), such as `"top_eigen"`.
    pub operation: &'static str,
    /// The input, such as `"ones, 3×5"`.
    pub case: String,
    /// `"f32"` or `"f64"`.
    pub precision: &'static str,
    /// How the input lay in memory, such as `"column-major"`.
    pub layout: &'static str,
    /// What did not hold.
    pub problem: String,
    /// The relative error, if the problem is that it passed its tolerance. It is infinite for a
    /// result that is not finite.
    pub residual: Option<f64>,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} failed on {} ({}, {}): {}",
            self.operation, self.case, self.precision, self.layout, self.problem
        )?;
        match self.residual {
            Some(residual) => write!(f, "; the residual is {residual:.1e}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Failure {}
