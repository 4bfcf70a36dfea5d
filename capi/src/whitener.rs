//! A fitted whitener's use on fresh rows.

use std::ffi::{c_int, c_void};

use crate::matrix::{Matrix, in_precision, with_slots, write_matrix};
use crate::model::{Model, fresh_rows};
use crate::pointers::{borrow, fill, output};
use crate::status::{Status, guard};

/// Writes a whitener's image of the n fresh rows `x`, as a matrix in `order`. It has the result
/// "n_outputs" for columns: K, or P with zca. `len` is n times that. For the training rows read the
/// result "scores".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_transform(
    model: *const Model,
    x: Matrix,
    order: c_int,
    whitened: *mut f64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let whitener = borrow(model, "model")?.fitted.whitener()?;
        let found = whitener.transform(fresh_rows(model, x)?)?;
        write_matrix(found.view(), order, whitened, len)
    })
}

/// Takes the n rows `whitened` back to the data's space, as an n×P matrix in `order`: the points
/// within a whitener's K directions that transform to them. `len` is n·P.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_inverse_transform(
    model: *const Model,
    whitened: Matrix,
    order: c_int,
    points: *mut f64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let whitener = borrow(model, "model")?.fitted.whitener()?;
        let found = in_precision!(whitened.view()?, |z| whitener.inverse_transform(z))?;
        write_matrix(found.view(), order, points, len)
    })
}

/// rmtwhiten_transform straight into your array, row after row, with no copy. `element_type` says
/// whether that holds floats or doubles. It must not overlap `x`, and a failure may leave it partly
/// written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_transform_into(
    model: *const Model,
    x: Matrix,
    element_type: c_int,
    whitened: *mut c_void,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let whitener = borrow(model, "model")?.fitted.whitener()?;
        with_slots!(element_type, whitened, len, |slots| {
            Ok(whitener.transform_into(fresh_rows(model, x)?, slots)?)
        })
    })
}

/// rmtwhiten_inverse_transform straight into your array, as for rmtwhiten_transform_into.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_inverse_transform_into(
    model: *const Model,
    whitened: Matrix,
    element_type: c_int,
    points: *mut c_void,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let whitener = borrow(model, "model")?.fitted.whitener()?;
        with_slots!(element_type, points, len, |slots| {
            in_precision!(whitened.view()?, |z| {
                Ok(whitener.inverse_transform_into(z, slots)?)
            })
        })
    })
}

/// Writes the squared Mahalanobis distance of each of the n fresh rows `x`, for a whitener with
/// zca. `len` is n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_mahalanobis(
    model: *const Model,
    x: Matrix,
    squared_distances: *mut f64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let whitener = borrow(model, "model")?.fitted.whitener()?;
        let found = whitener.mahalanobis(fresh_rows(model, x)?)?;
        fill(output(squared_distances, len, found.len())?, found);
        Ok(())
    })
}
