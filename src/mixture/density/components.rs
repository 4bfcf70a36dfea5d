//! What a family of components must provide to predict and to sample.

use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::Random;
use crate::working::FreshTile;

/// What a family of components adds to the path. All is in units of the noise.
pub(super) trait Components: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The directions on which the rows of a tile must be scored, and whether it needs their lengths.
    fn directions(&self, means: &Matrix, need: Need) -> Result<(Matrix, bool)>;

    /// Adds to each component's line of `logits`. It may leave out a term that all share.
    fn add_log_densities(&self, tile: &FreshTile<'_>, logits: &mut [f64]);

    /// The log density of a `row` in each component, up to a shared term, by the cells that it had.
    fn observed_log_densities(&self, tile: &FreshTile<'_>, row: &FilledRow) -> Vec<f64>;

    /// The whole log density of row `i` in component `k`.
    fn log_density(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> f64;

    /// The squared distance of row `i` from mean `k`, by which it is an outlier or not.
    fn distance(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> f64 {
        tile.distance(i, k)
    }

    /// Fills `row` with a draw from component `k`, which has this `mean`.
    fn draw(&self, k: usize, mean: &[f64], random: &mut Random, row: &mut [f64]);
}

/// A row of a tile in which some `columns` were filled.
pub(super) struct FilledRow {
    pub(super) i: usize,
    pub(super) columns: Vec<usize>,
    /// The share of the varying columns in which it had a value.
    pub(super) observed: f64,
}

/// What is asked of the rows. Each costs more than the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    Labels,
    Probabilities,
    Densities,
}
