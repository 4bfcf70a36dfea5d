//! The noise levels of the training rows, and the law that they follow.

use special::Gamma;

use crate::compute::Workers;
use crate::compute::kernels::{add_to, scale};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::noise::{outlier_level, outlier_warning};
use crate::warning::Warning;
use crate::working::ColumnStats;

/// Student tails from those that just have a variance to those that no sample tells from Gaussian.
const TAILS: (f64, f64) = (3.0, 1e6);

/// Outliers count in no mean here.
pub(crate) struct RowLevels {
    /// Of each of this rank's rows, over the `typical` one.
    pub(crate) levels: Vec<f64>,
    pub(crate) typical: f64,
    pub(crate) outlier_level: f64,
    pub(crate) warning: Option<Warning>,
    /// The mean of each further number that the rows came with.
    pub(crate) others: [f64; 2],
    /// What makes up for each mean lying nearer to its own rows than to fresh ones.
    pub(crate) unbiased: f64,
    /// For each component its rows, and the sums of their levels, logs and squared logs.
    tallies: Matrix,
}

impl RowLevels {
    /// `others` has two numbers for each row. The `labels` are below `k`.
    pub(crate) fn new(
        workers: &Workers<'_>,
        stats: &ColumnStats,
        mut levels: Vec<f64>,
        others: &Matrix,
        (labels, k): (&[usize], usize),
    ) -> Result<Self> {
        let far = outlier_level(workers, stats, &levels)?;
        let mut tallies = Matrix::zeros(k, 6)?;
        let warning = outlier_warning(workers, &levels, far)?;
        for (i, (&level, others)) in levels.iter().zip(others.rows()).enumerate() {
            if level <= far {
                let log = level.ln();
                let terms = [1.0, level, log, log * log, others[0], others[1]];
                add_to(tallies.row_mut(labels[i]), &terms);
            }
        }
        workers.ranks.sum(tallies.as_mut_slice())?;
        let sum = |j: usize| tallies.rows().map(|row| row[j]).sum::<f64>();
        let rows = sum(0);
        let typical = sum(1) / sum(0);
        scale(&mut levels, typical.recip());
        Ok(Self {
            outlier_level: (far * typical.recip()).min(f64::MAX),
            warning,
            others: [sum(4) / rows, sum(5) / rows],
            unbiased: rows / (rows - k as f64).max(1.0),
            levels,
            typical,
            tallies,
        })
    }

    /// The mean level of each component's rows.
    pub(crate) fn of_components(&self) -> Vec<f64> {
        let level = |row: &[f64]| match row[0] {
            0.0 => 1.0,
            count => row[1] / count / self.typical,
        };
        self.tallies.rows().map(level).collect()
    }

    /// The degrees of freedom of the Student law in `p` columns whose levels spread as these do:
    /// about their components' own if `is_within`, and otherwise about their mean.
    pub(crate) fn tail(&self, p: f64, is_within: bool) -> f64 {
        let sum = |j: usize| self.tallies.rows().map(|row| row[j]).sum::<f64>();
        let of_component = |row: &[f64]| row[2] * row[2] / row[0].max(1.0);
        let explained = match is_within {
            true => self.tallies.rows().map(of_component).sum(),
            false => sum(2) * sum(2) / sum(0),
        };
        let excess = (sum(3) - explained) / sum(0) - (0.5 * p).trigamma();
        (1.0 + 2.0 / excess.max(1e-12)).clamp(TAILS.0, TAILS.1)
    }
}
