//! Spherical Gaussians in the space of the scores.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{combine, dot, total};
use crate::compute::{Points, Workers};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::em::{EStep, LEAST_WEIGHT, assign, logs};

#[derive(Clone, Debug)]
pub(crate) struct Gaussians {
    pub(crate) weights: Vec<f64>,
    /// K×d.
    pub(crate) centres: Matrix,
    pub(crate) noise: f64,
}

wire_struct!(Gaussians: weights, centres, noise);

/// The part of the components' log densities that differs among them, for tiles of [`Points`].
pub(in crate::mixture) struct LogDensity {
    /// K×(d + 1). A point's weight multiplies it.
    pub(in crate::mixture) affine: Matrix,
    log_weights: Vec<f64>,
}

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

    pub(in crate::mixture) fn log_density(&self) -> Result<LogDensity> {
        let affine = Matrix::from_fn(self.len(), self.centres.ncols() + 1, |k, j| match j {
            0 => -0.5 * dot(self.centres.row(k), self.centres.row(k)) / self.noise,
            _ => self.centres[(k, j - 1)] / self.noise,
        })?;
        let log_weights = logs(&self.weights);
        Ok(LogDensity {
            affine,
            log_weights,
        })
    }

    pub(crate) fn log_likelihood(&self, scores: &Matrix) -> Result<f64> {
        let (law, points) = (self.log_density()?, Points::of_rows(scores)?);
        let entries = scores.as_slice().len() as f64;
        let mut sum =
            -0.5 * (total(&points.squares()) / self.noise + entries * (TAU * self.noise).ln());
        let mut e_step = EStep::default();
        for tile in points.tiles() {
            law.responsibilities(tile, &mut e_step);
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
        let law = self.log_density()?;
        let points = |rows: Range<usize>| {
            let factors = factors.map(|factors| &factors[rows.clone()]);
            Points::of_scaled_rows(scores.view().slice_rows(rows), factors)
        };
        let size = (scores.nrows(), scores.ncols());
        assign(workers, size, &law.log_weights, points, |points, logits| {
            combine(law.affine.view(), points.tile(0), logits);
        })
    }
}

impl LogDensity {
    pub(in crate::mixture) fn responsibilities<'a>(
        &self,
        tile: MatView<'_, f64>,
        e_step: &'a mut EStep,
    ) -> &'a [f64] {
        e_step.run(&self.log_weights, tile.ncols(), |logits| {
            combine(self.affine.view(), tile, logits);
        })
    }
}
