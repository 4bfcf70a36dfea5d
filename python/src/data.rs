//! Dense and sparse data of any element type, as the library's rows.

use numpy::prelude::*;
use numpy::{Element, PyArray1, PyUntypedArray};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use rmtwhiten::{CsrView, Rows};

use crate::arrays::view;
use crate::errors::exception;

type Array<'py> = Bound<'py, PyUntypedArray>;

#[derive(FromPyObject)]
pub enum Data<'py> {
    Dense(Array<'py>),
    /// The Python class `CompressedRows`.
    Sparse {
        shape: (usize, usize),
        starts: Array<'py>,
        columns: Array<'py>,
        values: Array<'py>,
    },
    /// The Python class `InBatches`.
    InBatches {
        rows: Inner<'py>,
        batches: Array<'py>,
    },
}

pub struct Inner<'py>(Box<Data<'py>>);

impl<'py> FromPyObject<'_, 'py> for Inner<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(Box::new(object.extract()?)))
    }
}

/// Returns `$body`, with `$T` as the first of the types that `$array` holds.
macro_rules! return_as {
    ($array:expr, [$($type:ty),*], |$T:ident| $body:expr) => {
        $(if $array.dtype().is_equiv_to(&numpy::dtype::<$type>($array.py())) {
            type $T = $type;
            return $body;
        })*
    };
}

impl Data<'_> {
    pub fn rows(&self) -> PyResult<Rows<'_>> {
        let values = match self {
            Self::InBatches { rows, batches } => {
                return Ok(rows.0.rows()?.with_batches(slice(batches)?));
            }
            Self::Dense(values) | Self::Sparse { values, .. } => values,
        };
        return_as!(
            values,
            [f64, f32, half::f16, i8, i16, i32, i64, u8, u16, u32, u64],
            |T| self.rows_of::<T>()
        );
        Err(unreadable(values))
    }

    fn rows_of<T: Element + rmtwhiten::Element>(&self) -> PyResult<Rows<'_>> {
        match self {
            Self::InBatches { .. } => self.rows(),
            Self::Dense(values) => Ok(Rows::dense(view::<T>(values.cast()?)?)),
            Self::Sparse {
                shape: (n, p),
                starts,
                columns,
                values,
            } => {
                let values = slice::<T>(values)?;
                return_as!(columns, [i32, i64], |I| {
                    CsrView::new(*n, *p, slice::<I>(starts)?, slice::<I>(columns)?, values)
                        .map(Rows::from)
                        .map_err(exception)
                });
                Err(unreadable(columns))
            }
        }
    }
}

fn slice<'a, T: Element>(array: &'a Array<'_>) -> PyResult<&'a [T]> {
    // SAFETY: that no other Python thread writes to it meanwhile is the caller's documented duty.
    Ok(unsafe { array.cast::<PyArray1<T>>()?.as_slice() }?)
}

fn unreadable(array: &Array<'_>) -> PyErr {
    PyTypeError::new_err(format!("cannot read an array of {}", array.dtype()))
}
