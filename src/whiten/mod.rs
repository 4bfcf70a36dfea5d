//! Whitening from the leading eigenpairs, corrected for the distortion of sampling.

// First, so that its documentation opens with `new` and `fit`.
mod whitener;

mod accumulator;
mod apply;
mod chunks;
mod dependence;
mod directions;
mod fit;
mod fitted;
mod folds;
mod fresh;
mod low_rank;
mod outliers;
mod scaling;
mod signal;
mod unit_variance;
mod zca;

pub use accumulator::Accumulator;
pub(crate) use accumulator::Kept;
pub(crate) use apply::Setup;
pub use fitted::FittedWhitener;
pub(crate) use fresh::{Probes, ScoredRows, fresh_spectrum};
pub(crate) use low_rank::LowRankCovariance;
pub(crate) use scaling::Scaling;
pub use whitener::Whitener;
