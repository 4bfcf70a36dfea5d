//! Conversions from faer's sparse matrices.

use faer::Index;
use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};

use crate::error::{Error, Result, require};
use crate::matrix::{CsrMatrix, CsrView, Element, SparseIndex};

/// Copies nothing. It fails if there is spare room between the rows.
impl<'a, I: Index + SparseIndex, T: Element> TryFrom<SparseRowMatRef<'a, I, T>> for CsrView<'a, T> {
    type Error = Error;

    fn try_from(matrix: SparseRowMatRef<'a, I, T>) -> Result<Self> {
        let (symbolic, values) = matrix.parts();
        let (nrows, ncols, starts, lengths, columns) = symbolic.parts();
        let fills = |(&length, ends): (&I, &[I])| length == ends[1] - ends[0];
        require(
            lengths.is_none_or(|lengths| lengths.iter().zip(starts.windows(2)).all(fills)),
            "faer's sparse matrix",
            "without spare room between its rows; copy it with `CsrMatrix::from_triplets`",
        )?;
        Self::new(nrows, ncols, starts, columns, values)
    }
}

impl<'a, I: Index + SparseIndex, T: Element> TryFrom<&'a SparseRowMat<I, T>> for CsrView<'a, T> {
    type Error = Error;

    fn try_from(matrix: &'a SparseRowMat<I, T>) -> Result<Self> {
        matrix.as_ref().try_into()
    }
}

/// Copies the entries into compressed rows.
impl<I: Index, T: Element> TryFrom<SparseColMatRef<'_, I, T>> for CsrMatrix<T> {
    type Error = Error;

    fn try_from(matrix: SparseColMatRef<'_, I, T>) -> Result<Self> {
        let (symbolic, values) = matrix.parts();
        let rows = symbolic.row_idx();
        let entry = |j: usize, at: usize| (rows[at].zx(), j, values[at]);
        let of_column = |j: usize| symbolic.col_range(j).map(move |at| entry(j, at));
        let triplets = (0..symbolic.ncols()).flat_map(of_column);
        Self::from_triplets(symbolic.nrows(), symbolic.ncols(), triplets)
    }
}

impl<I: Index, T: Element> TryFrom<&SparseColMat<I, T>> for CsrMatrix<T> {
    type Error = Error;

    fn try_from(matrix: &SparseColMat<I, T>) -> Result<Self> {
        matrix.as_ref().try_into()
    }
}
