//! What a host program would write around the C functions.

use std::ffi::{CStr, c_int};
use std::ptr::{null, null_mut};

use rmtwhiten::simulate::Simulator;
use rmtwhiten_capi::*;

pub const FLOAT: c_int = ElementType::RmtwhitenFloat as c_int;
pub const DOUBLE: c_int = ElementType::RmtwhitenDouble as c_int;
pub const ROW_MAJOR: c_int = Order::RmtwhitenRowMajor as c_int;
pub const COLUMN_MAJOR: c_int = Order::RmtwhitenColumnMajor as c_int;
pub const N: usize = 400;
pub const P: usize = 80;

pub type Fit =
    unsafe extern "C" fn(Matrix, *const Options, *const Communicator, *mut *mut Model) -> Status;

pub fn data() -> rmtwhiten::Matrix {
    let mixture = Simulator::new(&[0.5, 0.3, 0.2], P).snr(40.0);
    mixture.sample(N).unwrap().into_data()
}

pub fn rows(values: &[f64]) -> Matrix {
    rmtwhiten_row_major(DOUBLE, values.as_ptr().cast(), values.len() / P, P, P)
}

pub fn last_error() -> String {
    let message = unsafe { CStr::from_ptr(rmtwhiten_last_error()) };
    message.to_str().unwrap().to_owned()
}

#[track_caller]
pub fn ok(status: Status) {
    assert_eq!(status, Status::RmtwhitenOk, "{}", last_error());
}

#[track_caller]
pub fn fails(status: Status, expected: Status, words: &str) {
    let message = last_error();
    assert_eq!(status, expected, "{message}");
    assert!(message.contains(words), "{words:?} is not in {message:?}");
}

#[track_caller]
pub fn refused(status: Status, words: &str) {
    fails(status, Status::RmtwhitenInvalidArgument, words);
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (a, b) in found.iter().zip(expected) {
        assert!((a - b).abs() <= tolerance, "{a} is not {b}");
    }
}

/// The status of a fit, which must have set the model to null unless it succeeded.
pub fn status_of(
    fit: Fit,
    x: Matrix,
    options: *const Options,
    ranks: *const Communicator,
) -> Status {
    let mut model = std::ptr::dangling_mut();
    let status = unsafe { fit(x, options, ranks, &mut model) };
    assert_eq!(model.is_null(), status != Status::RmtwhitenOk);
    drop(OwnedModel(model));
    status
}

pub struct OwnedOptions(pub *mut Options);

impl OwnedOptions {
    pub fn new() -> Self {
        let mut options = null_mut();
        ok(unsafe { rmtwhiten_options_new(&mut options) });
        Self(options)
    }

    pub fn integer(self, name: &CStr, value: i64) -> Self {
        ok(unsafe { rmtwhiten_set_integer(self.0, name.as_ptr(), value) });
        self
    }

    pub fn real(self, name: &CStr, value: f64) -> Self {
        ok(unsafe { rmtwhiten_set_real(self.0, name.as_ptr(), value) });
        self
    }

    pub fn string(self, name: &CStr, value: &CStr) -> Self {
        ok(unsafe { rmtwhiten_set_string(self.0, name.as_ptr(), value.as_ptr()) });
        self
    }

    pub fn fit(&self, fit: Fit, x: Matrix) -> OwnedModel {
        let mut model = null_mut();
        ok(unsafe { fit(x, self.0, null(), &mut model) });
        OwnedModel(model)
    }
}

pub struct OwnedModel(pub *mut Model);

impl OwnedModel {
    pub fn shape(&self, name: &CStr) -> (usize, usize) {
        let (mut n_rows, mut n_columns) = (0, 0);
        ok(unsafe { rmtwhiten_get_shape(self.0, name.as_ptr(), &mut n_rows, &mut n_columns) });
        (n_rows, n_columns)
    }

    pub fn reals(&self, name: &CStr) -> Vec<f64> {
        let (n_rows, n_columns) = self.shape(name);
        written(n_rows * n_columns, |values, len| unsafe {
            rmtwhiten_get_reals(self.0, name.as_ptr(), ROW_MAJOR, values, len)
        })
    }

    pub fn integers(&self, name: &CStr) -> Vec<usize> {
        let integers = written(self.shape(name).0, |values, len| unsafe {
            rmtwhiten_get_integers(self.0, name.as_ptr(), values, len)
        });
        integers.into_iter().map(|i| i as usize).collect()
    }

    pub fn strings(&self, name: &CStr) -> Vec<&str> {
        let string = |index| {
            let mut value = null();
            ok(unsafe { rmtwhiten_get_string(self.0, name.as_ptr(), index, &mut value) });
            unsafe { CStr::from_ptr(value) }.to_str().unwrap()
        };
        (0..self.shape(name).0).map(string).collect()
    }
}

pub fn written<T: Clone + Default>(len: usize, write: impl Fn(*mut T, usize) -> Status) -> Vec<T> {
    let mut values = vec![T::default(); len];
    ok(write(values.as_mut_ptr(), len));
    values
}

// The header promises that threads may share a handle that they only read.
unsafe impl Sync for OwnedOptions {}
unsafe impl Sync for OwnedModel {}

impl Drop for OwnedOptions {
    fn drop(&mut self) {
        unsafe { rmtwhiten_options_free(self.0) }
    }
}

impl Drop for OwnedModel {
    fn drop(&mut self) {
        unsafe { rmtwhiten_model_free(self.0) }
    }
}
