//! What the search for K found at each number of components.

use crate::compute::distributed::wire_struct;

/// One number of components that a search under structured noise tried.
///
/// The search takes the largest [modularity](Self::modularity) times [stability](Self::stability),
/// up to the first K whose [gain](Self::gain) is within two standard errors of the best.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Candidate {
    pub(crate) n_components: usize,
    pub(crate) gain: f64,
    pub(crate) standard_error: f64,
    pub(crate) modularity: Option<f64>,
    pub(crate) stability: Option<f64>,
    #[cfg_attr(feature = "serde", serde(default, rename = "chosen"))]
    pub(crate) is_chosen: bool,
    #[cfg_attr(feature = "serde", serde(rename = "runner_up"))]
    pub(crate) is_runner_up: bool,
}

wire_struct!(Candidate: n_components, gain, standard_error, modularity, stability, is_chosen, is_runner_up);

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

    /// The share of the links between nearest neighbours that lie within its groups, less that of
    /// chance. `None` in a model that was saved before format 4.
    pub fn modularity(&self) -> Option<f64> {
        self.modularity
    }

    /// The mean adjusted Rand index between the cuts of all the trees at this K. `None` likewise.
    pub fn stability(&self) -> Option<f64> {
        self.stability
    }

    /// Whether the search chose this K. Splits and merges may then have changed it.
    pub fn is_chosen(&self) -> bool {
        self.is_chosen
    }

    /// Whether this K scored nearly as well as the chosen one, and is not the model's own.
    pub fn is_runner_up(&self) -> bool {
        self.is_runner_up
    }
}
