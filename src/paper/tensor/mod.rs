//! Symmetric third moments, and their decomposition into orthogonal parts.
//!
//! After whitening, the third moment of a mixture is Σ tₖ·vₖ⊗vₖ⊗vₖ with orthonormal vₖ. The
//! weights are then tₖ⁻², and the whitened means tₖ·vₖ.
//!
//! ```
//! use rmtwhiten::tensor::{Decomposer, ThirdMoment};
//! use rmtwhiten::{Whitener, simulate::Simulator};
//!
//! let sample = Simulator::new(&[0.7, 0.3], 100).snr(10.0).sample(4000)?;
//! let whitener = Whitener::new(2).fit(sample.data())?;
//! let moment = ThirdMoment::estimate(whitener.scores(), &whitener.whitened_noise_variances())?;
//! let parts = Decomposer::new().decompose(&moment)?;
//! assert!((parts.weights()[0] - 0.3).abs() < 0.05);
//! let truth = whitener.transform(sample.means())?;
//! assert!((parts.whitened_means()[(0, 0)] - truth[(1, 0)]).abs() < 0.2);
//! # Ok::<(), rmtwhiten::Error>(())
//! ```

mod decompose;
mod implicit;
mod moment;

pub use decompose::{Decomposer, Decomposition};
pub(crate) use implicit::rough_parts;
pub use moment::ThirdMoment;
