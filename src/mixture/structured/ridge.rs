//! The space in which the components differ: the responsibilities are regressed on all the scores,
//! and each row is predicted by the regression without it.

use super::moments::leverages;
use super::sample::ScoreSample;
use crate::compute::Workers;
use crate::compute::cholesky::whitening;
use crate::compute::kernels::{add_scaled, combined, dot, inner_products, scale_lines};
use crate::error::Result;
use crate::matrix::Matrix;

pub(super) struct Ridge<'a> {
    /// The scaled scores, times `whitening`: D×n.
    features: Matrix,
    pub(super) whitening: Matrix,
    /// Each row's pull on its own prediction.
    leverages: Vec<f64>,
    factors: &'a [f64],
    /// The leave-one-out shrinkage factor of each direction.
    pub(super) shrinkages: Vec<f64>,
}

impl<'a> Ridge<'a> {
    pub(super) fn new(workers: &Workers<'_>, sample: &'a ScoreSample) -> Result<Self> {
        // A row's mean squared length, as the penalty, halves a direction that one row makes.
        let mut scaled = sample.points.clone();
        let penalty = sample.trace;
        scale_lines(scaled.as_mut_slice(), &sample.factors);
        let mut gram = workers.inner_products(&scaled, &scaled)?;
        (0..gram.nrows()).for_each(|i| gram[(i, i)] += penalty);
        let whitening = whitening(&gram)?;
        let features = workers.combined(whitening.view(), scaled.view())?;
        let leverages = leverages(&features);
        let h = leverages.iter().sum::<f64>() / leverages.len() as f64;
        let shrinkage = |i: usize| (1.0 - h / (1.0 - penalty / gram[(i, i)])).max(0.0) / (1.0 - h);
        let shrinkages = (0..gram.nrows()).map(shrinkage).collect();
        Ok(Self {
            features,
            whitening,
            leverages,
            factors: &sample.factors,
            shrinkages,
        })
    }

    /// The leave-one-out predictions along their principal axes, and their map from the features.
    pub(super) fn predict(
        &self,
        workers: &Workers<'_>,
        responsibilities: &Matrix,
    ) -> Result<(Matrix, Matrix)> {
        let factors = self.factors;
        let mut targets = responsibilities.clone();
        scale_lines(targets.as_mut_slice(), factors);
        let mass = dot(factors, factors);
        for line in targets.rows_mut() {
            add_scaled(line, -dot(line, factors) / mass, factors);
        }
        let coefficients = workers.inner_products(&targets, &self.features)?;
        let products = inner_products(&coefficients, &coefficients)?;
        let axes = workers.algebra.eigen(&products)?;
        // A weaker prediction is rounding.
        let least = 1e-8 * axes.values()[0];
        let count = axes.values().partition_point(|&value| value > least);
        let axes = axes.vectors().view().slice_rows(0..count.max(1));
        let map = combined(axes, coefficients.view())?;
        let mut predictions = workers.combined(map.view(), self.features.view())?;
        let own = workers.combined(axes, targets.view())?;
        for (line, own) in predictions.rows_mut().zip(own.rows()) {
            for (i, (value, h)) in line.iter_mut().zip(&self.leverages).enumerate() {
                *value = (*value - h * own[i]) / ((1.0 - h) * factors[i]);
            }
        }
        Ok((predictions, map))
    }
}
