//! Set-up that a model keeps between calls.

use std::fmt;
use std::sync::OnceLock;

use crate::error::Result;

/// Something that follows from the rest of its owner, made when first needed. It takes no part in
/// comparisons, and a clone starts without it.
pub(crate) struct Cached<T>(OnceLock<T>);

impl<T> Cached<T> {
    /// Threads that come at once each `make` their own, so none waits for one that a `fork` left behind.
    pub(crate) fn get_or_try(&self, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        match self.0.get() {
            Some(made) => Ok(made),
            None => make().map(|made| self.0.get_or_init(|| made)),
        }
    }
}

impl<T> Default for Cached<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> Clone for Cached<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T> PartialEq for Cached<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> fmt::Debug for Cached<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Cached")
    }
}
