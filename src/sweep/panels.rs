//! The two products of a panel X with thin blocks, by our kernels or the backend's.

use crate::backend::LinalgBackend;
use crate::error::Result;
use crate::kernels::{Lanes, combine, dots};
use crate::matrix::MatView;

/// A block of rows of the data.
#[derive(Clone, Copy)]
pub(crate) struct Panel<'a, T> {
    /// Has contiguous rows or columns.
    pub(crate) rows: MatView<'a, T>,
    /// The backend, if it is to do the products.
    pub(crate) delegate: Option<&'a dyn LinalgBackend<T>>,
}

impl<T: Lanes> Panel<'_, T> {
    /// Adds `directions · Xᵀ` to `scores`.
    pub(crate) fn project(&self, directions: MatView<'_, T>, scores: &mut [T]) -> Result<()> {
        Self {
            rows: self.rows.transpose(),
            ..*self
        }
        .gather(directions, scores)
    }

    /// Adds `weights · X` to `sums`.
    pub(crate) fn gather(&self, weights: MatView<'_, T>, sums: &mut [T]) -> Result<()> {
        match self.delegate {
            _ if sums.is_empty() => {}
            Some(backend) => {
                let product = backend.matmul(weights, self.rows)?;
                sums.iter_mut()
                    .zip(product.as_slice())
                    .for_each(|(sum, &term)| *sum += term);
            }
            None if self.rows.col_stride() != 1 && self.rows.transpose().has_contiguous_rows() => {
                dots(self.rows.transpose(), weights, sums);
            }
            None => combine(weights, self.rows, sums),
        }
        Ok(())
    }
}
