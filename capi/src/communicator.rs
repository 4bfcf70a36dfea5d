//! Sums across ranks, by the host's callback.

use std::ffi::{c_int, c_void};

use rmtwhiten::{Error, distributed};

use crate::environment::as_host;
use crate::pointers::borrow;
use crate::status::{Outcome, Status, guard, invalid};

/// Replaces `values` by their sums over all ranks, as MPI_Allreduce does in place, and returns 0.
/// It is called on the fitting thread. Once it returns anything else, the fit ends on this rank
/// with no further call.
pub type SumCallback =
    Option<unsafe extern "C" fn(values: *mut f64, count: c_int, context: *mut c_void) -> c_int>;

/// A group of processes, each of which holds some of the rows.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Communicator {
    /// This process's place, from 0. Rows count as ordered by rank.
    pub rank: c_int,
    /// The number of processes.
    pub size: c_int,
    /// Adds up an array over them.
    pub sum: SumCallback,
    /// Passed to `sum`. It may be null.
    pub context: *mut c_void,
}

/// Call this in place of a fit on a rank that cannot take part. The fits of the other ranks then
/// return RMTWHITEN_DISTRIBUTED instead of waiting.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_withdraw(communicator: *const Communicator) -> Status {
    guard(|| {
        // SAFETY: the contract is passed on.
        Promise::new(unsafe { borrow(communicator, "communicator") }?).map(drop)
    })
}

/// This rank's promise to take part in one fit. Dropped before it is [kept](Self::keep), by a bad
/// argument or a panic, it withdraws, so that the other ranks do not wait.
pub(crate) struct Promise(Ranks);

#[derive(Clone, Copy)]
pub(crate) struct Ranks {
    rank: usize,
    size: usize,
    sum: unsafe extern "C" fn(*mut f64, c_int, *mut c_void) -> c_int,
    context: *mut c_void,
}

impl Promise {
    pub(crate) fn new(communicator: &Communicator) -> Outcome<Self> {
        let rank = communicator.rank;
        let size = communicator.size;
        let sum = communicator.sum;
        let promise = Self(Ranks {
            rank: rank.max(0) as usize,
            size: size.max(0) as usize,
            sum: sum.ok_or_else(|| invalid("the communicator's sum must not be null"))?,
            context: communicator.context,
        });
        if !(0..size).contains(&rank) {
            return Err(invalid(format!(
                "the rank is {rank}, but must be 0 or more and below the size, {size}"
            )));
        }
        Ok(promise)
    }

    /// Call this on entering the fit, which itself tells the other ranks of an error or a panic.
    pub(crate) fn keep(self) -> Ranks {
        std::mem::ManuallyDrop::new(self).0
    }
}

impl Drop for Promise {
    fn drop(&mut self) {
        distributed::withdraw(&self.0);
    }
}

impl distributed::Communicator for Ranks {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn sum(&self, values: &mut [f64]) -> rmtwhiten::Result<()> {
        for part in values.chunks_mut(c_int::MAX as usize) {
            let start = part.as_mut_ptr();
            let count = part.len() as c_int;
            // SAFETY: the host gave this callback for this context, and the count is the slice's.
            let code = as_host(|| unsafe { (self.sum)(start, count, self.context) });
            if code != 0 {
                return Err(Error::distributed(format!(
                    "the sum callback returned {code}"
                )));
            }
        }
        Ok(())
    }
}
