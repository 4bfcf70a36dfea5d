//! Conversions from the matrices of `sprs`.

use sprs::{CsMatI, CsMatViewI, SpIndex};

use crate::error::{Error, Result, require};
use crate::matrix::{CsrMatrix, CsrView, Element, SparseIndex};

/// Copies nothing. It fails for compressed columns. Needs the feature `sprs`.
impl<'a, T: Element, I: SpIndex + SparseIndex, S: SpIndex + SparseIndex>
    TryFrom<CsMatViewI<'a, T, I, S>> for CsrView<'a, T>
{
    type Error = Error;

    fn try_from(matrix: CsMatViewI<'a, T, I, S>) -> Result<Self> {
        require(
            matrix.is_csr(),
            "a borrowed sparse matrix",
            "in compressed rows; convert it to a `CsrMatrix`",
        )?;
        let shape = matrix.shape();
        let (starts, columns, values) = matrix.into_raw_storage();
        // A slice of the rows keeps the starts that they had in the whole.
        let first = starts.first().map_or(0, |start| start.index());
        Self::counted_from((first, 0), shape, starts, columns, values)
    }
}

/// As for its view. Needs the feature `sprs`.
impl<'a, T: Element, I: SpIndex + SparseIndex, S: SpIndex + SparseIndex>
    TryFrom<&'a CsMatI<T, I, S>> for CsrView<'a, T>
{
    type Error = Error;

    fn try_from(matrix: &'a CsMatI<T, I, S>) -> Result<Self> {
        matrix.view().try_into()
    }
}

/// Copies the entries into compressed rows. Needs the feature `sprs`.
impl<T: Element, I: SpIndex, S: SpIndex> TryFrom<CsMatViewI<'_, T, I, S>> for CsrMatrix<T> {
    type Error = Error;

    fn try_from(matrix: CsMatViewI<'_, T, I, S>) -> Result<Self> {
        let starts = matrix.indptr();
        let indices = matrix.indices();
        let values = matrix.data();
        let entry = |outer: usize, at: usize| match matrix.is_csr() {
            true => (outer, indices[at].index(), values[at]),
            false => (indices[at].index(), outer, values[at]),
        };
        let of_line = |outer: usize| starts.outer_inds_sz(outer).map(move |at| entry(outer, at));
        let triplets = (0..matrix.outer_dims()).flat_map(of_line);
        Self::from_triplets(matrix.rows(), matrix.cols(), triplets)
    }
}

/// As for its view. Needs the feature `sprs`.
impl<T: Element, I: SpIndex, S: SpIndex> TryFrom<&CsMatI<T, I, S>> for CsrMatrix<T> {
    type Error = Error;

    fn try_from(matrix: &CsMatI<T, I, S>) -> Result<Self> {
        matrix.view().try_into()
    }
}
