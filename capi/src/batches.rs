//! The batch of each of the host's rows.

use rmtwhiten::Rows;

use crate::matrix::Matrix;

use crate::pointers::input;
use crate::status::{Outcome, invalid};

/// A copy of them, if any were given.
#[derive(Debug, Default)]
pub(crate) struct HostBatches(Option<Vec<usize>>);

impl HostBatches {
    pub(crate) unsafe fn new(batches: *const i64, len: usize) -> Outcome<Self> {
        // SAFETY: the contract is passed on.
        let given = unsafe { input(batches, len, "batches") }?;
        let number = |(row, &batch): (usize, &i64)| {
            usize::try_from(batch).map_err(|_| {
                invalid(format!(
                    "row {row} (counted from 0) has no batch, but {batch}"
                ))
            })
        };
        Ok(Self(Some(
            given
                .iter()
                .enumerate()
                .map(number)
                .collect::<Outcome<_>>()?,
        )))
    }

    /// The rows of `x` in these batches.
    pub(crate) unsafe fn rows(&self, x: Matrix) -> Outcome<Rows<'_>> {
        // SAFETY: the contract is passed on.
        let rows = unsafe { x.rows() }?;
        Ok(self
            .0
            .as_ref()
            .map_or(rows, |batches| rows.with_batches(batches)))
    }
}
