//! What the public methods take as data.

use std::marker::PhantomData;

use super::Source;
use crate::matrix::{MatView, Scalar};

/// Borrowed data with a sample in each row. Whatever converts to a [`MatView`] converts to this,
/// so you seldom name it.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a, T = f64> {
    source: Source<'a>,
    scalar: PhantomData<T>,
}

impl<'a, T: Scalar, M: Into<MatView<'a, T>>> From<M> for Rows<'a, T> {
    fn from(matrix: M) -> Self {
        Self {
            source: Source::new(matrix.into()),
            scalar: PhantomData,
        }
    }
}

impl<'a> Source<'a> {
    pub(crate) fn of<T: Scalar>(rows: impl Into<Rows<'a, T>>) -> Self {
        rows.into().source
    }
}
