//! Conversions to and from faer's matrices.

use faer::{Mat, MatRef};

use crate::matrix::{MatView, Matrix, Scalar};

impl<'a, T: Scalar> From<MatRef<'a, T>> for MatView<'a, T> {
    fn from(m: MatRef<'a, T>) -> Self {
        let down = m.row_stride();
        let across = m.col_stride();
        // SAFETY: a `MatRef` guarantees the same of its entries for the same lifetime.
        unsafe { Self::from_raw_parts(m.as_ptr(), m.nrows(), m.ncols(), down, across) }
    }
}

impl<'a, T: Scalar> From<&'a Mat<T>> for MatView<'a, T> {
    fn from(m: &'a Mat<T>) -> Self {
        m.as_ref().into()
    }
}

impl<'a, T: Scalar> From<MatView<'a, T>> for MatRef<'a, T> {
    fn from(v: MatView<'a, T>) -> Self {
        // faer's kernels scale even a stride that is never taken, which could overflow.
        let stride = |len: usize, stride: isize| if len > 1 { stride } else { 1 };
        let down = stride(v.nrows(), v.row_stride());
        let across = stride(v.ncols(), v.col_stride());
        // SAFETY: a `MatView` guarantees the same, and its pointer is aligned even when empty.
        unsafe { Self::from_raw_parts(v.as_ptr(), v.nrows(), v.ncols(), down, across) }
    }
}

impl<T: Scalar> From<&Matrix<T>> for Mat<T> {
    fn from(m: &Matrix<T>) -> Self {
        Mat::from_fn(m.nrows(), m.ncols(), |i, j| m[(i, j)])
    }
}

/// Copies the entries, since faer stores them by column. Needs the feature `faer`.
impl<T: Scalar> From<Matrix<T>> for Mat<T> {
    fn from(m: Matrix<T>) -> Self {
        Self::from(&m)
    }
}
