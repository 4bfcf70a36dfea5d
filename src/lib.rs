//! Whitening and spherical Gaussian mixtures, corrected by random matrix theory.

mod algebra;
pub mod backend;
#[path = "../backends/mod.rs"]
mod backends;
pub mod conformance;
pub mod distributed;
mod error;
mod kernels;
pub mod limits;
mod matrix;
mod progress;
mod random;
mod spectrum;
mod sweep;

pub use backend::{Backend, LinalgBackend};
pub use backends::*;
pub use error::{Error, Result};
pub use matrix::{MatView, Matrix, Scalar};
