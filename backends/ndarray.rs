//! Conversions to and from ndarray's arrays.

use ndarray::{Array2, ArrayBase, ArrayRef2, ArrayView2, Data, Ix2};

use crate::matrix::{Element, MatView, Matrix, Scalar};

/// Copies nothing, whatever the strides. Needs the feature `ndarray`.
impl<'a, T: Element> From<ArrayView2<'a, T>> for MatView<'a, T> {
    fn from(array: ArrayView2<'a, T>) -> Self {
        let (nrows, ncols) = array.dim();
        let strides = array.strides();
        // SAFETY: `as_ptr` is entry (0, 0) even when a stride is negative, strides count
        // elements, and an `ArrayView2` keeps its entries readable and unchanged for 'a.
        unsafe { Self::from_raw_parts(array.as_ptr(), nrows, ncols, strides[0], strides[1]) }
    }
}

/// Copies nothing, whatever the strides. Needs the feature `ndarray`.
impl<'a, T: Element> From<&'a ArrayRef2<T>> for MatView<'a, T> {
    fn from(array: &'a ArrayRef2<T>) -> Self {
        array.view().into()
    }
}

/// Copies nothing, whatever the storage and strides. Needs the feature `ndarray`.
impl<'a, T: Element, S: Data<Elem = T>> From<&'a ArrayBase<S, Ix2>> for MatView<'a, T> {
    fn from(array: &'a ArrayBase<S, Ix2>) -> Self {
        array.view().into()
    }
}

/// Moves the entries without copying them. An empty matrix with a side past `isize::MAX`, which
/// ndarray cannot hold, becomes 0×0. Needs the feature `ndarray`.
impl<T: Scalar> From<Matrix<T>> for Array2<T> {
    fn from(matrix: Matrix<T>) -> Self {
        Self::from_shape_vec((matrix.nrows(), matrix.ncols()), matrix.into_vec())
            .unwrap_or_default()
    }
}

/// Copies the entries. Needs the feature `ndarray`.
impl<T: Scalar> From<&Matrix<T>> for Array2<T> {
    fn from(matrix: &Matrix<T>) -> Self {
        matrix.clone().into()
    }
}
