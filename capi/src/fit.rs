//! Fitting, on one process or on several.

use std::ptr::null;

use crate::communicator::{Communicator, Promise};
use crate::fitted::Fitted;
use crate::matrix::{Matrix, in_precision};
use crate::model::Model;
use crate::options::Options;
use crate::pointers::{create, input, optional, size};
use crate::status::{Outcome, Status, guard};

/// Learns a mixture from the rows of `x`, and sets `*model` to it, or to null on failure.
///
/// `options` is null for the defaults. `communicator` is null unless `x` is one rank's share of
/// the rows; then all ranks call this, and if one fails they all do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_fit_gmm(
    x: Matrix,
    options: *const Options,
    communicator: *const Communicator,
    model: *mut *mut Model,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        fit(options, communicator, model, |options, promise| {
            let gmm = options.gmm()?;
            let x = options.batches.rows(x)?;
            let ranks = promise.map(Promise::keep);
            Ok(Fitted::Gmm(match (&options.known_labels, &ranks) {
                (None, None) => gmm.fit(x),
                (None, Some(ranks)) => gmm.fit_distributed(x, ranks),
                (Some(known), None) => gmm.fit_with_labels(x, known),
                (Some(known), Some(ranks)) => gmm.fit_with_labels_distributed(x, known, ranks),
            }?))
        })
    })
}

/// Learns a whitening from the rows of `x`. The arguments are those of rmtwhiten_fit_gmm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_fit_whitener(
    x: Matrix,
    options: *const Options,
    communicator: *const Communicator,
    model: *mut *mut Model,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        fit(options, communicator, model, |options, promise| {
            let whitener = options.whitener()?;
            let x = options.batches.rows(x)?;
            Ok(Fitted::Whitener(match promise {
                Some(promise) => whitener.fit_distributed(x, &promise.keep())?,
                None => whitener.fit(x)?,
            }))
        })
    })
}

/// Learns a whitening from the P×P `covariance` of `n_samples` rows: XᵀX/N, or with the option
/// center the centred products over N − 1. Both triangles must be filled in. The model has no
/// scores and knows no means, so centre rows yourself before you transform them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_fit_covariance(
    covariance: Matrix,
    n_samples: usize,
    options: *const Options,
    model: *mut *mut Model,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        fit(options, null(), model, |options, _| {
            let whitener = options.whitener()?;
            let n = size(n_samples, "n_samples")?;
            let fitted = in_precision!(covariance.view()?, |c| whitener.fit_covariance(c, n));
            Ok(Fitted::Whitener(fitted?))
        })
    })
}

/// Runs the spike test on the rows of `x`, and sets `*model` to its spectrum, or to null on
/// failure. All eigenvalues are computed, from a dense matrix of side min(N, P).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_fit_spectrum(
    x: Matrix,
    options: *const Options,
    model: *mut *mut Model,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        fit(options, null(), model, |options, _| {
            let test = options.spike_test()?;
            Ok(Fitted::Spectrum(test.fit(options.batches.rows(x)?)?))
        })
    })
}

/// Runs the spike test on the `len` eigenvalues, in any order, of the covariance of `n_samples`
/// rows and `n_features` columns. Those that the shape makes 0 may be left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_fit_eigenvalues(
    eigenvalues: *const f64,
    len: usize,
    n_samples: usize,
    n_features: usize,
    options: *const Options,
    model: *mut *mut Model,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        fit(options, null(), model, |options, _| {
            Ok(Fitted::Spectrum(options.spike_test()?.fit_eigenvalues(
                input(eigenvalues, len, "eigenvalues")?,
                size(n_samples, "n_samples")?,
                size(n_features, "n_features")?,
            )?))
        })
    })
}

unsafe fn fit(
    options: *const Options,
    communicator: *const Communicator,
    model: *mut *mut Model,
    run: impl FnOnce(&Options, Option<Promise>) -> Outcome<Fitted>,
) -> Outcome {
    // SAFETY: the contract is passed on.
    unsafe {
        // This comes first, so that the other ranks hear of any other bad argument.
        let promise = optional(communicator, "communicator")
            .and_then(|communicator| communicator.map(Promise::new).transpose());
        create(model, "model", move || {
            let promise = promise?;
            let defaults = Options::default();
            run(optional(options, "options")?.unwrap_or(&defaults), promise).map(Model::new)
        })
    }
}
