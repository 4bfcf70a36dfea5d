//! Spherical Gaussian mixtures: four estimators, and the model that they all give.

mod bayes;
mod belief;
mod clusters;
mod distinct;
mod em;
mod estimate;
mod fitted;
mod gmm;
mod learn_gmm;
mod message_passing;
mod method;
mod moments;
mod seeding;

pub use fitted::FittedGmm;
pub use gmm::SphericalGmm;
pub use method::Method;
