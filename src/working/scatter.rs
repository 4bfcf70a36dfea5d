//! The count, means and scatter matrix of some rows, which can be joined with those of others.

use super::scan::Scan;
use super::{ColumnStats, Data, Shape};
use crate::compute::Workers;
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::add_scaled;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::rows::Source;

/// All is in `f64`, and in the units of the data.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scatter {
    pub(crate) count: usize,
    pub(crate) means: Vec<f64>,
    /// The sums of products about the means, P×P.
    pub(crate) matrix: Matrix,
}

wire_struct!(Scatter: count, means, matrix);

impl Scatter {
    pub(crate) fn of_rows(workers: &Workers<'_>, source: Source<'_>) -> Result<Self> {
        if source.nrows() == 0 {
            return Ok(Self::default());
        }
        let stats = ColumnStats::unscaled(workers, source)?;
        let data = Data::new(workers, source, &stats).precise_if(true);
        let matrix = data.gram(source.ncols())?;
        Ok(Self {
            count: stats.shape.n_samples,
            means: stats.columns.offsets,
            matrix,
        })
    }

    /// Adds the `other` rows by the update of Chan, Golub and LeVeque, in which no offset cancels.
    /// If that would overflow, nothing changes.
    pub(crate) fn join(&mut self, other: &Self) -> Result<()> {
        if self.count == 0 {
            self.clone_from(other);
            return Ok(());
        }
        let share = other.count as f64 / (self.count + other.count) as f64;
        let gaps = Vec::from_iter(other.means.iter().zip(&self.means).map(|(a, b)| a - b));
        let weight = share * self.count as f64;
        let diagonal =
            |j: usize| self.matrix[(j, j)] + other.matrix[(j, j)] + weight * gaps[j] * gaps[j];
        if !(0..gaps.len()).map(diagonal).all(f64::is_finite) {
            return Err(Error::OutOfRange);
        }
        for ((row, terms), gap) in self.matrix.rows_mut().zip(other.matrix.rows()).zip(&gaps) {
            for ((entry, term), other_gap) in row.iter_mut().zip(terms).zip(&gaps) {
                *entry += term + weight * (gap * other_gap);
            }
        }
        add_scaled(&mut self.means, share, &gaps);
        self.count += other.count;
        Ok(())
    }

    /// What a pass over the rows would find, and their covariance: about the origin, unless `center`.
    pub(crate) fn into_covariance(
        self,
        center: bool,
        standardize: bool,
        precision: f64,
    ) -> Result<(ColumnStats, Matrix)> {
        let (means, mut matrix) = (self.means, self.matrix);
        let scan = Scan {
            squares: (0..means.len()).map(|j| matrix[(j, j)]).collect(),
            means: means.clone(),
            shape: Shape::of_sums(self.count, means.len(), precision),
        };
        let stats = ColumnStats::of_scan(scan, center, standardize)?;
        let (degrees, weight) = (stats.degrees as f64, f64::from(!center));
        for (row, mean) in matrix.rows_mut().zip(&means) {
            for (entry, other) in row.iter_mut().zip(&means) {
                *entry = *entry / degrees + weight * mean * other;
            }
        }
        Ok((stats, matrix))
    }
}
