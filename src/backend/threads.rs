//! The thread count of the fit in progress, for backends that share rayon's pool with it.

use std::cell::Cell;
use std::error::Error;
use std::sync::OnceLock;

thread_local! {
    static BUDGET: Cell<Option<usize>> = const { Cell::new(None) };
}

/// The threads that work started from this thread may use.
#[cfg_attr(not(feature = "faer"), expect(dead_code))]
pub(crate) fn available() -> usize {
    BUDGET.get().unwrap_or_else(|| pool_size().unwrap_or(1))
}

/// The threads of the current pool; `None` if the system refuses to start any, where rayon's
/// first use would panic.
pub(crate) fn pool_size() -> Option<usize> {
    static STARTED: OnceLock<bool> = OnceLock::new();
    // The error for a pool that is already running has no source.
    let start = || {
        rayon::ThreadPoolBuilder::new()
            .build_global()
            .err()
            .is_none_or(|error| error.source().is_none())
    };
    (rayon::current_thread_index().is_some() || *STARTED.get_or_init(start))
        .then(rayon::current_num_threads)
}

/// Sets [`available`] on this thread until dropped.
///
/// Running the fit inside a smaller pool would do the same, but would move it off the calling
/// thread, which is the only one that may call MPI.
#[derive(Debug)]
pub(crate) struct Budget {
    outer: Option<usize>,
}

impl Budget {
    pub(crate) fn set(threads: usize) -> Self {
        Self {
            outer: BUDGET.replace(Some(threads)),
        }
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        BUDGET.set(self.outer);
    }
}
