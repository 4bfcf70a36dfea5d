//! What random matrix theory predicts, from numbers alone.
//!
//! Throughout, the *ratio* c is the number of columns over the number of rows (less one, if the
//! data is centred), and σ² is the noise variance of each column.
//!
//! The paper's Theorem 1 is [`Spike`], its corrected Φ is [`Spike::corrected_gain`], and its
//! Lemma 1 is [`Signal::residual_alignment`].
//!
//! ```
//! use rmtwhiten::theory::{MarchenkoPastur, Spike};
//!
//! // With as many columns as rows, noise of variance 1 has eigenvalues up to 4.
//! assert_eq!(MarchenkoPastur::new(1.0, 1.0)?.upper_edge(), 4.0);
//! // An eigenvalue of 4.5 stands for a signal of variance 2, of whose direction it catches half.
//! let spike = Spike::from_eigenvalue(4.5, 1.0, 1.0)?;
//! assert_eq!((spike.strength(), spike.overlap()), (2.0, 0.5));
//! # Ok::<(), rmtwhiten::Error>(())
//! ```

mod bulk;
mod marchenko_pastur;
mod signal;
mod spike;
mod state_evolution;
mod student;
mod tracy_widom;

pub(crate) use bulk::Bulk;
pub use marchenko_pastur::MarchenkoPastur;
pub(crate) use marchenko_pastur::upper_edge;
pub use signal::Signal;
pub(crate) use signal::{equiangular_means, normalized_weights};
pub use spike::Spike;
pub use state_evolution::BayesLimit;
pub(crate) use student::Student;
pub(crate) use tracy_widom::upper_quantile;
