//! Mixtures: four estimators, and the model that they all give.
//!
//! [`moments`] has the paper's Algorithm 1 as a mixture, and its centred form. The default method
//! starts in [`select`], which tries the noise models in turn: [`isotropic`] fits the spherical
//! and the scaled one, [`checks`] may pass those over, and [`structured`] takes what is left.
//! The [`screen`] spares those attempts where a small sample shows that they would fail.
//! [`em`] has the E-step and the driver of EM, [`split_merge`] the loop of splits and merges, and
//! [`density`] the laws of the components. [`known`] holds any rows whose class the user gave.

mod assembly;
mod candidate;
mod checks;
mod density;
mod discriminants;
mod em;
mod estimate;
mod fitted;
mod gmm;
mod isotropic;
mod known;
mod method;
mod moments;
mod noise_fit;
mod novelty;
mod restore;
mod screen;
mod select;
mod split_merge;
mod structured;
#[cfg(test)]
mod tests;

pub use candidate::Candidate;
pub use checks::NoiseReason;
#[cfg(feature = "serde")]
pub(crate) use density::{
    Density, NoiseLaw, Projection, SharedFactors, StructuredLaw, Students, UnfactoredLaw,
};
#[cfg(feature = "serde")]
pub(crate) use em::likeliest;
pub use fitted::FittedGmm;
pub use gmm::SphericalGmm;
pub use method::Method;
#[cfg(feature = "serde")]
pub(crate) use novelty::{Novelty, Tests};
