//! A fitted model: its use on fresh rows, saving and loading.

use std::ffi::{c_char, c_int};

use rmtwhiten::{FittedGmm, FittedWhitener};

use crate::matrix::{Matrix, in_precision, write_matrix};
use crate::pointers::{borrow, create, file, fill, free, output};
use crate::results::Strings;
use crate::status::{Outcome, Status, guard, invalid};

/// A fitted mixture or whitener. It never changes.
#[derive(Debug)]
pub struct Model {
    pub(crate) fitted: Fitted,
    pub(crate) strings: Strings,
}

#[derive(Debug)]
pub(crate) enum Fitted {
    Gmm(FittedGmm),
    Whitener(FittedWhitener),
}

/// Evaluates `$body` with `$model` as whichever kind it is.
macro_rules! either_kind {
    ($fitted:expr, |$model:ident| $body:expr) => {
        match $fitted {
            $crate::model::Fitted::Gmm($model) => $body,
            $crate::model::Fitted::Whitener($model) => $body,
        }
    };
}
pub(crate) use either_kind;

impl Model {
    pub(crate) fn new(fitted: Fitted) -> Self {
        let strings = Strings::of(&fitted);
        Self { fitted, strings }
    }

    fn gmm(&self) -> Outcome<&FittedGmm> {
        match &self.fitted {
            Fitted::Gmm(gmm) => Ok(gmm),
            Fitted::Whitener(_) => Err(invalid("the model must be a mixture, not a whitener")),
        }
    }

    fn whitener(&self) -> Outcome<&FittedWhitener> {
        match &self.fitted {
            Fitted::Whitener(whitener) => Ok(whitener),
            Fitted::Gmm(_) => Err(invalid("the model must be a whitener, not a mixture")),
        }
    }
}

/// Writes a mixture's likeliest component, from 0, for each of the n fresh rows `x`. `len` is n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_predict(
    model: *const Model,
    x: Matrix,
    labels: *mut i64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let gmm = borrow(model, "model")?.gmm()?;
        let found = in_precision!(x.view()?, |x| gmm.predict(x))?;
        fill(
            output(labels, len, found.len())?,
            found.iter().map(|&label| label as i64),
        );
        Ok(())
    })
}

/// Writes the probability of each of a mixture's components for each of the n fresh rows `x`, as
/// an n×K matrix in `order`. `len` is n·K.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_predict_proba(
    model: *const Model,
    x: Matrix,
    order: c_int,
    memberships: *mut f64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let gmm = borrow(model, "model")?.gmm()?;
        let found = in_precision!(x.view()?, |x| gmm.predict_proba(x))?;
        write_matrix(found.view(), order, memberships, len)
    })
}

/// Writes a whitener's image of the n fresh rows `x`, as an n×K matrix in `order`. `len` is n·K.
/// For the training rows read the result "scores".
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
        let whitener = borrow(model, "model")?.whitener()?;
        let found = in_precision!(x.view()?, |x| whitener.transform(x))?;
        write_matrix(found.view(), order, whitened, len)
    })
}

/// Saves the model as JSON. An older file is replaced only once the new one is complete.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_save(model: *const Model, path: *const c_char) -> Status {
    guard(|| {
        // SAFETY: the contract is passed on.
        let (model, path) = unsafe { (borrow(model, "model")?, file(path)?) };
        Ok(either_kind!(&model.fitted, |model| model.save(path))?)
    })
}

/// Sets `*model` to the mixture saved at `path`, or to null on failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_load_gmm(path: *const c_char, model: *mut *mut Model) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        create(model, "model", || {
            Ok(Model::new(Fitted::Gmm(FittedGmm::load(file(path)?)?)))
        })
    })
}

/// Sets `*model` to the whitener saved at `path`, or to null on failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_load_whitener(
    path: *const c_char,
    model: *mut *mut Model,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        create(model, "model", || {
            Ok(Model::new(Fitted::Whitener(FittedWhitener::load(file(
                path,
            )?)?)))
        })
    })
}

/// Frees `model`, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_model_free(model: *mut Model) {
    // SAFETY: the contract is passed on.
    unsafe { free(model) }
}
