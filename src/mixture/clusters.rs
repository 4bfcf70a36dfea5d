//! A mixture in the space of the scores.

use crate::distributed::wire_struct;
use crate::error::Result;
use crate::kernels::{Softmax, combine, dot, transpose};
use crate::matrix::{MatView, Matrix};
use crate::sweep::{Points, TILE};

/// No weight falls below this, so that its logarithm stays finite.
pub(super) const LEAST_WEIGHT: f64 = 1e-15;

#[derive(Clone, Debug)]
pub(super) struct Clusters {
    pub(super) weights: Vec<f64>,
    /// K×d.
    pub(super) centres: Matrix,
    pub(super) noise: f64,
}

wire_struct!(Clusters: weights, centres, noise);

impl Clusters {
    /// Scales `weights`, which are 0 or more and not all 0, to add up to 1.
    pub(super) fn new(mut weights: Vec<f64>, centres: Matrix, noise: f64) -> Self {
        let total: f64 = weights.iter().sum();
        weights
            .iter_mut()
            .for_each(|weight| *weight = (*weight / total).max(LEAST_WEIGHT));
        Self {
            weights,
            centres,
            noise,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    /// The K×(d + 1) map from a tile of [`Points`] to its logits.
    pub(super) fn logit_map(&self) -> Result<Matrix> {
        Matrix::from_fn(self.len(), self.centres.ncols() + 1, |k, j| match j {
            0 => {
                self.weights[k].ln()
                    - 0.5 * dot(self.centres.row(k), self.centres.row(k)) / self.noise
            }
            _ => self.centres[(k, j - 1)] / self.noise,
        })
    }

    /// n×K.
    pub(super) fn memberships(&self, points: &Points) -> Result<Matrix> {
        let (map, mut shares) = (self.logit_map()?, Shares::default());
        let mut memberships = Matrix::zeros(points.len(), self.len())?;
        for (tile, rows) in points
            .tiles()
            .zip(memberships.as_mut_slice().chunks_mut(TILE * self.len()))
        {
            transpose(shares.of(&map, tile), tile.ncols(), rows);
        }
        Ok(memberships)
    }
}

/// Scratch for the memberships of one tile after another.
#[derive(Default)]
pub(super) struct Shares {
    lines: Vec<f64>,
    pub(super) softmax: Softmax,
}

impl Shares {
    /// A line for each component.
    pub(super) fn of(&mut self, logit_map: &Matrix, tile: MatView<'_, f64>) -> &[f64] {
        self.lines.clear();
        self.lines.resize(logit_map.nrows() * tile.ncols(), 0.0);
        combine(logit_map.view(), tile, &mut self.lines);
        self.softmax.apply(&mut self.lines, tile.ncols());
        &self.lines
    }
}
