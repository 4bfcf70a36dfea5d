//! A fitted model: its use on fresh rows, saving and loading.

use std::ffi::{c_char, c_int};

use rmtwhiten::{FittedGmm, FittedWhitener, Rows};

use crate::batches::HostBatches;
use crate::fitted::Fitted;
use crate::matrix::{Matrix, write_matrix};
use crate::pointers::{borrow, check, create, file, fill, fill_indices, free, output, size, slot};
use crate::results::Texts;
use crate::status::{Outcome, Status, guard};

/// A fitted mixture or whitener, or the spectrum from a spike test. Only rmtwhiten_set_threads
/// and rmtwhiten_set_fresh_batches change it.
#[derive(Debug)]
pub struct Model {
    pub(crate) fitted: Fitted,
    pub(crate) texts: Texts,
    pub(crate) batches: HostBatches,
}

impl Model {
    pub(crate) fn new(fitted: Fitted) -> Self {
        let texts = Texts::of(&fitted);
        Self {
            fitted,
            texts,
            batches: HostBatches::default(),
        }
    }

    fn loaded(mut fitted: Fitted) -> Outcome<Self> {
        fitted.set_threads(0)?;
        Ok(Self::new(fitted))
    }
}

/// The rows of `x`, in the batches that the `model` was last given.
pub(crate) unsafe fn fresh_rows<'a>(model: *const Model, x: Matrix) -> Outcome<Rows<'a>> {
    // SAFETY: the contract is passed on.
    unsafe { borrow(model, "model")?.batches.rows(x) }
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
        let gmm = borrow(model, "model")?.fitted.gmm()?;
        let found = gmm.predict(fresh_rows(model, x)?)?;
        fill_indices(output(labels, len, found.len())?, &found);
        Ok(())
    })
}

/// Lists those of the n fresh rows `x` that lie far from every component of a mixture, as rows in
/// other units do. Their numbers, from 0, go in the first `*n_outliers` entries of `rows`. `len`
/// is n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_predict_outliers(
    model: *const Model,
    x: Matrix,
    rows: *mut i64,
    len: usize,
    n_outliers: *mut usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let gmm = borrow(model, "model")?.fitted.gmm()?;
        let x = fresh_rows(model, x)?;
        let found = gmm.predict_outliers(x)?;
        let rows = output(rows, len, x.nrows())?;
        slot(n_outliers, "n_outliers")?.write(found.len());
        fill_indices(rows, &found);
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
        let gmm = borrow(model, "model")?.fitted.gmm()?;
        let found = gmm.predict_proba(fresh_rows(model, x)?)?;
        write_matrix(found.view(), order, memberships, len)
    })
}

/// Writes the log density of a mixture, or of a whitener with zca, at each of the n rows `x`, over
/// the columns that were not constant. `len` is n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_log_likelihoods(
    model: *const Model,
    x: Matrix,
    log_likelihoods: *mut f64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let found = match &borrow(model, "model")?.fitted {
            Fitted::Whitener(whitener) => whitener.log_likelihoods(fresh_rows(model, x)?)?,
            other => other.gmm()?.log_likelihoods(fresh_rows(model, x)?)?,
        };
        fill(output(log_likelihoods, len, found.len())?, found);
        Ok(())
    })
}

/// Writes, for each of the n fresh rows `x`, the share of rows like a mixture's training rows that
/// would lie further from their component. `len` is n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_novelty_p_values(
    model: *const Model,
    x: Matrix,
    p_values: *mut f64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let gmm = borrow(model, "model")?.fitted.gmm()?;
        let found = gmm.novelty_p_values(fresh_rows(model, x)?)?;
        fill(output(p_values, len, found.len())?, found);
        Ok(())
    })
}

/// Sets `*bic` to a mixture's Bayesian information criterion on the rows `x`; lower is better.
/// With many columns it favours too few components, so let the fit choose their number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_bic(model: *const Model, x: Matrix, bic: *mut f64) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let gmm = borrow(model, "model")?.fitted.gmm()?;
        let found = gmm.bic(fresh_rows(model, x)?)?;
        slot(bic, "bic")?.write(found);
        Ok(())
    })
}

/// Saves a mixture or whitener as JSON. An older file is replaced only once the new one is
/// complete.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_save(model: *const Model, path: *const c_char) -> Status {
    guard(|| {
        // SAFETY: the contract is passed on.
        let (model, path) = unsafe { (borrow(model, "model")?, file(path)?) };
        match &model.fitted {
            Fitted::Gmm(gmm) => Ok(gmm.save(path)?),
            Fitted::Whitener(whitener) => Ok(whitener.save(path)?),
            other => Err(other.is_not("a mixture or a whitener")),
        }
    })
}

/// Sets `*model` to the mixture saved at `path`, or to null on failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_load_gmm(path: *const c_char, model: *mut *mut Model) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        create(model, "model", || {
            Model::loaded(Fitted::Gmm(FittedGmm::load(file(path)?)?))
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
            Model::loaded(Fitted::Whitener(FittedWhitener::load(file(path)?)?))
        })
    })
}

/// Sets the most threads that a mixture or whitener uses on fresh rows, as the option threads does
/// for a fit. A model starts with its fit's value, or with the default if it was loaded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_threads(model: *mut Model, threads: usize) -> Status {
    guard(|| {
        check(model, "model")?;
        let threads = size(threads, "threads")?;
        // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
        unsafe { (*model).fitted.set_threads(threads) }
    })
}

/// Frees `model`, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_model_free(model: *mut Model) {
    // SAFETY: the contract is passed on.
    unsafe { free(model) }
}

/// Gives a model the batch of each of the `len` fresh rows of its next calls, or with `len` 0 takes
/// them away. They are copied. No other thread may use the model meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_fresh_batches(
    model: *mut Model,
    batches: *const i64,
    len: usize,
) -> Status {
    // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
    guard(|| unsafe {
        check(model, "model")?;
        (*model).batches = match len {
            0 => HostBatches::default(),
            _ => HostBatches::new(batches, len)?,
        };
        Ok(())
    })
}
