//! The communicator on the `mpi` crate.

use std::fmt;

use mpi::collective::SystemOperation;
use mpi::traits::CommunicatorCollectives;

use super::Communicator;
use crate::error::Result;

/// MPI counts are C `int`s.
const LONGEST_MESSAGE: usize = i32::MAX as usize;

/// The ranks of an MPI communicator. Needs the feature `mpi`.
///
/// Keep MPI's default, fatal error handler on it: the `mpi` crate does not report a failed sum.
///
/// ```no_run
/// use rmtwhiten::{MatView, SphericalGmm, distributed::Mpi};
///
/// let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
/// # let values = vec![0.0; 8];
/// let my_rows = MatView::from_row_major(&values, values.len() / 4, 4)?;
/// let model = SphericalGmm::new(3).fit_distributed(my_rows, &Mpi::new(&universe.world()))?;
/// # Ok::<(), rmtwhiten::Error>(())
/// ```
pub struct Mpi<'a, C>(&'a C);

impl<'a, C: CommunicatorCollectives> Mpi<'a, C> {
    /// Wraps an intra-communicator, such as `universe.world()`.
    pub fn new(communicator: &'a C) -> Self {
        Self(communicator)
    }
}

impl<C: CommunicatorCollectives> Communicator for Mpi<'_, C> {
    fn rank(&self) -> usize {
        self.0.rank() as usize
    }

    fn size(&self) -> usize {
        self.0.size() as usize
    }

    fn sum(&self, values: &mut [f64]) -> Result<()> {
        for part in values.chunks_mut(LONGEST_MESSAGE) {
            let terms = part.to_vec();
            self.0
                .all_reduce_into(&terms[..], part, SystemOperation::sum());
        }
        Ok(())
    }
}

impl<C> fmt::Debug for Mpi<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mpi").finish_non_exhaustive()
    }
}
