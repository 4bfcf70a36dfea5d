//! The estimators' names.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, parse_name};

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

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Bayes,
        Self::Moments,
        Self::LearnGmm,
        Self::LearnGmmUncorrected,
    ];

    /// The name that the command line and JSON use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bayes => "bayes",
            Self::Moments => "moments",
            Self::LearnGmm => "learngmm",
            Self::LearnGmmUncorrected => "learngmm-uncorrected",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        parse_name("the method", name, Self::ALL, Self::name)
    }
}
