//! Independent pieces of work on one rank's threads.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::kernels::{combine, dots};
use super::{Task, Workers};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

impl Workers<'_> {
    /// The matrix that `work` writes, a chunk of rows at a time. `cost` is the multiply-adds of a row.
    pub(crate) fn matrix(
        &self,
        nrows: usize,
        ncols: usize,
        cost: usize,
        work: &Task<'_, f64>,
    ) -> Result<Matrix> {
        let mut matrix = Matrix::zeros(nrows, ncols)?;
        let out = matrix.as_mut_slice();
        self.threads().for_each_chunk(nrows, cost, out, work)?;
        Ok(matrix)
    }

    /// `weights · lines`.
    pub(crate) fn combined(
        &self,
        weights: MatView<'_, f64>,
        lines: MatView<'_, f64>,
    ) -> Result<Matrix> {
        let mut product = Matrix::zeros(weights.nrows(), lines.ncols())?;
        let cost = lines.nrows() * lines.ncols();
        let out = product.as_mut_slice();
        let work = |rows, out: &mut [f64]| combine(weights.slice_rows(rows), lines, out);
        self.threads()
            .in_equal_parts(weights.nrows(), cost, out, &work);
        Ok(product)
    }

    /// a·bᵀ.
    pub(crate) fn inner_products(&self, a: &Matrix, b: &Matrix) -> Result<Matrix> {
        let mut products = Matrix::zeros(a.nrows(), b.nrows())?;
        let cost = b.as_slice().len();
        self.threads()
            .in_equal_parts(a.nrows(), cost, products.as_mut_slice(), &|rows, out| {
                dots(b.view(), a.view().slice_rows(rows), out)
            });
        Ok(products)
    }

    /// `task` of each number below `count`. `cost` is the multiply-adds of one.
    pub(crate) fn map<T: Send + Sync>(
        &self,
        count: usize,
        cost: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let results: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
        // Tasks differ in size, so each thread takes the next when it is free.
        let next = AtomicUsize::new(0);
        self.local_sum(count, cost, &mut [], 0, &|_, _, _| {
            while let Some(i) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&i| i < count) {
                let _ = results[i].set(task(i)?);
            }
            Ok(())
        })?;
        Ok(results
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .collect())
    }
}
