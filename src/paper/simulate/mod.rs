//! Seeded spherical mixtures, and how close a fit comes to them.
//!
//! ```
//! use rmtwhiten::{SphericalGmm, simulate::Simulator};
//!
//! let sample = Simulator::new(&[0.6, 0.4], 200).snr(20.0).seed(1).sample(500)?;
//! let model = SphericalGmm::new(2).fit(sample.data())?;
//! assert!(sample.mislabelled_share(model.labels())? < 0.02);
//! # Ok::<(), rmtwhiten::Error>(())
//! ```

mod sample;
mod simulator;

pub use sample::Sample;
pub use simulator::Simulator;
