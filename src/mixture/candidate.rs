//! The evidence for one number of components.

use crate::distributed::wire_struct;

/// One number of components that a search under structured noise tried.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Candidate {
    pub(crate) n_components: usize,
    pub(crate) gain: f64,
    pub(crate) standard_error: f64,
    #[cfg_attr(feature = "serde", serde(rename = "runner_up"))]
    pub(crate) is_runner_up: bool,
}

wire_struct!(Candidate: n_components, gain, standard_error, is_runner_up);

impl Candidate {
    /// K.
    pub fn n_components(&self) -> usize {
        self.n_components
    }

    /// The mean log-likelihood of a held-out row, less that under one component.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// The standard error of the [`gain`](Self::gain), over the rows.
    pub fn standard_error(&self) -> f64 {
        self.standard_error
    }

    /// Whether this K was not chosen, but its gain is close to that of the one that was.
    pub fn is_runner_up(&self) -> bool {
        self.is_runner_up
    }
}
