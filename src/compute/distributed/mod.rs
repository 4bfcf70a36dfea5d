//! Fits whose rows are spread over processes.
//!
//! Every rank calls `fit_distributed` with the same settings and its own rows, of which it may
//! have none. The ranks exchange sums, never the data. Each gets the same model, with the labels
//! or scores of its own rows. If one fails or panics, the others return an error. The ranks need not
//! round alike: they may differ in processor, backend and threads.
//!
//! All that is needed of the transport is a [`Communicator`]. The feature `mpi` provides one.

#[cfg(feature = "mpi")]
mod mpi;
mod ranks;
mod wire;

#[cfg(feature = "mpi")]
pub use self::mpi::Mpi;
pub(crate) use ranks::Ranks;
pub(crate) use wire::{Wire, Words, wire_struct};

use crate::error::Result;

/// A group of processes that can add up arrays. It is only called from the thread that fits.
pub trait Communicator {
    /// This process's place in the group, from 0. Rows count as ordered by rank.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Replaces `values` by their elementwise sum over the group, as `MPI_Allreduce` does. The
    /// terms may be added in any order, and in another on each rank.
    ///
    /// # Errors
    /// An [`Error::distributed`](crate::Error::distributed), which ends this rank's fit with no
    /// further call.
    fn sum(&self, values: &mut [f64]) -> Result<()>;
}

/// Call this in place of `fit_distributed` on a rank that cannot take part, say because its
/// file is missing. The other ranks then return an error instead of waiting for it.
pub fn withdraw(communicator: &dyn Communicator) {
    Ranks::new(Some(communicator)).withdraw();
}
