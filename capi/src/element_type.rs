//! The types of the host's numbers.

use std::ffi::c_int;

use crate::status::{Failure, invalid};

/// The type of a matrix's entries.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub enum ElementType {
    /// `float`.
    RmtwhitenFloat = 1,
    /// `double`.
    RmtwhitenDouble = 2,
    /// `int32_t`, for the indices of a sparse matrix.
    RmtwhitenInt32 = 3,
    /// `int64_t`, likewise.
    RmtwhitenInt64 = 4,
    /// Marks the result of rmtwhiten_compressed_rows, whose data is a rmtwhiten_csr.
    RmtwhitenSparse = 5,
}

/// cbindgen:ignore
pub(crate) mod element {
    use super::{ElementType, c_int};

    pub(crate) const FLOAT: c_int = ElementType::RmtwhitenFloat as c_int;
    pub(crate) const DOUBLE: c_int = ElementType::RmtwhitenDouble as c_int;
    pub(crate) const INT32: c_int = ElementType::RmtwhitenInt32 as c_int;
    pub(crate) const INT64: c_int = ElementType::RmtwhitenInt64 as c_int;
    pub(crate) const SPARSE: c_int = ElementType::RmtwhitenSparse as c_int;
}

pub(crate) fn not_real() -> Failure {
    invalid("element_type must be RMTWHITEN_FLOAT or RMTWHITEN_DOUBLE")
}
