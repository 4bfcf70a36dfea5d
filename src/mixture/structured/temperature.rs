//! How sure to be. EM makes its own gaps, so its probabilities are right only if its model is.

use super::held_out::{CLEARLY, Gain, HELD_OUT_DIRECTIONS, held_out};
use super::labels::Labels;
use crate::compute::Workers;
use crate::compute::assignment::cheapest_matching;
use crate::compute::kernels::{Softmax, add_scaled, dot, ln, scale};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::em::likeliest;

/// At e⁴ all but the surest rows are near even odds.
const MOST_LOG_TEMPERATURE: f64 = 4.0;
/// They place the temperature within half a percent.
const HALVINGS: usize = 9;

/// The temperature that best predicts a vote between the n×K `responsibilities` and those of the `rivals`
/// that explain held-out rows about as well. The `scores` are d×n.
pub(super) fn against_rivals(
    workers: &Workers<'_>,
    scores: MatView<'_, f64>,
    responsibilities: &Matrix,
    rivals: &[Labels],
) -> Result<f64> {
    let scores = scores.slice_rows(0..HELD_OUT_DIRECTIONS);
    let k = responsibilities.ncols();
    let own = likeliest(responsibilities);
    let judge = |place: usize| {
        let labels = rivals.get(place).map_or(&own, |rival| &rival.of_rows);
        held_out(scores, &labels.iter().copied().collect())
    };
    let densities = workers.map(rivals.len() + 1, 2000 * own.len(), judge)?;
    let mut votes = responsibilities.clone();
    let mut voters = 1.0;
    for (rival, of_rival) in rivals.iter().zip(&densities) {
        let gain = Gain::new(of_rival, &densities[rivals.len()]);
        if gain.mean < -CLEARLY * gain.standard_error {
            continue;
        }
        let mut costs = Matrix::zeros(k, k)?;
        for (&group, shares) in rival.of_rows.iter().zip(responsibilities.rows()) {
            add_scaled(costs.row_mut(group), -1.0, shares);
        }
        let components = cheapest_matching(&costs);
        for (&group, votes) in rival.of_rows.iter().zip(votes.rows_mut()) {
            votes[components[group]] += 1.0;
        }
        voters += 1.0;
    }
    scale(votes.as_mut_slice(), 1.0 / voters);
    best_for(responsibilities, &votes)
}

/// The temperature that best predicts the classes of the `known` rows.
pub(super) fn against_known(responsibilities: &Matrix, known: &[Option<usize>]) -> Result<f64> {
    let rows = Vec::from_iter((0..known.len()).filter(|&row| known[row].is_some()));
    let is_class = |i: usize, c: usize| f64::from(known[rows[i]] == Some(c));
    let targets = Matrix::from_fn(rows.len(), responsibilities.ncols(), is_class)?;
    best_for(&responsibilities.select_rows(&rows)?, &targets)
}

/// From 1 up. The cross-entropy is convex in its inverse, so its slope is bisected.
fn best_for(responsibilities: &Matrix, targets: &Matrix) -> Result<f64> {
    let (n, k) = (targets.nrows(), targets.ncols());
    if n == 0 {
        return Ok(1.0);
    }
    let logs = Matrix::from_fn(k, n, |c, i| ln(responsibilities[(i, c)].max(1e-300)))?.into_vec();
    let wanted = dot(&logs, targets.transposed().to_matrix()?.as_slice());
    let mut softmax = Softmax::default();
    let mut is_too_sure = |log_temperature: f64| {
        let mut shares = logs.clone();
        scale(&mut shares, (-log_temperature).exp());
        softmax.apply(&mut shares, n);
        dot(&logs, &shares) > wanted + 1e-9 * n as f64
    };
    let mut low = 0.0;
    let mut high = MOST_LOG_TEMPERATURE;
    for _ in 0..HALVINGS {
        let middle = 0.5 * (low + high);
        *if is_too_sure(middle) {
            &mut low
        } else {
            &mut high
        } = middle;
    }
    Ok(f64::exp(low))
}
