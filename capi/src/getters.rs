//! Copying results out to the host.

use std::ffi::{c_char, c_int};

use rmtwhiten::MatView;

use crate::matrix::write_matrix;
use crate::model::Model;
use crate::pointers::{borrow, fill_indices, output, slot, text};
use crate::results::Value;
use crate::status::{Outcome, Status, guard, invalid};

unsafe fn look_up<'a>(model: *const Model, name: *const c_char) -> Outcome<Value<'a>> {
    // SAFETY: the contract is passed on.
    let (Model { fitted, texts, .. }, name) =
        unsafe { (borrow(model, "model")?, text(name, "name")?) };
    Value::named(fitted, texts, name)
        .ok_or_else(|| invalid(format!("{} has no result named {name:?}", fitted.noun())))
}

/// Gives the shape of the result `name`. A vector is n×1, and a single value 1×1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_get_shape(
    model: *const Model,
    name: *const c_char,
    n_rows: *mut usize,
    n_columns: *mut usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let (rows, columns) = look_up(model, name)?.shape();
        slot(n_rows, "n_rows")?.write(rows);
        slot(n_columns, "n_columns")?.write(columns);
        Ok(())
    })
}

/// Copies out the real result `name` in `order`. `len` is its number of entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_get_reals(
    model: *const Model,
    name: *const c_char,
    order: c_int,
    values: *mut f64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let value = look_up(model, name)?;
        let (rows, columns) = value.shape();
        let reals = match value {
            Value::Reals(reals, _) => reals,
            Value::Whitening(whitener) => whitener.matrix()?.into_vec().into(),
            _ => return Err(value.wrong_type()),
        };
        let matrix = MatView::from_row_major(&reals, rows, columns)?;
        write_matrix(matrix, order, values, len)
    })
}

/// Copies out the integer result `name`. `len` is its number of entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_get_integers(
    model: *const Model,
    name: *const c_char,
    values: *mut i64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let value = look_up(model, name)?;
        let Value::Integers(integers) = &value else {
            return Err(value.wrong_type());
        };
        fill_indices(output(values, len, integers.len())?, integers);
        Ok(())
    })
}

/// Points `*value` at string `index`, from 0, of the result `name`. It is UTF-8, and lasts as
/// long as the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_get_string(
    model: *const Model,
    name: *const c_char,
    index: usize,
    value: *mut *const c_char,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let found = look_up(model, name)?;
        let Value::Strings(strings) = found else {
            return Err(found.wrong_type());
        };
        let count = strings.len();
        let past_the_end = || invalid(format!("the index is past the result's {count} strings"));
        let string = strings.get(index).ok_or_else(past_the_end)?;
        slot(value, "value")?.write(string.as_ptr());
        Ok(())
    })
}
