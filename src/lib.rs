//! Whitening and spherical Gaussian mixtures, corrected by random matrix theory.

pub mod backend;
#[path = "../backends/mod.rs"]
mod backends;
pub mod conformance;
mod error;
pub mod limits;
mod matrix;

pub use backend::{Backend, LinalgBackend};
pub use backends::*;
pub use error::{Error, Result};
pub use matrix::{MatView, Matrix, Scalar};
