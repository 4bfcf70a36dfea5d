//! The map from the user's columns to the ones that a model works in.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::warning::Warning;

/// Column `j` is worked on as `(x - offsets[j]) * factors[j]`. A factor of 0 sets a constant
/// column aside, and its offset is then its value.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Columns {
    pub(crate) offsets: Vec<f64>,
    pub(crate) factors: Vec<f64>,
}

impl Columns {
    /// They only subtract these `offsets`.
    pub(super) fn about(offsets: Vec<f64>) -> Self {
        let factors = vec![1.0; offsets.len()];
        Self { offsets, factors }
    }

    pub(crate) fn len(&self) -> usize {
        self.factors.len()
    }

    pub(crate) fn n_varying(&self) -> usize {
        self.factors.iter().filter(|&&factor| factor != 0.0).count()
    }

    pub(crate) fn constant(&self) -> Vec<usize> {
        Vec::from_iter((0..self.len()).filter(|&j| self.factors[j] == 0.0))
    }

    pub(crate) fn constant_warning(&self) -> Option<Warning> {
        let constant = self.constant();
        let (count, column) = (constant.len(), constant.first().copied());
        (count > 0).then(|| Warning::ConstantColumns {
            count,
            column: column.filter(|_| count == 1),
        })
    }

    /// The squared length of the offsets, in working units.
    pub(crate) fn offset_power(&self) -> f64 {
        let square = |j: usize| (self.offsets[j] * self.factors[j]).powi(2);
        (0..self.len()).map(square).sum()
    }

    /// The size, in the user's units, of one working unit of each column; 0 if it is constant.
    pub(crate) fn scales(&self) -> Vec<f64> {
        let scale = |&factor: &f64| if factor == 0.0 { 0.0 } else { factor.recip() };
        self.factors.iter().map(scale).collect()
    }

    /// What takes a variance in each of these columns to the units that have the other `factors`.
    pub(crate) fn variance_ratios(&self, factors: &[f64]) -> Vec<f64> {
        let ratio = |(other, &own): (&f64, &f64)| match own {
            0.0 => 0.0,
            _ => (other / own).powi(2),
        };
        factors.iter().zip(&self.factors).map(ratio).collect()
    }

    /// The working value of a cell of column `j`.
    #[inline(always)]
    pub(crate) fn working(&self, j: usize, value: f64) -> f64 {
        (value - self.offsets[j]) * self.factors[j]
    }

    /// Takes `points`, one a row, from the user's units to working ones.
    pub(crate) fn working_points(&self, points: &Matrix) -> Result<Matrix> {
        Matrix::from_fn(points.nrows(), points.ncols(), |i, j| {
            self.working(j, points[(i, j)])
        })
    }

    /// Changes units so that a variance of `variance(j)` in column `j` becomes 1.
    pub(crate) fn equalized(mut self, variance: impl Fn(usize) -> f64) -> Self {
        for (j, factor) in self.factors.iter_mut().enumerate() {
            *factor /= variance(j).sqrt();
        }
        self
    }

    /// The same units about the mean of some `points`, which have these `weights`.
    pub(crate) fn about_mean_of(mut self, points: &Matrix, weights: &[f64]) -> Self {
        for (j, offset) in self.offsets.iter_mut().enumerate() {
            let gaps = points.rows().map(|point| point[j] - *offset);
            *offset += gaps
                .zip(weights)
                .map(|(gap, weight)| weight * gap)
                .sum::<f64>();
        }
        self
    }

    /// The log of the density that one working unit of all varying columns has in the user's units.
    pub(crate) fn log_jacobian(&self) -> f64 {
        let varying = self.factors.iter().filter(|&&factor| factor != 0.0);
        varying.map(|factor| factor.ln()).sum()
    }

    /// The `values` of one point in the user's units, given the [`scales`](Self::scales).
    #[inline(always)]
    pub(crate) fn restored(
        &self,
        scales: &[f64],
        values: impl Iterator<Item = f64>,
    ) -> impl Iterator<Item = f64> {
        let units = self.offsets.iter().zip(scales);
        values
            .zip(units)
            .map(|(value, (offset, scale))| offset + value * scale)
    }

    /// Takes one `point` back to the user's units.
    pub(crate) fn restore_point(&self, point: &mut [f64]) {
        for ((value, offset), &factor) in point.iter_mut().zip(&self.offsets).zip(&self.factors) {
            *value = offset + if factor == 0.0 { 0.0 } else { *value / factor };
        }
    }
}
