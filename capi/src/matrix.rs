//! Matrices in the host's memory: those it passes in, and those we write out.

use std::ffi::{c_int, c_void};

use rmtwhiten::{MatView, Rows, Scalar};

use crate::element_type::{element, not_real};
use crate::pointers::{borrow, check, fill, output};
use crate::sparse::Sparse;
use crate::status::{Outcome, invalid};

/// How a result is laid out, with no padding.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub enum Order {
    /// Row after row.
    RmtwhitenRowMajor = 101,
    /// Column after column.
    RmtwhitenColumnMajor = 102,
}

/// Your data where it lies, with a sample in each row. Entry (i, j) is
/// `data[i * row_stride + j * column_stride]`, unless it comes from rmtwhiten_compressed_rows.
/// It is only read, and only during the call.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Matrix {
    /// RMTWHITEN_FLOAT or RMTWHITEN_DOUBLE.
    pub element_type: c_int,
    /// Entry (0, 0).
    pub data: *const c_void,
    /// The samples.
    pub n_rows: usize,
    /// The features.
    pub n_columns: usize,
    /// The step from one row to the next, in entries. It may be negative.
    pub row_stride: isize,
    /// The step from one column to the next.
    pub column_stride: isize,
}

/// Describes rows that start `leading_dimension` entries apart.
#[unsafe(no_mangle)]
pub extern "C" fn rmtwhiten_row_major(
    element_type: c_int,
    data: *const c_void,
    n_rows: usize,
    n_columns: usize,
    leading_dimension: usize,
) -> Matrix {
    Matrix {
        element_type,
        data,
        n_rows,
        n_columns,
        // A negative number from C must be refused later, not read backwards.
        row_stride: isize::try_from(leading_dimension).unwrap_or(isize::MAX),
        column_stride: 1,
    }
}

/// Describes columns that start `leading_dimension` entries apart.
#[unsafe(no_mangle)]
pub extern "C" fn rmtwhiten_column_major(
    element_type: c_int,
    data: *const c_void,
    n_rows: usize,
    n_columns: usize,
    leading_dimension: usize,
) -> Matrix {
    let by_rows = rmtwhiten_row_major(element_type, data, n_rows, n_columns, leading_dimension);
    Matrix {
        row_stride: by_rows.column_stride,
        column_stride: by_rows.row_stride,
        ..by_rows
    }
}

/// Describes sparse rows to any function that takes rows of data. The result points to `sparse`,
/// which must last as long as it is used.
#[unsafe(no_mangle)]
pub extern "C" fn rmtwhiten_compressed_rows(sparse: *const Sparse) -> Matrix {
    Matrix {
        element_type: element::SPARSE,
        data: sparse.cast(),
        n_rows: 0,
        n_columns: 0,
        row_stride: 0,
        column_stride: 0,
    }
}

pub(crate) enum View<'a> {
    Float(MatView<'a, f32>),
    Double(MatView<'a, f64>),
}

/// Evaluates `$body` with `$x` as the view in its own precision.
macro_rules! in_precision {
    ($view:expr, |$x:ident| $body:expr) => {
        match $view {
            $crate::matrix::View::Float($x) => $body,
            $crate::matrix::View::Double($x) => $body,
        }
    };
}
pub(crate) use in_precision;

/// Evaluates `$body` with `$slots` as the host's `$len` floats or doubles at `$values`.
macro_rules! with_slots {
    ($element_type:expr, $values:expr, $len:expr, |$slots:ident| $body:expr) => {
        match $element_type {
            $crate::element_type::element::FLOAT => {
                let $slots = $crate::pointers::buffer($values.cast::<f32>(), $len)?;
                $body
            }
            $crate::element_type::element::DOUBLE => {
                let $slots = $crate::pointers::buffer($values.cast::<f64>(), $len)?;
                $body
            }
            _ => Err($crate::element_type::not_real()),
        }
    };
}
pub(crate) use with_slots;

impl Matrix {
    /// As data, which may be sparse.
    pub(crate) unsafe fn rows<'a>(self) -> Outcome<Rows<'a>> {
        // SAFETY: the contract is passed on.
        unsafe {
            if self.element_type == element::SPARSE {
                borrow(self.data.cast::<Sparse>(), "the sparse matrix")?.rows()
            } else {
                Ok(in_precision!(self.view()?, |x| Rows::dense(x)))
            }
        }
    }

    pub(crate) unsafe fn view<'a>(self) -> Outcome<View<'a>> {
        // SAFETY: the contract is passed on.
        unsafe {
            match self.element_type {
                element::FLOAT => self.view_as().map(View::Float),
                element::DOUBLE => self.view_as().map(View::Double),
                element::SPARSE => Err(invalid("this matrix must be dense")),
                _ => Err(not_real()),
            }
        }
    }

    unsafe fn view_as<'a, T: Scalar>(self) -> Outcome<MatView<'a, T>> {
        let data = self.data.cast::<T>();
        let n = self.n_rows;
        let p = self.n_columns;
        let addressable = |entries: usize| entries <= isize::MAX as usize / size_of::<T>();
        let mut axes = [(self.row_stride, n), (self.column_stride, p)];
        axes.sort_by_key(|(stride, _)| stride.unsigned_abs());
        let mut span = 1_usize;
        if n > 0 && p > 0 {
            check(data, "data")?;
            for (stride, count) in axes {
                let step = stride.unsigned_abs();
                if count > 1 && step < span {
                    return Err(invalid(format!(
                        "entries of the {n}×{p} matrix overlap: a leading dimension or stride \
                         is {stride}, where at least {span} is needed"
                    )));
                }
                span = step.saturating_mul(count - 1).saturating_add(span);
            }
        }
        if ![n, p, span].into_iter().all(addressable) {
            return Err(invalid(format!(
                "the {n}×{p} matrix is larger than any memory; is a size or the leading \
                 dimension negative?"
            )));
        }
        // SAFETY: there are no entries, or `data` is aligned and by the contract holds them all.
        Ok(unsafe { MatView::from_raw_parts(data, n, p, self.row_stride, self.column_stride) })
    }
}

pub(crate) unsafe fn write_matrix(
    matrix: MatView<'_, f64>,
    order: c_int,
    values: *mut f64,
    len: usize,
) -> Outcome {
    const ROW_MAJOR: c_int = Order::RmtwhitenRowMajor as c_int;
    const COLUMN_MAJOR: c_int = Order::RmtwhitenColumnMajor as c_int;
    let lines = match order {
        ROW_MAJOR => matrix,
        COLUMN_MAJOR => matrix.transpose(),
        _ => {
            return Err(invalid(
                "order must be RMTWHITEN_ROW_MAJOR or RMTWHITEN_COLUMN_MAJOR",
            ));
        }
    };
    // SAFETY: the contract is passed on.
    let output = unsafe { output(values, len, lines.nrows() * lines.ncols()) }?;
    let line = |i| (0..lines.ncols()).filter_map(move |j| lines.get(i, j));
    fill(output, (0..lines.nrows()).flat_map(line));
    Ok(())
}
