//! What is saved: models as JSON, and accumulators as bytes.
//!
//! The formats are kept apart from the models, so that those can change. A change to a format raises
//! [`FORMAT_VERSION`]. Each earlier one is migrated here, as it loads.

mod accumulator;
#[cfg(feature = "serde")]
mod json;

#[cfg(feature = "cli")]
pub use json::Replacement;

const FORMAT_VERSION: u64 = 5;
