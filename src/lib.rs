//! Whitening and spherical Gaussian mixtures for data with about as many columns as rows, or
//! more.
//!
//! There the sample covariance is distorted: ordinary whitening is biased, and EM overfits.
//! Random matrix theory predicts the distortion, and this crate undoes it.
//!
//! ```
//! use rmtwhiten::{MatView, SphericalGmm};
//! # let sample = rmtwhiten::simulate::Simulator::new(&[0.6, 0.4], 200).snr(20.0).sample(300)?;
//! # let values = sample.data().as_slice();
//!
//! let x = MatView::from_row_major(values, 300, 200)?;
//! let model = SphericalGmm::new(2).fit(x)?;
//! assert_eq!(model.labels().len(), 300);
//! for warning in model.warnings() {
//!     eprintln!("{warning}");
//! }
//! # Ok::<(), rmtwhiten::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | learn a mixture, and label rows | [`SphericalGmm`] |
//! | whiten | [`Whitener`] |
//! | see whether the data holds any structure | [`SpikeTest`] |
//! | predict what a sample can reveal | [`theory`] |
//! | make test data | [`simulate`] |
//! | work with third moments | [`tensor`] |
//! | fit rows that are spread over processes | [`distributed`] |
//!
//! Data is a [`MatView`] of `f32` or `f64` with a sample in each row, in any storage order, or
//! other [`Rows`]: sparse, or of integers. It is never copied.
//! Results are `f64`. N counts the rows, P the columns and K the components.
//!
//! # Backends
//!
//! Dense algebra runs on a [`LinalgBackend`]. The default is the first of `faer`, `lapack` and
//! `nalgebra` whose feature is on. Each builder's `backend` method takes another, or your own.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `faer` (default), `nalgebra` | that backend, and conversions from and to its matrices |
//! | `ndarray` | conversions from and to its arrays |
//! | `lapack` | the backend `Lapack`, on a provider that your program links |
//! | `openblas`, `intel-mkl`, `intel-mkl-threaded` | `lapack` with that provider; choose one |
//! | `serde` | `save` and `load` for fitted models |
//! | `mpi` | a communicator on the `mpi` crate |
//! | `cli` | the `rmtwhiten` program |
//!
//! The correction is that of "Whitening Spherical Gaussian Mixtures in the Large-Dimensional
//! Regime", by Boudjemaa, Kalle, Mai, Goulart and Févotte (arXiv 2509.17636).

#![cfg_attr(docsrs, feature(doc_cfg))]

mod algebra;
pub mod backend;
#[path = "../backends/mod.rs"]
mod backends;
pub mod conformance;
pub mod distributed;
mod eigen;
mod error;
mod kernels;
pub mod limits;
mod matrix;
mod mixture;
mod noise;
mod progress;
mod random;
#[cfg(feature = "serde")]
mod saved;
pub mod simulate;
mod spectrum;
mod subspace;
mod sweep;
pub mod tensor;
pub mod theory;
mod warning;
mod whiten;

pub use backend::{Backend, LinalgBackend};
#[cfg(feature = "faer")]
pub use backends::Faer;
#[cfg(feature = "lapack")]
pub use backends::Lapack;
#[cfg(feature = "_nalgebra")]
#[cfg_attr(docsrs, doc(cfg(feature = "nalgebra")))]
pub use backends::Nalgebra;
pub use eigen::Solver;
pub use error::{Error, Result};
pub use matrix::{CsrMatrix, CsrView, Element, MatView, Matrix, Scalar, SparseIndex};
pub use mixture::{Candidate, FittedGmm, Method, NoiseReason, SphericalGmm};
pub use noise::NoiseModel;
pub use progress::{Progress, Stage};
pub use spectrum::{Spectrum, SpikeTest};
pub use sweep::{Missing, Rows};
pub use warning::Warning;
pub use whiten::{FittedWhitener, Whitener};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/crate.md")]
struct FrontPage;
