//! A matrix that lies in someone else's memory.

use std::any::TypeId;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use super::{Element, Matrix, Scalar};
use crate::error::{Error, Result, require, require_size};

/// A borrowed matrix with any strides. Making one copies nothing.
///
/// As data, a row is a sample and a column is a feature. References to faer, nalgebra and
/// ndarray matrices convert with `into` when the feature of that name is on.
///
/// ```
/// use rmtwhiten::MatView;
///
/// let values = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
/// let x = MatView::from_row_major(&values, 2, 3)?;
/// assert_eq!(x.get(1, 0), Some(4.0));
/// assert_eq!(x.transpose().get(1, 0), Some(2.0));
/// # Ok::<(), rmtwhiten::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct MatView<'a, T> {
    // Invariant: `origin + i * row_stride + j * col_stride` is readable for 'a whenever
    // `i < nrows` and `j < ncols`. The gaps between those elements may not be.
    origin: *const T,
    nrows: usize,
    ncols: usize,
    row_stride: isize,
    col_stride: isize,
    borrow: PhantomData<&'a T>,
}

// SAFETY: a view is a set of shared references to `T`.
unsafe impl<T: Sync> Send for MatView<'_, T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for MatView<'_, T> {}

impl<'a, T: Element> MatView<'a, T> {
    /// Views `values` as rows laid one after another (C order).
    ///
    /// # Errors
    /// [`Error::Shape`] unless there are exactly `nrows * ncols` values.
    pub fn from_row_major(values: &'a [T], nrows: usize, ncols: usize) -> Result<Self> {
        let len = nrows.saturating_mul(ncols);
        require_size("the number of values", len, values.len())?;
        Self::from_strided(values, nrows, ncols, ncols, 1)
    }

    /// Views `values` as columns laid one after another (Fortran order).
    ///
    /// # Errors
    /// [`Error::Shape`] unless there are exactly `nrows * ncols` values.
    pub fn from_column_major(values: &'a [T], nrows: usize, ncols: usize) -> Result<Self> {
        Self::from_row_major(values, ncols, nrows).map(Self::transpose)
    }

    /// Views the matrix whose entry `(i, j)` is `values[i * row_stride + j * col_stride]`.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] if the last entry lies past the end of `values`.
    pub fn from_strided(
        values: &'a [T],
        nrows: usize,
        ncols: usize,
        row_stride: usize,
        col_stride: usize,
    ) -> Result<Self> {
        if nrows > 0 && ncols > 0 {
            let last = (nrows - 1)
                .saturating_mul(row_stride)
                .saturating_add((ncols - 1).saturating_mul(col_stride));
            require(
                last < values.len(),
                "values",
                format_args!("long enough for the strides, which reach index {last}"),
            )?;
        }
        // A stride too large for `isize` passed the check only because it is never stepped.
        let signed = |stride: usize| isize::try_from(stride).unwrap_or(0);
        let row_stride = signed(row_stride);
        let col_stride = signed(col_stride);
        // SAFETY: the largest offset was checked against the slice, which lives for 'a.
        Ok(unsafe { Self::from_raw_parts(values.as_ptr(), nrows, ncols, row_stride, col_stride) })
    }

    /// Views the matrix whose entry `(i, j)` is at `origin + i * row_stride + j * col_stride`.
    /// Strides count elements and may be negative.
    ///
    /// # Safety
    /// Every such entry must be aligned, initialised, in one allocation, and not written to
    /// during `'a`. If there are no entries, `origin` may be anything.
    pub unsafe fn from_raw_parts(
        origin: *const T,
        nrows: usize,
        ncols: usize,
        row_stride: isize,
        col_stride: isize,
    ) -> Self {
        let view = Self {
            origin,
            nrows,
            ncols,
            row_stride,
            col_stride,
            borrow: PhantomData,
        };
        if view.is_empty() {
            // Backends may then rely on an aligned pointer that no stride moves.
            return Self {
                origin: std::ptr::dangling(),
                row_stride: 0,
                col_stride: 0,
                ..view
            };
        }
        view
    }

    /// Rows of `ncols` values laid one after another. A last, partial row is left out.
    pub(crate) fn of_rows(values: &'a [T], ncols: usize) -> Self {
        let nrows = values.len().checked_div(ncols).unwrap_or(0);
        // SAFETY: `nrows * ncols <= values.len()`.
        unsafe { Self::from_raw_parts(values.as_ptr(), nrows, ncols, ncols as isize, 1) }
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.nrows
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.ncols
    }

    /// The step, in elements, from one row to the next.
    pub fn row_stride(&self) -> isize {
        self.row_stride
    }

    /// The step, in elements, from one column to the next.
    pub fn col_stride(&self) -> isize {
        self.col_stride
    }

    /// The address of entry `(0, 0)`.
    pub fn as_ptr(&self) -> *const T {
        self.origin
    }

    /// Entry `(row, column)`, or `None` outside the matrix.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Option<T> {
        // SAFETY: the indices are in range, so the invariant covers the address.
        (row < self.nrows && column < self.ncols).then(|| unsafe { *self.address(row, column) })
    }

    /// The same memory with rows and columns exchanged.
    #[must_use]
    pub fn transpose(self) -> Self {
        Self {
            nrows: self.ncols,
            ncols: self.nrows,
            row_stride: self.col_stride,
            col_stride: self.row_stride,
            ..self
        }
    }

    /// The rows in `range`. The part of the range past the last row is ignored.
    #[must_use]
    #[inline]
    pub fn slice_rows(self, range: Range<usize>) -> Self {
        let nrows = range.end.min(self.nrows).saturating_sub(range.start);
        let origin = self.address(range.start, 0);
        // SAFETY: these rows are a subset of this view's.
        unsafe { Self::from_raw_parts(origin, nrows, self.ncols, self.row_stride, self.col_stride) }
    }

    /// The same for columns.
    #[inline]
    pub(crate) fn slice_columns(self, range: Range<usize>) -> Self {
        self.transpose().slice_rows(range).transpose()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.nrows == 0 || self.ncols == 0
    }

    /// Entry `(row, column)`, for callers that stay in range.
    #[inline]
    pub(crate) fn at(&self, row: usize, column: usize) -> T {
        debug_assert!(row < self.nrows && column < self.ncols);
        self.get(row, column).unwrap_or_default()
    }

    /// Whether each row is a slice.
    pub(crate) fn has_contiguous_rows(&self) -> bool {
        self.col_stride == 1 || self.ncols <= 1
    }

    /// A row as a slice, if it is one.
    #[inline]
    pub(crate) fn row_slice(&self, row: usize) -> Option<&'a [T]> {
        (row < self.nrows && self.has_contiguous_rows())
            // SAFETY: the row's entries are adjacent, and the invariant covers each.
            .then(|| unsafe { std::slice::from_raw_parts(self.address(row, 0), self.ncols) })
    }

    /// A row, for callers that know it to be a slice.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> &'a [T] {
        self.row_slice(row).unwrap_or_default()
    }

    /// This view, if `T` is `U`.
    pub(crate) fn downcast<U: Scalar>(self) -> Option<MatView<'a, U>> {
        // The types are the same, so the invariant carries over.
        (TypeId::of::<T>() == TypeId::of::<U>()).then_some(MatView {
            origin: self.origin.cast(),
            nrows: self.nrows,
            ncols: self.ncols,
            row_stride: self.row_stride,
            col_stride: self.col_stride,
            borrow: PhantomData,
        })
    }

    #[inline]
    fn address(&self, row: usize, column: usize) -> *const T {
        self.origin
            .wrapping_offset((row as isize).wrapping_mul(self.row_stride))
            .wrapping_offset((column as isize).wrapping_mul(self.col_stride))
    }
}

impl<T: Scalar> MatView<'_, T> {
    /// Copies the entries into an owned matrix.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn to_matrix(self) -> Result<Matrix<T>> {
        if !self.has_contiguous_rows() || self.is_empty() {
            return Matrix::from_fn(self.nrows, self.ncols, |i, j| self.at(i, j));
        }
        let mut copy = Matrix::zeros(self.nrows, self.ncols)?;
        for (i, row) in copy.rows_mut().enumerate() {
            row.copy_from_slice(self.row(i));
        }
        Ok(copy)
    }

    /// Checks that no entry is NaN or infinite.
    ///
    /// # Errors
    /// [`Error::NonFinite`] for the first such entry, going row by row.
    pub fn check_finite(self) -> Result<()> {
        for row in 0..if self.is_empty() { 0 } else { self.nrows } {
            if let Some(column) = (0..self.ncols).find(|&j| !self.at(row, j).to_f64().is_finite()) {
                return Err(Error::NonFinite { row, column });
            }
        }
        Ok(())
    }
}

impl<T> fmt::Debug for MatView<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MatView")
            .field("shape", &(self.nrows, self.ncols))
            .field("strides", &(self.row_stride, self.col_stride))
            .finish()
    }
}
