//! Independent pieces of work on one rank's threads.

use std::sync::OnceLock;

use super::Workers;
use crate::error::Result;

impl Workers<'_> {
    /// `task` of each number below `count`. `cost` is the multiply-adds of one.
    pub(crate) fn map<T: Send + Sync>(
        &self,
        count: usize,
        cost: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let results: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
        self.local_sum(count, cost, &mut [], 0, &|mut numbers, _, _| {
            numbers.try_for_each(|i| task(i).map(|result| drop(results[i].set(result))))
        })?;
        Ok(results
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .collect())
    }
}
