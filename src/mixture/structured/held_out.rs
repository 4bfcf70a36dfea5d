//! How well a partition explains rows that are held out of its fit.

use super::GAUSSIAN_TAIL;
use super::labels::Labels;
use super::moments::{Members, Moments};
use super::students::widening;
use crate::compute::Threads;
use crate::compute::cholesky::{log_determinant, whitening};
use crate::compute::kernels::{argmax, total};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::density::{Pooled, TAIL};
use crate::mixture::em::{EStep, logs};
use crate::paper::theory::Student;

/// Each fit sees two thirds of the rows, so it is close to the fit to all of them.
const FOLDS: usize = 3;
/// Rows are held out in these directions, and so many show a few dozen groups.
pub(super) const HELD_OUT_DIRECTIONS: usize = 20;
/// Standard errors by which a partition is clearly better or worse than another.
pub(super) const CLEARLY: f64 = 4.0;

/// The mean gain in a held-out row's log density.
pub(super) struct Gain {
    pub(super) mean: f64,
    pub(super) standard_error: f64,
}

impl Gain {
    /// Of rows with these log `densities` over the same with the `others`.
    pub(super) fn new(densities: &[f64], others: &[f64]) -> Self {
        let gains = densities.iter().zip(others).map(|(own, other)| own - other);
        let n = densities.len() as f64;
        let mean = gains.clone().sum::<f64>() / n;
        let squares: f64 = gains.map(|gain| (gain - mean).powi(2)).sum();
        Self {
            mean,
            standard_error: squares.sqrt() / n,
        }
    }
}

/// In all directions of the d×n `scores`.
pub(super) fn is_clearly_better(
    scores: MatView<'_, f64>,
    labels: &Labels,
    rival: &Labels,
) -> Result<bool> {
    let gain = Gain::new(&held_out(scores, labels)?, &held_out(scores, rival)?);
    Ok(gain.mean > CLEARLY * gain.standard_error)
}

/// Each row's log density under groups of one covariance that are fitted to the other folds, with
/// heavy tails or Gaussian ones, whichever does better.
pub(super) fn held_out(scores: MatView<'_, f64>, labels: &Labels) -> Result<Vec<f64>> {
    let n = scores.ncols();
    let members = labels.members();
    let mut e_step = EStep::default();
    let scores = scores.slice_rows(0..(n / 4).max(1));
    let d = scores.nrows();
    let mut by_tail = [Vec::new(), Vec::new()];
    for fold in 0..FOLDS.min(n) {
        let seen = |c: usize| Members::of(members[c].iter().copied().filter(|i| i % FOLDS != fold));
        let moments = Moments::new(Threads(1), scores, labels.k, &seen, false)?;
        let m = (n - fold).div_ceil(FOLDS);
        let fresh = Matrix::from_fn(d, m, |j, i| scores.at(j, fold + FOLDS * i))?;
        let covariance = moments.covariance(scores, (n - m) as f64);
        let pooled = Pooled::new(&moments.centres, whitening(&covariance)?)?;
        let distances = pooled.squared_distances(fresh.view());
        let peak = log_determinant(&pooled.whitening) - total(&moments.masses).ln();
        for (log_densities, tail) in by_tail.iter_mut().zip([TAIL, GAUSSIAN_TAIL]) {
            let student = Student::new(Some(tail), d);
            let logits = e_step.logits(&logs(&moments.masses), m);
            let lines = logits.chunks_mut(m).zip(distances.chunks(m));
            for ((logits, distances), &mass) in lines.zip(&moments.masses) {
                let spread = widening(mass) * (1.0 - 2.0 / tail);
                let offset = peak - 0.5 * d as f64 * spread.ln();
                student.add_log_densities(distances, spread, offset, logits);
            }
            e_step.normalize();
            log_densities.extend((0..m).map(|i| e_step.softmax.log_normalizer(i)));
        }
    }
    let better = argmax(by_tail.iter().map(|values| total(values)));
    Ok(std::mem::take(&mut by_tail[better]))
}
