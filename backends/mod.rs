//! The backends that come with the crate, each with its conversions.

use std::sync::Arc;

use crate::backend::Backend;
use crate::error::Result;

#[cfg(feature = "faer")]
mod faer;
#[cfg(feature = "lapack")]
mod lapack;
#[cfg(any(feature = "faer", feature = "_nalgebra"))]
mod leading;
#[cfg(feature = "_nalgebra")]
mod nalgebra;
#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(any(feature = "faer", feature = "lapack", feature = "_nalgebra"))]
mod shared;
#[cfg(feature = "sprs")]
mod sprs;

#[cfg(feature = "faer")]
pub use self::faer::Faer;
#[cfg(feature = "lapack")]
pub use self::lapack::Lapack;
#[cfg(feature = "_nalgebra")]
pub use self::nalgebra::Nalgebra;

/// The backend of a builder that was given none.
pub(crate) fn default_backend() -> Result<Arc<dyn Backend>> {
    cfg_if::cfg_if! {
        if #[cfg(feature = "faer")] {
            Ok(Arc::new(Faer))
        } else if #[cfg(feature = "lapack")] {
            Ok(Arc::new(Lapack::default()))
        } else if #[cfg(feature = "nalgebra")] {
            Ok(Arc::new(Nalgebra))
        } else {
            Err(crate::Error::NoBackend)
        }
    }
}
