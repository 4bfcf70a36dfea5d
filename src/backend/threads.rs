//! The thread count of the fit in progress, for backends that share rayon's pool with it.

use std::cell::Cell;

thread_local! {
    static BUDGET: Cell<Option<usize>> = const { Cell::new(None) };
}

/// The threads that work started from this thread may use.
pub(crate) fn available() -> usize {
    BUDGET.get().unwrap_or_else(rayon::current_num_threads)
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
