//! How far fresh rows like the training rows lie from their components.
//!
//! A training row pulled its component's mean and the leading directions toward itself. Each
//! distance is corrected for that by the row's leverage, as a leave-one-out residual is.

use super::estimate::{Estimate, NoiseFit, Problem};
use crate::compute::kernels::dot;
use crate::data::RowSample;
use crate::error::Result;

/// The rows that are left out: from enough to resolve a p-value of .01, to enough for .001.
const ROWS: (usize, usize) = (512, 2048);

impl Estimate {
    /// The noise levels that a sample of the rows would have as fresh rows, in rising order.
    /// `levels` are those of this rank's rows in the fit, unless the noise is spherical.
    pub(super) fn left_out_levels(
        &self,
        problem: &Problem<'_>,
        labels: &[usize],
        levels: Option<&[f64]>,
    ) -> Result<Vec<f64>> {
        let (workers, stats) = (problem.workers, &self.stats);
        // Spherical fits are so quick that reading more rows would show.
        let most = levels
            .map_or(stats.n_samples / 8, |_| usize::MAX)
            .clamp(ROWS.0, ROWS.1);
        let sample = RowSample::in_order(stats, labels.len(), most, problem.settings.seed);
        let rows = Vec::from_iter(sample.places.iter().map(|&(row, _)| row));
        let mut sampled =
            Vec::from_iter(levels.iter().flat_map(|all| rows.iter().map(|&i| all[i])));
        if levels.is_none() {
            let own = Vec::from_iter(rows.iter().map(|&i| labels[i]));
            let ones = vec![1.0; self.means.ncols()];
            let (squares, _) = stats.distances(
                workers,
                problem.source.only(&rows),
                &self.means,
                &own,
                &ones,
            )?;
            let usual = stats.columns.n_varying() as f64 * self.summary.noise_variance
                / stats.unit
                / stats.unit;
            sampled.extend(squares.rows().map(|row| row[0] / usual));
        }
        // A row that is all of its component, or of a direction, tells little of how far it would lie.
        let stretch = |leverage: f64| (1.0 - leverage.min(0.5)).powi(-2);
        let left_out = |i: usize| match &self.noise {
            // The fresh variances have made up for the mean leverage already.
            NoiseFit::Structured(structure) => {
                let (variances, degrees) = (&structure.seen.variances, stats.degrees as f64);
                let shares = Vec::from_iter(
                    structure
                        .scores
                        .row(i)
                        .iter()
                        .zip(variances)
                        .map(|(s, v)| s / v),
                );
                let leverage = dot(&shares, &structure.scores.row(i)[..shares.len()]) / degrees;
                stretch(leverage) / stretch(shares.len() as f64 / degrees)
            }
            _ => stretch(self.own_pulls[labels[i]]),
        };
        let level = |i: usize, _| sampled[rows.partition_point(|&row| row < i)] * left_out(i);
        let mut sorted = sample
            .gather(workers, 1, |i, j| level(i, j).min(f64::MAX))?
            .into_vec();
        sorted.sort_by(f64::total_cmp);
        Ok(sorted)
    }
}
