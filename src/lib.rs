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
//! Results are `f64`. N counts the rows, P the columns and K the components. *Fresh* rows are rows
//! that took no part in the fit, and a *spike* is an eigenvalue that stands out from the noise.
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
//! | `sprs` | conversions from its sparse matrices |
//! | `half` | data in the `half` crate's `f16` |
//! | `lapack` | the backend `Lapack`, on a provider that your program links |
//! | `openblas`, `intel-mkl`, `intel-mkl-threaded` | `lapack` with that provider; choose one |
//! | `serde` | `save` and `load` for fitted models |
//! | `mpi` | a communicator on the `mpi` crate |
//! | `cli` | the `rmtwhiten` program |
//!
//! The correction is that of "Whitening Spherical Gaussian Mixtures in the Large-Dimensional
//! Regime", by Boudjemaa, Kalle, Mai, Goulart and Févotte (arXiv 2509.17636).

#![cfg_attr(docsrs, feature(doc_cfg))]

// In the order of their layers: each imports only from those before it.
mod error;
pub mod labels;
pub mod limits;
mod progress;
mod random;
mod warning;

mod matrix;

pub mod backend;
mod compute;

#[path = "../backends/mod.rs"]
mod backends;

mod rows;
mod working;

mod eigen;

mod prepare;
mod settings;

mod paper;

mod noise;
mod spectrum;
mod summary;
mod whiten;

mod mixture;

mod saved;

pub mod conformance {
    //! A test suite for any [`Backend`](crate::Backend), the same one that the crate's own backends pass.
    //!
    //! ```no_run
    //! # fn test(my_backend: impl rmtwhiten::Backend) -> Result<(), rmtwhiten::conformance::Failure> {
    //! rmtwhiten::conformance::check(&my_backend)?;
    //! # Ok(())
    //! # }
    //! ```

    pub use crate::backend::conformance::{Failure, check};
}

pub use backend::{Backend, LinalgBackend};
#[cfg(feature = "faer")]
pub use backends::Faer;
#[cfg(feature = "lapack")]
pub use backends::Lapack;
#[cfg(feature = "_nalgebra")]
#[cfg_attr(docsrs, doc(cfg(feature = "nalgebra")))]
pub use backends::Nalgebra;
#[doc(inline)]
pub use compute::distributed;
pub use eigen::Solver;
pub use error::{Error, Result};
pub use matrix::{CsrMatrix, CsrView, Element, MatView, Matrix, Scalar, SparseIndex};
pub use mixture::{Candidate, FittedGmm, Method, NoiseReason, SphericalGmm};
#[doc(inline)]
pub use paper::{simulate, tensor, theory};
pub use progress::{Progress, Stage};
pub use rows::{Batches, Missing, Rows};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use saved::Replacement;
pub use settings::{Builder, NoiseModel};
pub use spectrum::{Spectrum, SpikeTest};
pub use summary::FittedModel;
pub use warning::Warning;
pub use whiten::{Accumulator, FittedWhitener, Whitener};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/crate.md")]
struct FrontPage;
