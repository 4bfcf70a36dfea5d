//! What a fit tells its progress callback.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

/// A part of a fit. A fit may skip some, and return to one it has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Stage {
    /// Checking the data and taking each column's mean and variance.
    Scan,
    /// Finding the leading eigenpairs.
    Eigenpairs,
    /// Decomposing the third moment.
    Tensor,
    /// Running EM on the scores.
    Clustering,
    /// Refining the mixture by message passing on all columns.
    Refinement,
    /// Estimating the noise of each row and column.
    Noise,
    /// Trying numbers of components on held-out rows.
    Search,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Scan => "scan",
            Self::Eigenpairs => "eigensolver",
            Self::Tensor => "tensor decomposition",
            Self::Clustering => "clustering",
            Self::Refinement => "refinement",
            Self::Noise => "noise scales",
            Self::Search => "search for the number of components",
        })
    }
}

/// The step that a fit is about to take. No step reads the data more than a few times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The part of the fit.
    pub stage: Stage,
    /// The steps already taken in it.
    pub iteration: usize,
}

#[derive(Clone)]
pub(crate) struct Observer(pub(crate) Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>);

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}
