//! What the public methods take as data.

use std::marker::PhantomData;

use super::Source;
use super::source::Values;
use crate::matrix::{CsrMatrix, CsrView, Element, MatView, Scalar};

/// Borrowed data with a sample in each row. You seldom name it, since these convert to it:
///
/// - whatever converts to a [`MatView`] of `f32` or `f64`;
/// - a `MatView` of any other [`Element`], which is converted a few rows at a time;
/// - a [`CsrView`], or a reference to a [`CsrMatrix`].
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a, T = f64> {
    source: Source<'a>,
    scalar: PhantomData<T>,
}

impl<'a> Rows<'a> {
    /// A dense matrix of any element, for code that learns the type at run time.
    pub fn dense<E: Element>(view: MatView<'a, E>) -> Self {
        Self::of(Source::new(view))
    }
}

impl<'a, T> Rows<'a, T> {
    fn of(source: Source<'a>) -> Self {
        Self {
            source,
            scalar: PhantomData,
        }
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.source.nrows()
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.source.ncols()
    }
}

impl<'a, T: Scalar, M: Into<MatView<'a, T>>> From<M> for Rows<'a, T> {
    fn from(matrix: M) -> Self {
        Self::of(Source::new(matrix.into()))
    }
}

macro_rules! from_views_of {
    ($($element:ty),+) => {$(
        impl<'a> From<MatView<'a, $element>> for Rows<'a> {
            fn from(view: MatView<'a, $element>) -> Self {
                Self::dense(view)
            }
        }
    )+};
}
from_views_of!(i8, u8, i16, u16, i32, u32, i64, u64, bool);
#[cfg(feature = "half")]
from_views_of!(half::f16);

impl<'a, E: Element> From<CsrView<'a, E>> for Rows<'a> {
    fn from(view: CsrView<'a, E>) -> Self {
        Self::of(Source::of_values(Values::Sparse(view.compressed)))
    }
}

impl<'a, E: Element> From<&'a CsrMatrix<E>> for Rows<'a> {
    fn from(matrix: &'a CsrMatrix<E>) -> Self {
        matrix.view().into()
    }
}

impl<'a> Source<'a> {
    pub(crate) fn of<T: Scalar>(rows: impl Into<Rows<'a, T>>) -> Self {
        rows.into().source
    }
}
