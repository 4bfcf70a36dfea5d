//! The matrix that results come in.

use std::fmt;
use std::ops::{Index, IndexMut};

use super::{MatView, Scalar, pages};
use crate::error::{Error, Result, require_size};

/// An owned matrix, stored row by row.
///
/// `m[(i, j)]` is an entry and, like a slice, panics out of range; [`MatView::get`] does not.
/// A reference converts with `into` to a [`MatView`], and to a faer, nalgebra or ndarray matrix
/// when the feature of that name is on.
///
/// ```
/// let matrix = rmtwhiten::Matrix::from_row_major(vec![1.0, 2.0, 3.0, 4.0], 2, 2)?;
/// assert_eq!(matrix.row(1), [3.0, 4.0]);
/// assert_eq!(format!("{matrix:.1}"), "1.0 2.0\n3.0 4.0");
/// # Ok::<(), rmtwhiten::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix<T = f64> {
    values: Vec<T>,
    nrows: usize,
    ncols: usize,
}

impl<T: Scalar> Matrix<T> {
    /// Takes `values` as rows laid one after another.
    ///
    /// # Errors
    /// [`Error::Shape`] unless there are exactly `nrows * ncols` values.
    pub fn from_row_major(values: Vec<T>, nrows: usize, ncols: usize) -> Result<Self> {
        let len = nrows.saturating_mul(ncols);
        require_size("the number of values", len, values.len())?;
        Ok(Self {
            values,
            nrows,
            ncols,
        })
    }

    /// A matrix of zeros.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn zeros(nrows: usize, ncols: usize) -> Result<Self> {
        let mut matrix = Self::mostly_zeros(nrows, ncols)?;
        pages::prepare(&mut matrix.values);
        Ok(matrix)
    }

    /// The same for a matrix that will stay mostly 0. Small pages that are never written take no memory.
    pub(crate) fn mostly_zeros(nrows: usize, ncols: usize) -> Result<Self> {
        // Pages that come zeroed are first touched by the threads that fill them.
        let values = bytemuck::try_zeroed_vec(nrows.saturating_mul(ncols)).map_err(|()| {
            Error::OutOfMemory {
                rows: nrows,
                columns: ncols,
            }
        })?;
        Ok(Self {
            values,
            nrows,
            ncols,
        })
    }

    /// The matrix whose entry `(i, j)` is `entry(i, j)`, called row by row.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn from_fn(
        nrows: usize,
        ncols: usize,
        mut entry: impl FnMut(usize, usize) -> T,
    ) -> Result<Self> {
        let mut matrix = Self::zeros(nrows, ncols)?;
        for (i, row) in matrix.rows_mut().enumerate() {
            for (j, value) in row.iter_mut().enumerate() {
                *value = entry(i, j);
            }
        }
        Ok(matrix)
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.nrows
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.ncols
    }

    /// The rows, first to last.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[T]> + DoubleEndedIterator + Clone {
        (0..self.nrows).map(|i| self.row(i))
    }

    /// All entries, row by row.
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    /// All entries, row by row, to write to.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// Gives up the entries, row by row.
    pub fn into_vec(self) -> Vec<T> {
        self.values
    }

    /// Borrows the matrix.
    pub fn view(&self) -> MatView<'_, T> {
        let nrows = self.nrows;
        let ncols = self.ncols;
        // SAFETY: every constructor makes `values` hold `nrows * ncols` entries.
        unsafe { MatView::from_raw_parts(self.values.as_ptr(), nrows, ncols, ncols as isize, 1) }
    }

    pub(crate) fn without_rows(&self) -> Self {
        Self {
            values: Vec::new(),
            nrows: 0,
            ncols: self.ncols,
        }
    }

    /// A copy of the first `count` rows, or of all if there are fewer.
    pub(crate) fn leading_rows(&self, count: usize) -> Result<Self> {
        self.view().slice_rows(0..count).to_matrix()
    }

    /// Drops all but the first `count` rows.
    pub(crate) fn keep_rows(&mut self, count: usize) {
        self.nrows = self.nrows.min(count);
        self.values.truncate(self.nrows * self.ncols);
        self.values.shrink_to_fit();
    }

    /// The same for columns, in the same memory.
    pub(crate) fn keep_columns(&mut self, count: usize) {
        let width = self.ncols;
        if count < width {
            for i in 1..self.nrows {
                self.values
                    .copy_within(i * width..i * width + count, i * count);
            }
            self.ncols = count;
            self.keep_rows(self.nrows);
        }
    }

    /// A copy of these `rows`, in their order.
    pub(crate) fn select_rows(&self, rows: &[usize]) -> Result<Self> {
        Self::from_fn(rows.len(), self.ncols, |i, j| self[(rows[i], j)])
    }

    /// The same for `columns`.
    pub(crate) fn select_columns(&self, columns: &[usize]) -> Result<Self> {
        Self::from_fn(self.nrows, columns.len(), |i, j| self[(i, columns[j])])
    }

    pub(crate) fn transposed(&self) -> MatView<'_, T> {
        self.view().transpose()
    }

    /// Row `i`, counted from 0.
    ///
    /// # Panics
    /// Like a slice, if there is no such row.
    pub fn row(&self, i: usize) -> &[T] {
        &self.values[i * self.ncols..][..self.ncols]
    }

    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [T] {
        &mut self.values[i * self.ncols..][..self.ncols]
    }

    pub(crate) fn rows_mut(&mut self) -> std::slice::ChunksExactMut<'_, T> {
        self.values.chunks_exact_mut(self.ncols.max(1))
    }
}

impl Matrix {
    pub(crate) fn to_single(&self) -> Result<Matrix<f32>> {
        Matrix::from_fn(self.nrows, self.ncols, |i, j| self[(i, j)] as f32)
    }
}

/// A line for each row. Any width and precision, as in `{:8.3}`, apply to each entry.
impl<T: Scalar + fmt::Display> fmt::Display for Matrix<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (i, row) in self.rows().enumerate() {
            for (j, entry) in row.iter().enumerate() {
                f.write_str(match (i, j) {
                    (0, 0) => "",
                    (_, 0) => "\n",
                    _ => " ",
                })?;
                fmt::Display::fmt(entry, f)?;
            }
        }
        Ok(())
    }
}

impl<T: Scalar> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.row(i)[j]
    }
}

impl<T: Scalar> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.row_mut(i)[j]
    }
}

impl<'a, T: Scalar> From<&'a Matrix<T>> for MatView<'a, T> {
    fn from(matrix: &'a Matrix<T>) -> Self {
        matrix.view()
    }
}
