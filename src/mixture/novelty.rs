//! How far fresh rows like the training rows lie from their components.
//!
//! A training row pulled its component's mean and the leading directions toward itself. Each
//! distance is corrected for that by the row's leverage, as a leave-one-out residual is.

use super::estimate::{Estimate, NoiseFit, Problem};
use crate::compute::kernels::select;
use crate::error::Result;
use crate::working::RowSample;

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
        let most = levels.map_or(stats.shape.n_samples / 8, |_| usize::MAX);
        let (most, seed) = (most.clamp(ROWS.0, ROWS.1), problem.settings.seed);
        let sample = RowSample::in_order(stats, labels.len(), most, seed);
        let rows = Vec::from_iter(sample.places.iter().map(|&(row, _)| row));
        let (sampled, usual) = match levels {
            Some(levels) => (select(levels, &rows), 1.0),
            None => {
                let squares = problem.data(stats).distances(&rows, &self.means, labels)?;
                (
                    squares,
                    stats.columns.n_varying() as f64 * self.noise_variance,
                )
            }
        };
        let level = |row: usize| {
            let level = sampled[rows.partition_point(|&other| other < row)] / usual;
            (level * self.left_out_factor(row, labels[row])).min(f64::MAX)
        };
        let mut sorted = sample.gather_one(workers, level)?;
        sorted.sort_by(f64::total_cmp);
        Ok(sorted)
    }

    /// How much further a `row` would lie from the mean of its `label`, squared, if it were fresh.
    fn left_out_factor(&self, row: usize, label: usize) -> f64 {
        // A row that is all of its component, or of a direction, tells little of how far it would lie.
        let stretch = |leverage: f64| (1.0 - leverage.min(0.5)).powi(-2);
        let NoiseFit::Structured(structure) = &self.noise else {
            return stretch(self.own_pulls[label]);
        };
        let (variances, degrees) = (&structure.seen.variances, self.stats.degrees as f64);
        let scores = structure.scores.row(row).iter().zip(variances);
        let leverage = scores.map(|(s, v)| s * s / v).sum::<f64>() / degrees;
        // The fresh variances have made up for the mean leverage already.
        stretch(leverage) / stretch(variances.len() as f64 / degrees)
    }
}
