//! The map from the user's columns to the ones that a model works in.

use crate::compute::kernels::{scale_lines, zip_with};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::warning::Warning;

/// Column `j` is worked on as `(x - offsets[j]) * factors[j]`. A factor of 0 sets a constant
/// column aside, and its offset is then its value.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Columns {
    pub(super) offsets: Vec<f64>,
    pub(super) factors: Vec<f64>,
}

impl Columns {
    #[cfg(feature = "serde")]
    pub(crate) fn from_saved(offsets: Vec<f64>, factors: Vec<f64>) -> Self {
        Self { offsets, factors }
    }

    pub(crate) fn offsets(&self) -> &[f64] {
        &self.offsets
    }

    pub(crate) fn factors(&self) -> &[f64] {
        &self.factors
    }

    /// They only subtract these `offsets`.
    pub(super) fn about(offsets: Vec<f64>) -> Self {
        let factors = vec![1.0; offsets.len()];
        Self { offsets, factors }
    }

    pub(crate) fn len(&self) -> usize {
        self.factors.len()
    }

    pub(crate) fn varies(&self, j: usize) -> bool {
        self.factors[j] != 0.0
    }

    pub(crate) fn n_varying(&self) -> usize {
        self.factors.iter().filter(|&&factor| factor != 0.0).count()
    }

    pub(crate) fn constant(&self) -> Vec<usize> {
        Vec::from_iter((0..self.len()).filter(|&j| !self.varies(j)))
    }

    pub(crate) fn constant_warning(&self) -> Option<Warning> {
        let constant = self.constant();
        let count = constant.len();
        let column = constant.first().copied();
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

    /// What takes a variance in each of these columns to the `other` units; 0 if it is constant.
    pub(crate) fn variance_ratios(&self, other: &Self) -> Vec<f64> {
        let ratio = |(other, &own): (&f64, &f64)| match own {
            0.0 => 0.0,
            _ => (other / own).powi(2),
        };
        other.factors.iter().zip(&self.factors).map(ratio).collect()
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

    /// The working value of the `covariance` of columns `i` and `j`.
    pub(crate) fn working_covariance(&self, i: usize, j: usize, covariance: f64) -> f64 {
        covariance * self.factors[i] * self.factors[j]
    }

    /// Makes `directions` for working rows, one a row, give the same scores on the user's centred rows.
    pub(crate) fn restore_directions(&self, directions: &mut Matrix) {
        scale_lines(directions.as_mut_slice(), &self.factors);
    }

    /// Sets the constant columns of the `directions` to 0.
    pub(crate) fn clear_constant(&self, directions: &mut Matrix) {
        let varies = Vec::from_iter((0..self.len()).map(|j| f64::from(self.varies(j))));
        scale_lines(directions.as_mut_slice(), &varies);
    }

    /// The same centre, with the scales of the `other` units.
    pub(crate) fn with_scales_of(&self, other: Self) -> Self {
        Self {
            offsets: self.offsets.clone(),
            ..other
        }
    }

    /// The same, but a column that was constant counts like the quietest one.
    pub(crate) fn counting_constant(mut self) -> Self {
        let largest = self.factors.iter().copied().fold(0.0, f64::max);
        for factor in self.factors.iter_mut().filter(|factor| **factor == 0.0) {
            *factor = largest;
        }
        self
    }

    /// Only the columns that were constant, each counted like the quietest of the others.
    pub(crate) fn only_constant(&self) -> Self {
        let mut units = self.clone().counting_constant();
        zip_with(&mut units.factors, &self.factors, |factor, own| {
            factor * f64::from(own == 0.0)
        });
        units
    }

    /// `widen` spreads a number for each column over more columns, and gives the new ones 0.
    pub(crate) fn widen(&mut self, widen: impl Fn(&mut Vec<f64>) -> Result<()>) -> Result<()> {
        widen(&mut self.offsets)?;
        widen(&mut self.factors)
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
