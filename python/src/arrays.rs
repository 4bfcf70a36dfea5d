//! NumPy arrays as the library's views, and its results as NumPy arrays.

use numpy::prelude::*;
use numpy::{Element, PyArray1, PyArray2, PyReadonlyArray2, PyReadwriteArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rmtwhiten::{MatView, Matrix};

pub type Floats<'py> = Bound<'py, PyArray1<f64>>;
pub type Indices<'py> = Bound<'py, PyArray1<isize>>;
pub type Table<'py> = Bound<'py, PyArray2<f64>>;

/// A matrix that is not data, and so holds floats: a covariance, or whitened rows.
#[derive(FromPyObject)]
pub enum Reals<'py> {
    Double(PyReadonlyArray2<'py, f64>),
    Single(PyReadonlyArray2<'py, f32>),
}

/// Evaluates `$body` with `$x` as a view of `$data`, in its own precision.
macro_rules! with_view {
    ($data:expr, |$x:ident| $body:expr) => {
        match &$data {
            $crate::arrays::Reals::Double(array) => {
                let $x = $crate::arrays::view(array)?;
                $body
            }
            $crate::arrays::Reals::Single(array) => {
                let $x = $crate::arrays::view(array)?;
                $body
            }
        }
    };
}
pub(crate) use with_view;

/// A new array for a result.
#[derive(FromPyObject)]
pub enum Output<'py> {
    Double(PyReadwriteArray2<'py, f64>),
    Single(PyReadwriteArray2<'py, f32>),
}

/// Evaluates `$body` with `$slots` as the entries of `$output`.
macro_rules! with_slots {
    ($output:expr, |$slots:ident| $body:expr) => {
        match $output {
            $crate::arrays::Output::Double(mut array) => {
                let $slots = array.as_slice_mut()?;
                $body
            }
            $crate::arrays::Output::Single(mut array) => {
                let $slots = array.as_slice_mut()?;
                $body
            }
        }
    };
}
pub(crate) use with_slots;

/// rust-numpy imports NumPy on first use, and panics if Ctrl-C comes meanwhile. This is that use,
/// so that no fit is.
pub fn load_numpy(py: Python<'_>) -> PyResult<()> {
    py.import("numpy")?;
    floats(py, &[]).try_readonly()?;
    Ok(())
}

pub fn view<'a, T: Element + rmtwhiten::Element>(
    array: &'a Bound<'_, PyArray2<T>>,
) -> PyResult<MatView<'a, T>> {
    let shape = array.shape();
    let bytes = array.strides();
    let size = size_of::<T>() as isize;
    // NumPy leaves the stride of an axis of length 1 arbitrary.
    let steps_whole_entries = |axis: usize| shape[axis] <= 1 || bytes[axis] % size == 0;
    if !(array.is_aligned() && steps_whole_entries(0) && steps_whole_entries(1)) {
        return Err(PyValueError::new_err(
            "the array's entries are not aligned; pass a copy of it",
        ));
    }
    let down = bytes[0] / size;
    let across = bytes[1] / size;
    // SAFETY: NumPy's shape and strides address initialised entries of one buffer, which are
    // aligned as checked above. The borrow keeps the array alive for 'a. That no other Python
    // thread writes to it meanwhile is the caller's documented duty, as with NumPy's own routines.
    Ok(unsafe { MatView::from_raw_parts(array.data(), shape[0], shape[1], down, across) })
}

/// Hands the matrix's memory to NumPy.
pub fn table(py: Python<'_>, matrix: Matrix) -> PyResult<Table<'_>> {
    let shape = [matrix.nrows(), matrix.ncols()];
    PyArray1::from_vec(py, matrix.into_vec()).reshape(shape)
}

/// A copy that writes no zeros, so that the pages of empty columns take no memory.
pub fn copied<'py>(py: Python<'py>, matrix: &Matrix) -> PyResult<Table<'py>> {
    let copy = PyArray2::zeros(py, [matrix.nrows(), matrix.ncols()], false);
    let mut slots = copy.readwrite();
    for (slot, &value) in slots.as_slice_mut()?.iter_mut().zip(matrix.as_slice()) {
        if value != 0.0 {
            *slot = value;
        }
    }
    Ok(copy)
}

pub fn floats<'py>(py: Python<'py>, values: &[f64]) -> Floats<'py> {
    PyArray1::from_slice(py, values)
}

/// Signed, as NumPy's own indices are.
pub fn indices<'py>(py: Python<'py>, values: &[usize]) -> Indices<'py> {
    PyArray1::from_iter(py, values.iter().map(|&value| value as isize))
}
