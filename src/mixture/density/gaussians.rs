//! Spherical Gaussians in the space of the scores.

use std::f64::consts::TAU;

use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{combine, dot, total};
use crate::compute::{Points, Workers};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::em::{EStep, LEAST_WEIGHT, assign, logs};

#[derive(Clone, Debug)]
pub(crate) struct Gaussians {
    pub(crate) weights: Vec<f64>,
    /// K×d.
    pub(crate) centres: Matrix,
    pub(crate) noise: f64,
}

wire_struct!(Gaussians: weights, centres, noise);

impl Gaussians {
    /// Scales `weights`, which are 0 or more and not all 0, to add up to 1.
    pub(crate) fn new(weights: Vec<f64>, centres: Matrix, noise: f64) -> Self {
        let total: f64 = weights.iter().sum();
        let share = |weight: f64| (weight / total).max(LEAST_WEIGHT);
        Self {
            weights: weights.into_iter().map(share).collect(),
            centres,
            noise,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.weights.len()
    }

    /// K×(d + 1): the map from a tile of [`Points`] to the part of the log densities that differs
    /// among the components.
    pub(crate) fn affine(&self) -> Result<Matrix> {
        Matrix::from_fn(self.len(), self.centres.ncols() + 1, |k, j| match j {
            0 => -0.5 * dot(self.centres.row(k), self.centres.row(k)) / self.noise,
            _ => self.centres[(k, j - 1)] / self.noise,
        })
    }

    pub(crate) fn log_likelihood(&self, scores: &Matrix) -> Result<f64> {
        let affine = self.affine()?;
        let points = Points::of_rows(scores)?;
        let log_volume = scores.as_slice().len() as f64 * (TAU * self.noise).ln();
        let mut sum = -0.5 * (total(&points.squares()) / self.noise + log_volume);
        let log_weights = logs(&self.weights);
        let mut e_step = EStep::default();
        for tile in points.tiles() {
            combine(
                affine.view(),
                tile,
                e_step.logits(&log_weights, tile.ncols()),
            );
            e_step.normalize();
            sum += e_step.softmax.log_normalizer_sum();
        }
        Ok(sum)
    }

    /// The n×K responsibilities of rows that these `factors` took to these `scores`.
    pub(crate) fn assign(
        &self,
        workers: &Workers<'_>,
        scores: &Matrix,
        factors: Option<&[f64]>,
    ) -> Result<Matrix> {
        let affine = self.affine()?;
        let size = (scores.nrows(), scores.ncols());
        assign(workers, size, &logs(&self.weights), |rows, logits| {
            let factors = factors.map(|factors| &factors[rows.clone()]);
            let points = Points::of_scaled_rows(scores.view().slice_rows(rows), factors)?;
            combine(affine.view(), points.tile(0), logits);
            Ok(())
        })
    }
}
