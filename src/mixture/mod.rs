//! Mixtures: four estimators, and the model that they all give.

mod bayes;
mod belief;
mod candidate;
mod classifier;
mod clusters;
mod density;
mod distinct;
mod em;
mod estimate;
mod fitted;
mod gmm;
mod independent;
mod learn_gmm;
mod levels;
mod message_passing;
mod method;
mod moments;
mod reseat;
mod search;
mod seeding;
mod structured;

pub use candidate::Candidate;
pub use fitted::FittedGmm;
pub use gmm::SphericalGmm;
pub use method::Method;
#[cfg(feature = "serde")]
pub(crate) use {
    density::{Density, Subshapes},
    structured::Shapes,
};
