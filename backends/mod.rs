//! The backends that come with the crate, each with its conversions.

use std::sync::Arc;

use crate::backend::Backend;
use crate::error::Result;

#[cfg(feature = "faer")]
mod faer;

#[cfg(feature = "faer")]
pub use self::faer::Faer;

/// The backend of a builder that was given none.
pub(crate) fn default_backend() -> Result<Arc<dyn Backend>> {
    cfg_if::cfg_if! {
        if #[cfg(feature = "faer")] {
            Ok(Arc::new(Faer))
        } else {
            Err(crate::Error::NoBackend)
        }
    }
}
