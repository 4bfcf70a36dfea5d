//! What the public methods take as data.

use std::marker::PhantomData;

use super::Source;
use super::source::Values;
use crate::matrix::{CsrMatrix, CsrView, Element, MatView};

/// Borrowed data with a sample in each row. You seldom name it, since these convert to it:
///
/// - whatever converts to a [`MatView`], of any [`Element`];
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

    /// The same rows with the number of each one's batch, such as its run, site or protocol. A fit then
    /// finds an offset for each batch, and a model removes it from fresh rows of that batch.
    ///
    /// ```
    /// use rmtwhiten::{Rows, SphericalGmm, simulate::Simulator};
    ///
    /// let sample = Simulator::new(&[0.5, 0.5], 100).snr(50.0).sample(400)?;
    /// let batches = Vec::from_iter((0..400).map(|row| row % 2));
    /// let model = SphericalGmm::auto().fit(Rows::from(sample.data()).with_batches(&batches))?;
    /// assert_eq!(model.batches().unwrap().numbers(), [0, 1]);
    /// # Ok::<(), rmtwhiten::Error>(())
    /// ```
    #[must_use]
    pub fn with_batches(self, batches: &'a [usize]) -> Self {
        Self::of(Source {
            batches: Some(batches),
            ..self.source
        })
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

impl<'a, T: Element, M: Into<MatView<'a, T>>> From<M> for Rows<'a, T> {
    fn from(matrix: M) -> Self {
        Self::of(Source::new(matrix.into()))
    }
}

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
    pub(crate) fn of<T: Element>(rows: impl Into<Rows<'a, T>>) -> Self {
        rows.into().source
    }
}
