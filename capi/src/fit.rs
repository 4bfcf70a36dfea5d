//! Fitting, on one process or on several.

use crate::communicator::{Communicator, Ranks};
use crate::matrix::{Matrix, View, in_precision};
use crate::model::{Fitted, Model};
use crate::options::Options;
use crate::pointers::{create, optional};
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
        fit(x, options, communicator, model, |o| {
            o.gmm().map(Builder::Gmm)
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
    let builder = |options: &Options| options.whitener().map(Builder::Whitener);
    // SAFETY: the contract is passed on.
    guard(|| unsafe { fit(x, options, communicator, model, builder) })
}

enum Builder {
    Gmm(rmtwhiten::SphericalGmm),
    Whitener(rmtwhiten::Whitener),
}

impl Builder {
    fn fit(&self, x: View<'_>, ranks: Option<&Ranks>) -> rmtwhiten::Result<Fitted> {
        in_precision!(x, |x| match (self, ranks) {
            (Self::Gmm(gmm), None) => gmm.fit(x).map(Fitted::Gmm),
            (Self::Gmm(gmm), Some(ranks)) => gmm.fit_distributed(x, ranks).map(Fitted::Gmm),
            (Self::Whitener(whitener), None) => whitener.fit(x).map(Fitted::Whitener),
            (Self::Whitener(whitener), Some(ranks)) => {
                whitener.fit_distributed(x, ranks).map(Fitted::Whitener)
            }
        })
    }
}

unsafe fn fit(
    x: Matrix,
    options: *const Options,
    communicator: *const Communicator,
    model: *mut *mut Model,
    builder: impl FnOnce(&Options) -> Outcome<Builder>,
) -> Outcome {
    // SAFETY: the contract is passed on.
    unsafe {
        // This comes first, so that the other ranks hear of any other bad argument.
        let ranks = optional(communicator, "communicator")
            .and_then(|communicator| communicator.map(Ranks::new).transpose());
        create(model, "model", move || {
            let ranks = ranks?;
            let builder = builder(optional(options, "options")?.unwrap_or(&Options::default()))?;
            let fitted = builder.fit(x.view()?, ranks.as_ref());
            if let Some(ranks) = ranks {
                ranks.kept();
            }
            Ok(Model::new(fitted?))
        })
    }
}
