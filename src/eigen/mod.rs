//! Leading eigenpairs of a covariance: dense, or by block Lanczos.

mod basis;
mod cost;
mod covariance;
mod gram;
mod lanczos;

pub(crate) use basis::Basis;
pub(crate) use cost::Costs;
pub(crate) use covariance::{Covariance, GivenCovariance};
pub(crate) use lanczos::{Outcome, Ritz, Verdict, block_lanczos};

/// The route to the leading eigenpairs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Solver {
    /// Whichever is likely to be quicker. [`Lanczos`](Self::Lanczos) gives way to
    /// [`Dense`](Self::Dense) once it has done as much work as that needs.
    #[default]
    Auto,
    /// Forms the smaller Gram matrix, N×N or P×P, and gives it to the backend. A distributed
    /// fit always forms the P×P one.
    Dense,
    /// Block Lanczos over sweeps of the data, in O((N + P)·K) memory.
    Lanczos,
}
