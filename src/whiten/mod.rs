//! Whitening from the leading eigenpairs, corrected for the distortion of sampling.

mod apply;
mod fitted;
mod fresh;
mod low_rank;
mod scaling;
mod screenot;
mod unit_variance;
mod whitener;
mod zca;

pub(crate) use apply::Setup;
pub use fitted::FittedWhitener;
pub(crate) use fresh::{FreshVariances, fresh_spectrum};
pub(crate) use low_rank::LowRankCovariance;
pub(crate) use scaling::Scaling;
pub use whitener::Whitener;
