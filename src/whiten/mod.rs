//! Whitening from the leading eigenpairs, corrected for the distortion of sampling.

mod apply;
mod background;
mod fitted;
mod fresh;
mod scaling;
mod screenot;
mod unit_variance;
mod whitener;
mod zca;

pub(crate) use apply::Setup;
pub(crate) use background::Background;
pub use fitted::FittedWhitener;
pub(crate) use fresh::{Fresh, fresh_spectrum};
pub(crate) use scaling::Scaling;
pub use whitener::Whitener;
