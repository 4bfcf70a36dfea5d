//! Conversions to and from nalgebra's matrices.

use nalgebra::{DMatrix, Dim, MatrixView, RawStorage};

use crate::matrix::{MatView, Matrix, Scalar};

/// # Safety
/// The entries of `m` must stay readable and unchanged for `'a`.
unsafe fn view_of<'a, T: Scalar, R: Dim, C: Dim, S: RawStorage<T, R, C>>(
    m: &nalgebra::Matrix<T, R, C, S>,
) -> MatView<'a, T> {
    let (nrows, ncols) = m.shape();
    let (down, across) = m.strides();
    // SAFETY: `RawStorage` puts the entries at these strides, and the caller vouches for 'a. A
    // stride that is ever stepped lies within one allocation, so it fits `isize`.
    unsafe { MatView::from_raw_parts(m.as_ptr(), nrows, ncols, down as isize, across as isize) }
}

/// Copies nothing, whatever the storage. Needs the feature `nalgebra`.
impl<'a, T: Scalar, R: Dim, C: Dim, S: RawStorage<T, R, C>> From<&'a nalgebra::Matrix<T, R, C, S>>
    for MatView<'a, T>
{
    fn from(m: &'a nalgebra::Matrix<T, R, C, S>) -> Self {
        // SAFETY: the matrix is borrowed for 'a.
        unsafe { view_of(m) }
    }
}

/// Copies nothing, whatever the strides. Needs the feature `nalgebra`.
impl<'a, T: Scalar, R: Dim, C: Dim, RStride: Dim, CStride: Dim>
    From<MatrixView<'a, T, R, C, RStride, CStride>> for MatView<'a, T>
{
    fn from(m: MatrixView<'a, T, R, C, RStride, CStride>) -> Self {
        // SAFETY: the entries belong to the matrix that `m` borrows for 'a, not to `m`.
        unsafe { view_of(&m) }
    }
}

/// Copies the entries. Needs the feature `nalgebra`.
impl<T: Scalar> From<&Matrix<T>> for DMatrix<T> {
    fn from(m: &Matrix<T>) -> Self {
        Self::from_fn(m.nrows(), m.ncols(), |i, j| m[(i, j)])
    }
}

/// Copies the entries, since nalgebra stores them by column. Needs the feature `nalgebra`.
impl<T: Scalar> From<Matrix<T>> for DMatrix<T> {
    fn from(m: Matrix<T>) -> Self {
        Self::from(&m)
    }
}
