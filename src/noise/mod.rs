//! Noise that differs by row and column: its scales, and the tests that call for them.

mod indicators;
mod residual;
mod rows;
mod scales;
mod stated;

pub(crate) use indicators::indicator_warning;

pub(crate) use rows::{outlier_level, outlier_warning, spherical_outlier_level};
pub(crate) use scales::{STRICT_LEVEL, Scaler};
