//! Sharpens a partition with the many weaker directions that its components did not see.
//!
//! The responsibilities are regressed on all the scores, each row is predicted by the regression without
//! it, and the components are fitted to those predictions, over and over.

use super::MAX_DIMENSION;
use super::em::{Law, Run};
use crate::compute::Workers;
use crate::compute::cholesky::whitening;
use crate::compute::kernels::{combined, dot, inner_products, scale_lines};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::em::converge;
use crate::progress::Stage;

/// Groups that overlap drift apart slowly, and on text took 30 rounds.
const MAX_ROUNDS: usize = 40;
const MAX_TIED_ROUNDS: usize = 20;
/// A prediction with a smaller share of the strongest one's variance is rounding.
const LEAST_VARIANCE: f64 = 1e-8;

pub(super) struct Ridge<'a> {
    /// The scaled scores, times `whitening`: D×n.
    features: Matrix,
    whitening: Matrix,
    /// Each row's pull on its own prediction.
    leverages: Vec<f64>,
    factors: &'a [f64],
    /// The share of each direction that the penalty leaves.
    shrinkages: Vec<f64>,
}

impl<'a> Ridge<'a> {
    /// `points` are D×n scores, and `factors` the rows' own.
    pub(super) fn new(points: &Matrix, factors: &'a [f64], penalty: f64) -> Result<Self> {
        let mut scaled = points.clone();
        scale_lines(scaled.as_mut_slice(), factors);
        let mut gram = inner_products(&scaled, &scaled)?;
        (0..gram.nrows()).for_each(|i| gram[(i, i)] += penalty);
        let shrinkages = (0..gram.nrows())
            .map(|i| 1.0 - penalty / gram[(i, i)])
            .collect();
        let whitening = whitening(&gram)?;
        let features = combined(whitening.view(), scaled.view())?;
        let leverage = |i: usize| {
            features
                .rows()
                .map(|line| line[i] * line[i])
                .sum::<f64>()
                .min(0.999)
        };
        let leverages = (0..factors.len()).map(leverage).collect();
        Ok(Self {
            features,
            whitening,
            leverages,
            factors,
            shrinkages,
        })
    }

    /// For each direction, what leaving a row out keeps of the part of its prediction along it.
    pub(super) fn kept(&self) -> Vec<f64> {
        let h = self.leverages.iter().sum::<f64>() / self.leverages.len() as f64;
        self.shrinkages
            .iter()
            .map(|g| (1.0 - h / g).max(0.0) / (1.0 - h))
            .collect()
    }

    /// Takes `run` to where it converges. Returns the map from scores to the space of its
    /// components, and whether it got there.
    pub(super) fn refine(&self, workers: &Workers<'_>, run: &mut Run) -> Result<(Matrix, bool)> {
        let mut map = Matrix::default();
        let mut last = Law::STUDENT;
        last.is_tied = run.responsibilities.nrows() > MAX_DIMENSION + 1;
        let mut round = |law: Law, number: usize| {
            workers.report(Stage::Refinement, number)?;
            let predictions;
            (predictions, map) = self.predict(workers, &run.responsibilities)?;
            run.advance(&predictions, law)
        };
        // With covariances of their own from the start, components settle around a wrong boundary.
        converge(0..MAX_TIED_ROUNDS, |number| {
            round(Law::STUDENT.tied(), number)
        })?;
        let rounds = MAX_TIED_ROUNDS..MAX_TIED_ROUNDS + MAX_ROUNDS;
        let converged = converge(rounds, |number| round(last, number))?;
        Ok((combined(map.view(), self.whitening.view())?, converged))
    }

    /// The leave-one-out predictions along their principal axes, and their map from the features.
    fn predict(
        &self,
        workers: &Workers<'_>,
        responsibilities: &Matrix,
    ) -> Result<(Matrix, Matrix)> {
        let (factors, mut targets) = (self.factors, responsibilities.clone());
        scale_lines(targets.as_mut_slice(), factors);
        for line in targets.rows_mut() {
            let mean = dot(line, factors) / dot(factors, factors);
            line.iter_mut()
                .zip(factors)
                .for_each(|(target, f)| *target -= mean * f);
        }
        let coefficients = inner_products(&targets, &self.features)?;
        let axes = workers
            .algebra
            .eigen(&inner_products(&coefficients, &coefficients)?)?;
        let count = axes
            .values()
            .iter()
            .filter(|&&value| value > LEAST_VARIANCE * axes.values()[0])
            .count();
        let axes = axes.vectors().view().slice_rows(0..count.max(1));
        let map = combined(axes, coefficients.view())?;
        let mut predictions = combined(map.view(), self.features.view())?;
        for (line, own) in predictions
            .rows_mut()
            .zip(combined(axes, targets.view())?.rows())
        {
            for (((value, own), h), f) in line.iter_mut().zip(own).zip(&self.leverages).zip(factors)
            {
                *value = (*value - h * own) / ((1.0 - h) * f);
            }
        }
        Ok((predictions, map))
    }
}
