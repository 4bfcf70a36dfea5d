//! A mixture in the space of the scores.

use crate::distributed::wire_struct;
use crate::error::Result;
use crate::kernels::{Softmax, combine, dot, total, transpose};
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

    pub(super) fn logit_map(&self) -> Result<LogitMap> {
        let affine = Matrix::from_fn(self.len(), self.centres.ncols() + 1, |k, j| match j {
            0 => -0.5 * dot(self.centres.row(k), self.centres.row(k)) / self.noise,
            _ => self.centres[(k, j - 1)] / self.noise,
        })?;
        Ok(LogitMap {
            affine,
            biases: self.weights.iter().map(|weight| weight.ln()).collect(),
        })
    }

    /// Of this rank's `points`, which have no weights.
    pub(super) fn log_likelihood(&self, points: &Points) -> Result<f64> {
        let (map, mut shares) = (self.logit_map()?, Shares::default());
        let mut sum = -0.5 * total(&points.squares()) / self.noise;
        for tile in points.tiles() {
            shares.of(&map, tile);
            sum += shares.softmax.log_normalizer_sum();
        }
        Ok(sum
            - 0.5
                * (points.len() * points.dimension()) as f64
                * (std::f64::consts::TAU * self.noise).ln())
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

/// From a tile of [`Points`] to its logits.
pub(super) struct LogitMap {
    /// K×(d + 1), for the part that a point's weight multiplies.
    pub(super) affine: Matrix,
    biases: Vec<f64>,
}

/// Scratch for the memberships of one tile after another.
#[derive(Default)]
pub(super) struct Shares {
    lines: Vec<f64>,
    pub(super) softmax: Softmax,
}

impl Shares {
    /// A line for each component.
    pub(super) fn of(&mut self, map: &LogitMap, tile: MatView<'_, f64>) -> &[f64] {
        self.lines.resize(map.biases.len() * tile.ncols(), 0.0);
        self.lines
            .chunks_mut(tile.ncols())
            .zip(&map.biases)
            .for_each(|(line, &bias)| line.fill(bias));
        combine(map.affine.view(), tile, &mut self.lines);
        self.softmax.apply(&mut self.lines, tile.ncols());
        &self.lines
    }
}
