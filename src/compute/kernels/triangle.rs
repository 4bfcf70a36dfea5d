//! The lower triangle of a Gram matrix, in half the arithmetic of a whole product.

use super::{Lanes, combine, dots};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

/// Rows of the triangle that are computed together, out to the diagonal of the last. More would
/// waste work above the diagonal, and fewer would read the panel more often. It is a multiple of
/// every kernel's tile.
const BAND: usize = 64;

/// A sum of Gram matrices in the panels' precision.
pub(crate) struct Triangle<T> {
    side: usize,
    /// Band after band, each as wide as its last row.
    sums: Vec<T>,
    /// A band's columns of the panel, side by side.
    weights: Vec<T>,
}

/// The first row of each band, and its width.
fn bands(side: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..side)
        .step_by(BAND)
        .map(move |first| (first, side.min(first + BAND)))
}

impl<T: Lanes> Triangle<T> {
    pub(crate) fn new(side: usize) -> Result<Self> {
        let len = bands(side).map(|(first, end)| (end - first) * end).sum();
        Ok(Self {
            side,
            sums: Matrix::zeros(1, len)?.into_vec(),
            weights: Vec::new(),
        })
    }

    /// Adds `panelᵀ · panel`. It has `side` columns, and contiguous rows or columns.
    pub(crate) fn add_gram(&mut self, panel: MatView<'_, T>) {
        let columns = panel.transpose();
        let mut at = 0;
        for (first, end) in bands(self.side) {
            let sums = &mut self.sums[at..][..(end - first) * end];
            at += sums.len();
            let band = columns.slice_rows(first..end);
            let reach = columns.slice_rows(0..end);
            if !panel.has_contiguous_rows() {
                dots(reach, band, sums);
                continue;
            }
            // Where they lie, the weights would take a cache line each.
            self.weights.clear();
            for i in 0..panel.nrows() {
                let row = panel.row(i);
                self.weights.extend_from_slice(&row[first..end]);
            }
            let weights = MatView::of_rows(&self.weights, end - first);
            combine(weights.transpose(), reach.transpose(), sums);
        }
    }

    /// Adds the sum to the lower triangle of the row-major `square`, and starts again from 0. Some
    /// entries above the diagonal change too.
    pub(crate) fn move_to(&mut self, square: &mut [f64]) {
        let mut rest = &mut self.sums[..];
        for (first, end) in bands(self.side) {
            for i in first..end {
                let terms = rest.split_off_mut(..end).unwrap_or_default();
                for (sum, term) in square[i * self.side..].iter_mut().zip(terms) {
                    *sum += std::mem::take(term).to_f64();
                }
            }
        }
    }
}
