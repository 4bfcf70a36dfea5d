//! The two products of a panel X with thin blocks, by our kernels or the backend's.

use crate::backend::LinalgBackend;
use crate::compute::kernels::{Lanes, combine, dots, dots_backward, zip_with};
use crate::error::Result;
use crate::matrix::MatView;

/// A block of rows of the data.
#[derive(Clone, Copy)]
pub(super) struct DenseProduct<'a, T> {
    /// Has contiguous rows or columns.
    pub(super) rows: MatView<'a, T>,
    /// The backend, if it is to do the products.
    pub(super) delegate: Option<&'a dyn LinalgBackend<T>>,
}

type Kernel<T> = fn(MatView<'_, T>, MatView<'_, T>, &mut [T]);

impl<T: Lanes> DenseProduct<'_, T> {
    /// Adds `directions · Xᵀ` to `scores`.
    pub(super) fn project(&self, directions: MatView<'_, T>, scores: &mut [T]) -> Result<()> {
        self.add_product(directions, self.rows.transpose(), scores, dots)
    }

    /// Adds `weights · X` to `sums`.
    pub(super) fn gather(&self, weights: MatView<'_, T>, sums: &mut [T]) -> Result<()> {
        self.add_product(weights, self.rows, sums, dots_backward)
    }

    /// `by_columns` is the kernel for when the columns of `right` are contiguous.
    fn add_product(
        &self,
        left: MatView<'_, T>,
        right: MatView<'_, T>,
        sums: &mut [T],
        by_columns: Kernel<T>,
    ) -> Result<()> {
        match self.delegate {
            _ if sums.is_empty() => {}
            Some(backend) => {
                zip_with(sums, backend.matmul(left, right)?.as_slice(), |a, b| a + b);
            }
            None if right.col_stride() != 1 && right.transpose().has_contiguous_rows() => {
                by_columns(right.transpose(), left, sums)
            }
            None => combine(left, right, sums),
        }
        Ok(())
    }
}
