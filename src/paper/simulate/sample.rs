//! Drawn rows, with the truth behind them.

use crate::compute::assignment::least_total;
use crate::error::{Result, require, require_in_range, require_size, require_within};
use crate::limits;
use crate::matrix::{MatView, Matrix};
use crate::random::{Purpose, Random};

/// Rows drawn from a mixture, with their true labels and means.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    data: Matrix,
    labels: Vec<usize>,
    means: Matrix,
}

impl Sample {
    /// `fill` draws one row of the given component.
    pub(crate) fn draw(
        means: Matrix,
        weights: &[f64],
        n_samples: usize,
        seed: u64,
        fill: impl Fn(usize, &mut Random, &mut [f64]),
    ) -> Result<Self> {
        let mut data = Matrix::zeros(n_samples, means.ncols())?;
        let mut random = Random::new(seed, Purpose::Rows);
        let draw_row = |row: &mut [f64]| {
            let mut left = random.uniform();
            let is_past = |weight: &&f64| {
                left -= **weight;
                left >= 0.0
            };
            let passed = weights.iter().take_while(is_past).count();
            let label = passed.min(weights.len() - 1);
            fill(label, &mut random, row);
            label
        };
        let labels = data.rows_mut().map(draw_row).collect();
        require_in_range(data.view().check_finite().is_ok())?;
        Ok(Self {
            data,
            labels,
            means,
        })
    }

    /// The rows, N×P.
    pub fn data(&self) -> &Matrix {
        &self.data
    }

    /// Gives up the rows.
    pub fn into_data(self) -> Matrix {
        self.data
    }

    /// The component that each row was drawn from.
    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    /// The true means, K×P.
    pub fn means(&self) -> &Matrix {
        &self.means
    }

    /// The squared distance from a true mean to its match among the estimated `means`, averaged
    /// over the true ones, under the best matching.
    ///
    /// # Errors
    /// Unless `means` is finite, with P columns and at least K rows.
    pub fn mean_error<'a>(&self, means: impl Into<MatView<'a, f64>>) -> Result<f64> {
        let means = means.into();
        let k = self.means.nrows();
        require_size("the number of columns", self.means.ncols(), means.ncols())?;
        let name = "the number of estimated means";
        require(means.nrows() >= k, name, format_args!("at least {k}"))?;
        require_within(name, means.nrows(), limits::COMPONENTS)?;
        means.check_finite()?;
        let distance = |i: usize, r: usize| {
            let truth = self.means.row(i).iter().enumerate();
            truth.map(|(j, mean)| (mean - means.at(r, j)).powi(2)).sum()
        };
        let cost: Matrix = Matrix::from_fn(k, means.nrows(), distance)?;
        require_in_range(!cost.as_slice().iter().any(|&distance| distance > 1e300))?;
        Ok(least_total(&cost) / k as f64)
    }

    /// The share of `labels` that differ from the true ones, under the best matching.
    ///
    /// # Errors
    /// Unless there are N labels, each below [`limits::COMPONENTS`].
    pub fn mislabelled_share(&self, labels: &[usize]) -> Result<f64> {
        require_size("the number of labels", self.labels.len(), labels.len())?;
        let largest = labels.iter().copied().max().unwrap_or(0);
        require_within("the largest label", largest, limits::COMPONENTS - 1)?;
        let mut cost = Matrix::zeros(self.means.nrows(), self.means.nrows().max(largest + 1))?;
        for (&truth, &label) in self.labels.iter().zip(labels) {
            cost[(truth, label)] -= 1.0;
        }
        Ok((labels.len() as f64 + least_total(&cost)) / labels.len().max(1) as f64)
    }
}
