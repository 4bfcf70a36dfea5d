//! The space in which the components differ: the responsibilities are regressed on all the scores,
//! and each row is predicted by the regression without it.

use crate::compute::Workers;
use crate::compute::cholesky::whitening;
use crate::compute::kernels::{combined, dot, inner_products, scale_lines, squared_columns};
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
    /// `points` are D×n scores, and `factors` the rows' own.
    pub(super) fn new(
        workers: &Workers<'_>,
        points: &Matrix,
        factors: &'a [f64],
        penalty: f64,
    ) -> Result<Self> {
        let mut scaled = points.clone();
        scale_lines(scaled.as_mut_slice(), factors);
        let mut gram = workers.inner_products(&scaled, &scaled)?;
        (0..gram.nrows()).for_each(|i| gram[(i, i)] += penalty);
        let whitening = whitening(&gram)?;
        let features = workers.combined(whitening.view(), scaled.view())?;
        let leverages = Vec::from_iter(squared_columns(&features).iter().map(|h| h.min(0.999)));
        let h = leverages.iter().sum::<f64>() / leverages.len() as f64;
        let shrinkage = |i: usize| (1.0 - h / (1.0 - penalty / gram[(i, i)])).max(0.0) / (1.0 - h);
        let shrinkages = (0..gram.nrows()).map(shrinkage).collect();
        Ok(Self {
            features,
            whitening,
            leverages,
            factors,
            shrinkages,
        })
    }

    /// The leave-one-out predictions along their principal axes, and their map from the features.
    pub(super) fn predict(
        &self,
        workers: &Workers<'_>,
        responsibilities: &Matrix,
    ) -> Result<(Matrix, Matrix)> {
        let (factors, mut targets) = (self.factors, responsibilities.clone());
        scale_lines(targets.as_mut_slice(), factors);
        let mass = dot(factors, factors);
        for line in targets.rows_mut() {
            let mean = dot(line, factors) / mass;
            line.iter_mut()
                .zip(factors)
                .for_each(|(target, f)| *target -= mean * f);
        }
        let coefficients = workers.inner_products(&targets, &self.features)?;
        let axes = workers
            .algebra
            .eigen(&inner_products(&coefficients, &coefficients)?)?;
        // A weaker prediction is rounding.
        let count = axes
            .values()
            .partition_point(|&value| value > 1e-8 * axes.values()[0]);
        let axes = axes.vectors().view().slice_rows(0..count.max(1));
        let map = combined(axes, coefficients.view())?;
        let mut predictions = workers.combined(map.view(), self.features.view())?;
        for (line, own) in predictions
            .rows_mut()
            .zip(workers.combined(axes, targets.view())?.rows())
        {
            for (((value, own), h), f) in line.iter_mut().zip(own).zip(&self.leverages).zip(factors)
            {
                *value = (*value - h * own) / ((1.0 - h) * f);
            }
        }
        Ok((predictions, map))
    }
}
