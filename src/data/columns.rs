//! The map from the user's columns to the ones that a model works in.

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

    /// What `value` in column `j` adds to a squared distance from `entry`, beyond what a 0 adds.
    #[inline(always)]
    pub(super) fn excess(&self, j: usize, value: f64, entry: f64) -> f64 {
        let scaled = value * self.factors[j];
        scaled * (scaled - 2.0 * (self.offsets[j] * self.factors[j] + entry))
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

    /// Takes points, one a row, back to the user's units.
    pub(crate) fn restore(&self, points: &mut Matrix) {
        let scales = self.scales();
        for point in points.rows_mut() {
            for ((value, offset), scale) in point.iter_mut().zip(&self.offsets).zip(&scales) {
                *value = offset + *value * scale;
            }
        }
    }
}
