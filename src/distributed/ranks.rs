//! Sums across ranks that cannot deadlock.
//!
//! Each sum is preceded by a roll call of fixed length. A rank that has failed, wherever it was,
//! answers one roll call and leaves, so the others learn of it at their next sum.

use std::cell::Cell;

use super::Communicator;
use crate::error::{Error, Result, require};

/// Tags are compared modulo this prime, which keeps their sums of squares exact.
const TAG_MODULUS: u64 = 65_521;

pub(crate) struct Ranks<'a> {
    communicator: Option<&'a dyn Communicator>,
    /// Set once every rank knows that the fit is over.
    disbanded: Cell<bool>,
}

impl<'a> Ranks<'a> {
    /// `None` is a single process.
    pub(crate) fn new(communicator: Option<&'a dyn Communicator>) -> Self {
        Self {
            communicator,
            disbanded: Cell::new(false),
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
        let outcome = require(
            self.rank() < self.size(),
            "the rank",
            "below the number of ranks",
        )
        .and_then(|()| {
            self.roll_call(
                tag,
                "the ranks differ in their settings or their number of columns",
            )
        })
        .and_then(|()| part())
        .and_then(|result| self.roll_call(0, OUT_OF_STEP).map(|()| result));
        if outcome.is_err() {
            self.withdraw();
        }
        outcome
    }

    pub(crate) fn sum(&self, values: &mut [f64]) -> Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        self.roll_call(values.len() as u64, OUT_OF_STEP)?;
        self.exchange(values)
    }

    /// Every rank's `values`, one after another in rank order.
    pub(crate) fn gather(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut all = vec![0.0; values.len() * self.size()];
        all[values.len() * self.rank()..][..values.len()].copy_from_slice(values);
        self.sum(&mut all)?;
        Ok(all)
    }

    pub(crate) fn withdraw(&self) {
        if !self.disbanded.replace(true) {
            // This rank already has an error to report.
            let _ = self.exchange(&mut [1.0, self.rank() as f64, 0.0, 0.0]);
        }
    }

    /// Checks that no rank has failed and that all bring the same `tag`.
    fn roll_call(&self, tag: u64, disagreement: &str) -> Result<()> {
        let tag = (tag % TAG_MODULUS) as f64;
        let mut answers = [0.0, 0.0, tag, tag * tag];
        self.exchange(&mut answers)?;
        let [failures, failed_rank, tags, squares] = answers;
        let size = self.size() as f64;
        let message = if failures == 1.0 {
            format!("rank {failed_rank} failed; its own error names the cause")
        } else if failures != 0.0 {
            format!("{failures} ranks failed; their own errors name the cause")
        } else if tags != size * tag || squares != size * tag * tag {
            disagreement.to_owned()
        } else {
            return Ok(());
        };
        self.disbanded.set(true);
        Err(Error::distributed(message))
    }

    fn exchange(&self, values: &mut [f64]) -> Result<()> {
        let Some(communicator) = self.communicator else {
            return Ok(());
        };
        communicator
            .sum(values)
            .inspect_err(|_| self.disbanded.set(true))
    }
}

const OUT_OF_STEP: &str =
    "the ranks fell out of step; give each the same build, backend, threads and kind of processor";
