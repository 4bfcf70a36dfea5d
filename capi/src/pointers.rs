//! The host's pointers, checked as far as they can be. Each must keep the crate's contract.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::path::Path;

use rmtwhiten::Scalar;

use crate::status::{Outcome, invalid};

pub(crate) fn check<T>(pointer: *const T, name: &str) -> Outcome {
    if pointer.is_null() {
        Err(invalid(format!("{name} must not be null")))
    } else if !pointer.is_aligned() {
        Err(invalid(format!("{name} must be aligned for its type")))
    } else {
        Ok(())
    }
}

pub(crate) unsafe fn borrow<'a, T>(pointer: *const T, name: &str) -> Outcome<&'a T> {
    check(pointer, name)?;
    // SAFETY: it is not null, so by the contract it points to a `T`.
    Ok(unsafe { &*pointer })
}

pub(crate) unsafe fn optional<'a, T>(pointer: *const T, name: &str) -> Outcome<Option<&'a T>> {
    // SAFETY: the contract is passed on.
    (!pointer.is_null())
        .then(|| unsafe { borrow(pointer, name) })
        .transpose()
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Outcome<&'a str> {
    check(pointer, name)?;
    // SAFETY: it is not null, so by the contract it ends in a zero byte.
    let text = unsafe { CStr::from_ptr(pointer) }.to_str();
    text.map_err(|_| invalid(format!("{name} must be UTF-8")))
}

pub(crate) unsafe fn file<'a>(path: *const c_char) -> Outcome<&'a Path> {
    #[cfg(unix)]
    {
        use std::{ffi::OsStr, os::unix::ffi::OsStrExt};
        check(path, "path")?;
        // SAFETY: it is not null, so by the contract it ends in a zero byte.
        let bytes = unsafe { CStr::from_ptr(path) }.to_bytes();
        Ok(Path::new(OsStr::from_bytes(bytes)))
    }
    #[cfg(not(unix))]
    // SAFETY: the contract is passed on.
    unsafe { text(path, "path") }.map(Path::new)
}

pub(crate) unsafe fn input<'a, T>(values: *const T, len: usize, name: &str) -> Outcome<&'a [T]> {
    if size(len, "len")?.saturating_mul(size_of::<T>()) > isize::MAX as usize {
        return Err(invalid(format!("{name} is larger than any memory")));
    } else if len == 0 {
        return Ok(&[]);
    }
    check(values, name)?;
    // SAFETY: it is not null, so by the contract it holds `len` entries.
    Ok(unsafe { std::slice::from_raw_parts(values, len) })
}

/// Refuses what was a negative number before C made it a `size_t`.
pub(crate) fn size(value: usize, name: &str) -> Outcome<usize> {
    isize::try_from(value).map_err(|_| invalid(format!("{name} must not be negative")))?;
    Ok(value)
}

/// The place for one result.
pub(crate) unsafe fn slot<'a, T>(pointer: *mut T, name: &str) -> Outcome<&'a mut MaybeUninit<T>> {
    check(pointer, name)?;
    // SAFETY: it is not null, so by the contract it has room for a `T`.
    Ok(unsafe { &mut *pointer.cast() })
}

/// Stores the handle that `make` gives, or null if it fails, so that freeing is always safe.
pub(crate) unsafe fn create<T>(
    handle: *mut *mut T,
    name: &str,
    make: impl FnOnce() -> Outcome<T>,
) -> Outcome {
    // SAFETY: the contract is passed on.
    let handle = unsafe { slot(handle, name) }?.write(std::ptr::null_mut());
    *handle = Box::into_raw(Box::new(make()?));
    Ok(())
}

pub(crate) unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: by the contract it came from `create`, and is not used again.
        drop(unsafe { Box::from_raw(handle) });
    }
}

/// The place for a result of `needed` entries, where the host says that it has `len`.
pub(crate) unsafe fn output<'a, T>(
    values: *mut T,
    len: usize,
    needed: usize,
) -> Outcome<&'a mut [MaybeUninit<T>]> {
    if len != needed {
        return Err(invalid(format!(
            "len is {len}, but the result has {needed} entries"
        )));
    }
    if len == 0 {
        return Ok(&mut []);
    }
    check(values, "the output array")?;
    // SAFETY: it is not null, so by the contract it has room for `len` entries. They are as many
    // as those of a result in memory, so their size does not overflow.
    Ok(unsafe { std::slice::from_raw_parts_mut(values.cast(), len) })
}

/// The host's array of `len` floats, for the library to check and overwrite.
pub(crate) unsafe fn buffer<'a, T: Scalar>(values: *mut T, len: usize) -> Outcome<&'a mut [T]> {
    // SAFETY: the contract is passed on.
    if unsafe { input(values, len, "the output array") }?.is_empty() {
        return Ok(&mut []);
    }
    // SAFETY: it has passed those checks, any bits are a float, and none is read before it is set.
    Ok(unsafe { std::slice::from_raw_parts_mut(values, len) })
}

pub(crate) fn fill<T>(output: &mut [MaybeUninit<T>], values: impl IntoIterator<Item = T>) {
    for (place, value) in output.iter_mut().zip(values) {
        place.write(value);
    }
}

pub(crate) fn fill_indices(output: &mut [MaybeUninit<i64>], indices: &[usize]) {
    fill(output, indices.iter().map(|&index| index as i64));
}
