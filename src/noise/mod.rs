//! Noise that differs by row and column: its scales, and the tests that call for them.

mod indicators;
mod leading;
mod model;
mod rows;
mod scales;
mod stated;

pub(crate) use indicators::indicator_warning;
pub(crate) use leading::Leading;
pub use model::NoiseModel;
pub(crate) use rows::{outlier_level, outlier_warning, spherical_outlier_level, unequal_rows};
pub(crate) use scales::{STRICT_LEVEL, Scaler};
