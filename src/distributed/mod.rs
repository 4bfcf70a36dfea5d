//! Fits whose rows are spread over processes.
//!
//! Every rank calls `fit_distributed` with the same settings and its own rows, of which it may
//! have none. The ranks exchange sums, never the data. Each gets the same model, with the labels
//! or scores of its own rows. If one fails, all return an error. The ranks must round alike, so give
//! each the same build, kind of processor and number of threads, a LAPACK provider's included.
//!
//! All that is needed of the transport is a [`Communicator`]. The feature `mpi` provides one.

#[cfg(feature = "mpi")]
mod mpi;
mod ranks;

#[cfg(feature = "mpi")]
pub use self::mpi::Mpi;
pub(crate) use ranks::Ranks;

use crate::error::Result;

/// A group of processes that can add up arrays. It is only called from the thread that fits.
pub trait Communicator {
    /// This process's place in the group, from 0. Rows count as ordered by rank.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Replaces `values` by their elementwise sum over the group, as `MPI_Allreduce` does. Every
    /// rank must get the same bits.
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
