//! Compressed rows in the host's memory.

use std::ffi::{c_int, c_void};

use rmtwhiten::{CsrView, Rows, Scalar, SparseIndex};

use crate::element_type::{element, not_real};
use crate::pointers::{input, size};
use crate::status::{Outcome, invalid};

/// Your sparse data as compressed rows (CSR). Row i has the entries from `row_starts[i]` up to
/// `row_starts[i + 1]` of `columns` and `values`. They may come in any order, and repeats add up.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Sparse {
    /// The samples.
    pub n_rows: usize,
    /// The features.
    pub n_columns: usize,
    /// The length of `columns` and of `values`.
    pub n_stored: usize,
    /// RMTWHITEN_FLOAT or RMTWHITEN_DOUBLE, for `values`.
    pub element_type: c_int,
    /// RMTWHITEN_INT32 or RMTWHITEN_INT64, for `row_starts` and `columns`.
    pub index_type: c_int,
    /// What those two count from: 0, or 1 as in Fortran.
    pub first_index: c_int,
    /// It has `n_rows + 1` entries.
    pub row_starts: *const c_void,
    /// The column of each stored entry.
    pub columns: *const c_void,
    /// The stored entries.
    pub values: *const c_void,
}

impl Sparse {
    pub(crate) unsafe fn rows<'a>(&self) -> Outcome<Rows<'a>> {
        // SAFETY: the contract is passed on.
        unsafe {
            match (self.element_type, self.index_type) {
                (element::FLOAT, element::INT32) => self.rows_as::<f32, i32>(),
                (element::FLOAT, element::INT64) => self.rows_as::<f32, i64>(),
                (element::DOUBLE, element::INT32) => self.rows_as::<f64, i32>(),
                (element::DOUBLE, element::INT64) => self.rows_as::<f64, i64>(),
                (element::FLOAT | element::DOUBLE, _) => Err(invalid(
                    "index_type must be RMTWHITEN_INT32 or RMTWHITEN_INT64",
                )),
                _ => Err(not_real()),
            }
        }
    }

    unsafe fn rows_as<'a, T: Scalar, I: SparseIndex + 'a>(&self) -> Outcome<Rows<'a>> {
        let n = size(self.n_rows, "n_rows")?;
        let p = size(self.n_columns, "n_columns")?;
        let stored = size(self.n_stored, "n_stored")?;
        // SAFETY: the contract is passed on.
        let (starts, columns, values) = unsafe {
            (
                input(self.row_starts.cast::<I>(), n + 1, "row_starts")?,
                input(self.columns.cast::<I>(), stored, "columns")?,
                input(self.values.cast::<T>(), stored, "values")?,
            )
        };
        match self.first_index {
            0 => Ok(CsrView::new(n, p, starts, columns, values)?.into()),
            1 => Ok(CsrView::one_based(n, p, starts, columns, values)?.into()),
            _ => Err(invalid("first_index must be 0 or 1")),
        }
    }
}
