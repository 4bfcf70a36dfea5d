//! The estimators' names.

use crate::error::named_choices;

/// How a mixture is learnt. It prints as, and parses from, the name in brackets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "lowercase")
)]
#[non_exhaustive]
pub enum Method {
    /// EM on the debiased scores, then approximate message passing on all columns (`bayes`).
    /// It is the most accurate.
    #[default]
    Bayes,
    /// The corrected third moment of all rows, centred (`moments`).
    Moments,
    /// The paper's corrected Algorithm 1 (`learngmm`). It whitens from half the rows, uncentred,
    /// and needs K visible spikes there.
    LearnGmm,
    /// The same with standard whitening, for comparison (`learngmm-uncorrected`).
    #[cfg_attr(feature = "serde", serde(rename = "learngmm-uncorrected"))]
    LearnGmmUncorrected,
}

named_choices!(Method, "the method":
    Bayes "bayes", Moments "moments", LearnGmm "learngmm", LearnGmmUncorrected "learngmm-uncorrected");
