//! The kinds of result that a fit can have.

use rmtwhiten::{FittedGmm, FittedWhitener, Spectrum};

use crate::status::{Failure, Outcome, invalid};

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "it lives only in a boxed model")]
pub(crate) enum Fitted {
    Gmm(FittedGmm),
    Whitener(FittedWhitener),
    Spectrum(Spectrum),
}

impl Fitted {
    pub(crate) fn noun(&self) -> &'static str {
        match self {
            Self::Gmm(_) => "a mixture",
            Self::Whitener(_) => "a whitener",
            Self::Spectrum(_) => "a spectrum",
        }
    }

    pub(crate) fn is_not(&self, wanted: &str) -> Failure {
        invalid(format!("the model must be {wanted}, not {}", self.noun()))
    }

    pub(crate) fn set_threads(&mut self, threads: usize) -> Outcome {
        // On the host's LAPACK no thread starts unless the host asks, as in a fit.
        let least = usize::from(cfg!(all(feature = "lapack", not(feature = "faer"))));
        match self {
            Self::Gmm(gmm) => Ok(gmm.set_threads(threads.max(least))?),
            Self::Whitener(whitener) => Ok(whitener.set_threads(threads.max(least))?),
            Self::Spectrum(_) => Err(self.is_not("a mixture or a whitener")),
        }
    }

    pub(crate) fn gmm(&self) -> Outcome<&FittedGmm> {
        match self {
            Self::Gmm(gmm) => Ok(gmm),
            _ => Err(self.is_not("a mixture")),
        }
    }

    pub(crate) fn whitener(&self) -> Outcome<&FittedWhitener> {
        match self {
            Self::Whitener(whitener) => Ok(whitener),
            _ => Err(self.is_not("a whitener")),
        }
    }
}
