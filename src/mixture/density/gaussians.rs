//! Spherical Gaussians in the space of the scores.

use std::f64::consts::TAU;
use std::ops::Range;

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
        let (affine, points, mut e_step) =
            (self.affine()?, Points::of_rows(scores)?, EStep::default());
        let entries = scores.as_slice().len() as f64;
        let mut sum =
            -0.5 * (total(&points.squares()) / self.noise + entries * (TAU * self.noise).ln());
        for tile in points.tiles() {
            e_step.run(&logs(&self.weights), tile.ncols(), |logits| {
                combine(affine.view(), tile, logits)
            });
            sum += e_step.total_log_likelihood();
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
        let (affine, log_weights) = (self.affine()?, logs(&self.weights));
        let points = |rows: Range<usize>| {
            let factors = factors.map(|factors| &factors[rows.clone()]);
            Points::of_scaled_rows(scores.view().slice_rows(rows), factors)
        };
        let size = (scores.nrows(), scores.ncols());
        assign(workers, size, &log_weights, points, |points, logits| {
            combine(affine.view(), points.tile(0), logits);
        })
    }
}
