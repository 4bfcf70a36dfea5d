//! Mixtures: four estimators, and the model that they all give.
//!
//! [`moments`] has the paper's Algorithm 1 as a mixture, and its centred form. The default method
//! starts in [`select`], which tries the noise models in turn: [`isotropic`] fits the spherical
//! and the scaled one, [`checks`] may pass those over, and [`structured`] takes what is left.
//! [`em`] has the E-step and the loop of all of them, and [`density`] their families of components.

mod checks;
mod density;
mod distinct;
mod em;
mod estimate;
mod fitted;
mod gmm;
mod isotropic;
mod kmeans;
mod method;
mod moments;
mod select;
mod structured;

pub use checks::NoiseReason;
#[cfg(feature = "serde")]
pub(crate) use density::{Density, Family, Projection, SharedFactors, Students};
pub use fitted::{Candidate, FittedGmm};
pub use gmm::SphericalGmm;
pub use method::Method;
