//! The leading eigenpairs of a covariance: by [`lanczos`], or by the [`dense`] route. [`solve`] makes
//! the one choice between them, by their [`costs`].

mod costs;
mod covariance;
mod dense;
mod lanczos;
mod leading;
mod solve;

pub(crate) use costs::Costs;
pub(crate) use covariance::{Covariance, GivenCovariance};
pub(crate) use lanczos::{Outcome, Ritz, Verdict};
pub(crate) use leading::{Budget, Leading, Unscored};
pub use solve::Solver;
pub(crate) use solve::{Goal, solve};
