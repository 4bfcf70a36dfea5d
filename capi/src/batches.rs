//! The batch of each of the host's rows.

use rmtwhiten::Rows;

use crate::matrix::Matrix;
use crate::model::Model;
use crate::options::Options;
use crate::pointers::{check, input};
use crate::status::{Outcome, Status, guard, invalid};

/// A copy of them, if any were given.
#[derive(Debug, Default)]
pub(crate) struct HostBatches(Option<Vec<usize>>);

impl HostBatches {
    unsafe fn new(batches: *const i64, len: usize) -> Outcome<Self> {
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

/// Gives a fit the batch of each of the `len` rows of its data, or of this rank's share: a number
/// from 0 on. They are copied. The fit then finds and removes an offset for each batch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_batches(
    options: *mut Options,
    batches: *const i64,
    len: usize,
) -> Status {
    // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
    guard(|| unsafe {
        check(options, "options")?;
        (*options).batches = HostBatches::new(batches, len)?;
        Ok(())
    })
}

/// Gives a model the batch of each of the `len` fresh rows of its next calls, or with `len` 0 takes
/// them away. They are copied. No other thread may use the model meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_fresh_batches(
    model: *mut Model,
    batches: *const i64,
    len: usize,
) -> Status {
    // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
    guard(|| unsafe {
        check(model, "model")?;
        (*model).batches = match len {
            0 => HostBatches::default(),
            _ => HostBatches::new(batches, len)?,
        };
        Ok(())
    })
}
