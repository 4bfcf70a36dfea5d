//! Sums and decisions across ranks, which can neither deadlock nor diverge.
//!
//! Each is preceded by a roll call of fixed length. A rank that has failed, wherever it was,
//! answers one roll call and leaves, so the others learn of it at their next. A short message rides
//! on its roll call, since a reduction's cost is nearly all latency.
//!
//! Ranks must take the same branches, so all that they share has the same bits on each. Sums and
//! [decisions](Ranks::decide) do, and so does plain arithmetic on them, which IEEE 754 fixes. What
//! comes from a SIMD kernel, a backend, or a function such as `ln` does not: decide it.

use std::cell::Cell;

use super::{Communicator, Wire};
use crate::error::{Error, Result, require};

/// Tags are compared modulo this prime, which keeps their sums of squares exact.
const TAG_MODULUS: u64 = 65_521;
/// The tag of a decision. That of a sum is its length.
const DECISION: u64 = TAG_MODULUS - 1;
/// A roll call has five words of its own, and room for these: 512 bytes in all.
const HEAD: usize = 5;
const ROOM: usize = 59;

pub(crate) struct Ranks<'a> {
    communicator: Option<&'a dyn Communicator>,
    /// Set once every rank knows that the fit is over.
    disbanded: Cell<bool>,
    /// Set while sums are left as each rank rounds them.
    is_for_decision: Cell<bool>,
}

impl<'a> Ranks<'a> {
    /// `None` is a single process.
    pub(crate) fn new(communicator: Option<&'a dyn Communicator>) -> Self {
        Self {
            communicator,
            disbanded: Cell::new(false),
            is_for_decision: Cell::new(false),
        }
    }

    pub(crate) fn rank(&self) -> usize {
        self.communicator.map_or(0, Communicator::rank)
    }

    pub(crate) fn size(&self) -> usize {
        self.communicator.map_or(1, Communicator::size)
    }

    /// Runs this rank's part of a fit whose settings have the digest `tag`. It succeeds on all
    /// ranks or on none.
    pub(crate) fn together<R>(&self, tag: u64, part: impl FnOnce() -> Result<R>) -> Result<R> {
        let _on_error_or_panic = Withdrawal(self);
        let is_member = self.rank() < self.size();
        require(is_member, "the rank", "below the number of ranks")?;
        self.roll_call(tag, 0, &mut [], OTHER_SETTINGS)?;
        let result = part()?;
        self.roll_call(0, 0, &mut [], OUT_OF_STEP)?;
        self.disbanded.set(true);
        Ok(result)
    }

    /// Replaces `values` by their sums over the ranks, as the first rank rounds them.
    pub(crate) fn sum(&self, values: &mut [f64]) -> Result<()> {
        self.sum_exactly(values)?;
        if self.is_for_decision.get() {
            Ok(())
        } else {
            self.broadcast(values)
        }
    }

    /// The same with one reduction less, for sums that round nothing: counts, and entries that
    /// only one rank sets.
    pub(crate) fn sum_exactly(&self, values: &mut [f64]) -> Result<()> {
        match values.len() {
            0 => Ok(()),
            len @ ..=ROOM => self.roll_call(len as u64, 0, values, OUT_OF_STEP).map(drop),
            len => {
                self.roll_call(len as u64, 0, &mut [], OUT_OF_STEP)?;
                self.exchange(values)
            }
        }
    }

    /// Runs `work`, whose sums only a decision will read. Each then takes one reduction less.
    pub(crate) fn for_decision<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = self.is_for_decision.replace(true);
        let result = work();
        self.is_for_decision.set(before);
        result
    }

    /// Runs `decision` on the first rank alone, and gives its result to all. It must not call on
    /// the other ranks, except to send them a decision of the same type.
    pub(crate) fn decide<T: Wire>(&self, decision: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.size() == 1 {
            return decision();
        }
        let mut words = Vec::new();
        if self.rank() == 0 {
            decision()?.put(&mut words);
        }
        let count = words.len();
        words.resize(count.max(ROOM), 0.0);
        let count = self.roll_call(DECISION, count, &mut words[..ROOM], OUT_OF_STEP)?;
        words.resize(count.max(ROOM), 0.0);
        self.broadcast(&mut words[ROOM..])?;
        words.truncate(count);
        T::take(&mut words.iter())
    }

    /// The first rank's `value`, for work that every rank had to do.
    pub(crate) fn agree<T: Wire>(&self, value: T) -> Result<T> {
        self.decide(|| Ok(value))
    }

    /// Every rank's `values`, one after another in rank order.
    pub(crate) fn gather(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut all = vec![0.0; values.len() * self.size()];
        all[values.len() * self.rank()..][..values.len()].copy_from_slice(values);
        self.sum_exactly(&mut all)?;
        Ok(all)
    }

    pub(crate) fn withdraw(&self) {
        if !self.disbanded.get() {
            let mut answers = [0.0; HEAD + ROOM];
            (answers[0], answers[1]) = (1.0, self.rank() as f64);
            // This rank already has an error to report.
            let _ = self.exchange(&mut answers);
            self.disbanded.set(true);
        }
    }

    /// Checks that no rank has failed and that all bring the same `tag`, and adds up `count` and
    /// the `message`.
    fn roll_call(
        &self,
        tag: u64,
        count: usize,
        message: &mut [f64],
        disagreement: &str,
    ) -> Result<usize> {
        let tag = (tag % TAG_MODULUS) as f64;
        let mut answers = [0.0; HEAD + ROOM];
        answers[2..HEAD].copy_from_slice(&[tag, tag * tag, count as f64]);
        answers[HEAD..][..message.len()].copy_from_slice(message);
        self.exchange(&mut answers)?;
        message.copy_from_slice(&answers[HEAD..][..message.len()]);
        let [failures, failed_rank, tags, squares, count, ..] = answers;
        let size = self.size() as f64;
        let cause = if failures == 1.0 {
            format!("rank {failed_rank} failed; its own error names the cause")
        } else if failures != 0.0 {
            format!("{failures} ranks failed; their own errors name the cause")
        } else if tags != size * tag || squares != size * tag * tag {
            disagreement.to_owned()
        } else {
            return Ok(count as usize);
        };
        self.disbanded.set(true);
        Err(Error::distributed(cause))
    }

    /// Adding zeros rounds nothing, in whatever order it is done.
    fn broadcast(&self, values: &mut [f64]) -> Result<()> {
        if self.size() == 1 || values.is_empty() {
            return Ok(());
        }
        if self.rank() != 0 {
            values.fill(0.0);
        }
        self.exchange(values)
    }

    fn exchange(&self, values: &mut [f64]) -> Result<()> {
        let Some(communicator) = self.communicator else {
            return Ok(());
        };
        // A communicator that fails or panics is not called again.
        self.disbanded.set(true);
        communicator.sum(values)?;
        self.disbanded.set(false);
        Ok(())
    }
}

/// Tells the other ranks when this one leaves a fit that is not over.
struct Withdrawal<'a>(&'a Ranks<'a>);

impl Drop for Withdrawal<'_> {
    fn drop(&mut self) {
        self.0.withdraw();
    }
}

const OTHER_SETTINGS: &str = "the ranks differ in their settings or their number of columns";
const OUT_OF_STEP: &str = "the ranks fell out of step; give each the same build";
