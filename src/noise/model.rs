//! The noise models' names.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, parse_name};

/// What the noise around the means is taken to be. It prints as, and parses from, its name in
/// lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "lowercase")
)]
#[non_exhaustive]
pub enum NoiseModel {
    /// The first of the others that fits the data. No fitted model has this.
    #[default]
    Auto,
    /// Independent, with one variance for all entries.
    Spherical,
    /// Independent, with a variance that is a row's level times a column's. That covers outliers,
    /// heavy tails, mixed units, and a variance for each component.
    Scaled,
    /// Anything else, such as correlated columns. Each component has its own shape.
    Structured,
}

impl NoiseModel {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Auto, Self::Spherical, Self::Scaled, Self::Structured];

    /// The name that the command line and JSON use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Spherical => "spherical",
            Self::Scaled => "scaled",
            Self::Structured => "structured",
        }
    }
}

impl fmt::Display for NoiseModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for NoiseModel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        parse_name("the noise", name, Self::ALL, Self::name)
    }
}
