//! Sparse matrices that had to be put into compressed rows.

use super::sparse::{BY_COLUMNS, BY_ROWS, MOST_COLUMNS, invalid};
use super::{CsrView, Element, SparseIndex};
use crate::error::{Error, Result, require_within};

/// An owned sparse matrix in compressed rows, for data that comes in another order.
#[derive(Clone, Debug, PartialEq)]
pub struct CsrMatrix<T> {
    ncols: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
    is_sorted: bool,
}

impl<T: Element> CsrMatrix<T> {
    /// Converts compressed columns (CSC): column `j` has the entries
    /// `column_starts[j]..column_starts[j + 1]` of `rows` and `values`.
    ///
    /// # Errors
    /// As [`CsrView::new`], and [`Error::OutOfMemory`].
    pub fn from_columns<S: SparseIndex, I: SparseIndex>(
        nrows: usize,
        ncols: usize,
        column_starts: &[S],
        rows: &[I],
        values: &[T],
    ) -> Result<Self> {
        let shape = (ncols, nrows);
        let transposed = CsrView::checked(BY_COLUMNS, (0, 0), shape, column_starts, rows, values)?;
        let lines = &transposed.compressed;
        let of_column = |j: usize| {
            let entries = lines.entries(j..j + 1);
            entries.map(move |at| (lines.column(at), j, values[at]))
        };
        Self::from_triplets(nrows, ncols, (0..ncols).flat_map(of_column))
    }

    /// Collects `(row, column, value)` in any order. The iterator is run twice.
    ///
    /// # Errors
    /// [`Error::InvalidSparse`] if an index is out of range, [`Error::LimitExceeded`] past
    /// 2³² − 1 columns, and [`Error::OutOfMemory`].
    pub fn from_triplets(
        nrows: usize,
        ncols: usize,
        entries: impl Iterator<Item = (usize, usize, T)> + Clone,
    ) -> Result<Self> {
        require_within(BY_ROWS.width, ncols, MOST_COLUMNS)?;
        let mut starts = zeros::<usize>(nrows.saturating_add(1))?;
        for (i, j, _) in entries.clone() {
            if i >= nrows || j >= ncols {
                return Err(invalid(format!(
                    "entry ({i}, {j}), counted from 0, lies outside its {nrows} rows and {ncols} columns"
                )));
            }
            starts[i + 1] += 1;
        }
        (0..nrows).for_each(|i| starts[i + 1] += starts[i]);
        let mut columns = zeros(starts[nrows])?;
        let mut values = zeros(starts[nrows])?;
        let mut filled = zeros::<usize>(nrows)?;
        let mut is_sorted = true;
        for (i, j, value) in entries {
            if i >= nrows || j >= ncols || starts[i] + filled[i] == starts[i + 1] {
                return Err(invalid("its entries changed between two readings".into()));
            }
            let at = starts[i] + filled[i];
            is_sorted &= filled[i] == 0 || columns[at - 1] < j as u32;
            (columns[at], values[at]) = (j as u32, value);
            filled[i] += 1;
        }
        Ok(Self {
            ncols,
            starts,
            columns,
            values,
            is_sorted,
        })
    }

    /// Borrows the matrix.
    pub fn view(&self) -> CsrView<'_, T> {
        let shape = (self.starts.len() - 1, self.ncols);
        let starts = &self.starts;
        let columns = &self.columns;
        CsrView::trusted(shape, starts, columns, &self.values, (0, 0), self.is_sorted)
    }
}

fn zeros<T: Clone + Default>(len: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values
        .try_reserve_exact(len)
        .map_err(|_| Error::OutOfMemory {
            rows: len,
            columns: 1,
        })?;
    values.resize(len, T::default());
    Ok(values)
}
