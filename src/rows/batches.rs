//! What a model knows of the batches of its training rows.

use crate::matrix::Matrix;

/// The batches that a fit saw, and what it subtracts from the rows of each.
#[derive(Clone, Debug, PartialEq)]
pub struct Batches {
    pub(crate) numbers: Vec<usize>,
    pub(crate) names: Option<Vec<String>>,
    pub(crate) offsets: Matrix,
    pub(crate) variance_share: f64,
}

impl Batches {
    /// The B numbers that [the rows carried](crate::Rows::with_batches), in rising order.
    pub fn numbers(&self) -> &[usize] {
        &self.numbers
    }

    /// Their names, if [`set_batch_names`](crate::FittedModel::set_batch_names) gave any.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// Their offsets, B×P, in the units of the data or in roots of shares. They average 0 over the rows.
    pub fn offsets(&self) -> &Matrix {
        &self.offsets
    }

    /// The offsets' share of the variance of the training rows, with loud rows and columns scaled down.
    pub fn variance_share(&self) -> f64 {
        self.variance_share
    }

    /// The place of the batch with this `number`, if it was seen.
    pub(crate) fn place(&self, number: usize) -> Option<usize> {
        self.numbers.binary_search(&number).ok()
    }
}
