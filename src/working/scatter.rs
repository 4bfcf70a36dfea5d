//! The count, means and scatter matrix of some rows, which can be joined with those of others.

use super::scan::Scan;
use super::{ColumnStats, Columns, Data, Shape};
use crate::compute::Workers;
use crate::compute::kernels::{add_scaled, add_to, combine, total};
use crate::error::{Result, require_in_range};
use crate::matrix::Matrix;
use crate::rows::{DEPTH_POWERS, DepthBias, DepthRange, Source, depth_terms};

/// All is in `f64`, and in the units of the data.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scatter {
    pub(crate) count: usize,
    pub(crate) means: Vec<f64>,
    /// The sums of products about the means, P×P.
    pub(crate) matrix: Matrix,
    /// If the rows are roots of counts.
    pub(crate) depths: Option<DepthSums>,
}

impl Scatter {
    /// `depths` has one for each row, or none.
    pub(crate) fn of_rows(
        workers: &Workers<'_>,
        source: Source<'_>,
        depths: &[f64],
    ) -> Result<Self> {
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
            depths: (!depths.is_empty())
                .then(|| DepthSums::of_rows(source, depths))
                .transpose()?,
        })
    }

    /// The mean squared length of its rows in these `units`, or 0 if it has none.
    pub(crate) fn mean_square(&self, units: &Columns) -> f64 {
        let square = |(j, &mean): (usize, &f64)| {
            self.matrix[(j, j)] / self.count as f64 * units.factors[j].powi(2)
                + units.working(j, mean).powi(2)
        };
        self.means.iter().enumerate().map(square).sum()
    }

    /// Whether [`join`](Self::join) would stay in range.
    pub(crate) fn can_join(&self, other: &Self) -> bool {
        let weight = self.count as f64 * other.count as f64 / (self.count + other.count) as f64;
        let diagonal = |(j, (a, b)): (usize, (&f64, &f64))| {
            self.matrix[(j, j)] + other.matrix[(j, j)] + weight * (a - b) * (a - b)
        };
        self.means
            .iter()
            .zip(&other.means)
            .enumerate()
            .map(diagonal)
            .all(f64::is_finite)
    }

    /// Adds the `other` rows by the update of Chan, Golub and LeVeque, in which no offset cancels.
    /// If that would overflow, nothing changes.
    pub(crate) fn join(&mut self, other: &Self) -> Result<()> {
        if self.count == 0 {
            self.clone_from(other);
            return Ok(());
        }
        if other.count == 0 {
            return Ok(());
        }
        let share = other.count as f64 / (self.count + other.count) as f64;
        let gaps = Vec::from_iter(other.means.iter().zip(&self.means).map(|(a, b)| a - b));
        let weight = share * self.count as f64;
        require_in_range(self.can_join(other))?;
        for ((row, terms), gap) in self.matrix.rows_mut().zip(other.matrix.rows()).zip(&gaps) {
            for ((entry, term), other_gap) in row.iter_mut().zip(terms).zip(&gaps) {
                *entry += term + weight * (gap * other_gap);
            }
        }
        add_scaled(&mut self.means, share, &gaps);
        self.count += other.count;
        self.depths = self
            .depths
            .take()
            .zip(other.depths.as_ref())
            .map(|(own, other)| own.joined(other));
        Ok(())
    }

    /// Takes the bias of depth out of the rows, as a fit to all of them would, if their depths are known.
    ///
    /// The scatter loses BᵀH + HᵀB, where H = ZᵀX − ½·ZᵀZ·B for centred Z and X.
    pub(crate) fn remove_depth_bias(&mut self) -> Result<Option<DepthBias>> {
        let Some(sums) = self.depths.take() else {
            return Ok(None);
        };
        let n = self.count as f64;
        let share = |(j, mean): (usize, &f64)| self.matrix[(j, j)] / n + mean * mean;
        let bias = DepthBias::new(
            sums.range,
            self.means.iter().enumerate().map(share).collect(),
        );
        let lines = bias.lines()?;
        let first = bias.powers.start;
        // A row's weights add up to 1.
        let mean_z = Vec::from_iter(bias.powers.clone().map(|t| total(sums.squares.row(t)) / n));
        let half_squares = Matrix::from_fn(mean_z.len(), mean_z.len(), |t, u| {
            0.5 * (sums.squares[(first + t, first + u)] - n * mean_z[t] * mean_z[u])
        })?;
        let mut minus_h = Matrix::from_fn(mean_z.len(), self.means.len(), |t, j| {
            n * mean_z[t] * self.means[j] - sums.with_rows[(first + t, j)]
        })?;
        combine(half_squares.view(), lines.view(), minus_h.as_mut_slice());
        combine(
            lines.transposed(),
            minus_h.view(),
            self.matrix.as_mut_slice(),
        );
        combine(
            minus_h.transposed(),
            lines.view(),
            self.matrix.as_mut_slice(),
        );
        for (line, weight) in lines.rows().zip(mean_z) {
            add_scaled(&mut self.means, -weight, line);
        }
        Ok(Some(bias))
    }

    /// What a pass over the rows would find, and their covariance: about the origin, unless `center`.
    pub(crate) fn into_covariance(
        self,
        center: bool,
        standardize: bool,
        precision: f64,
    ) -> Result<(ColumnStats, Matrix)> {
        let means = self.means;
        let mut matrix = self.matrix;
        let scan = Scan {
            squares: (0..means.len()).map(|j| matrix[(j, j)]).collect(),
            means: means.clone(),
            shape: Shape::of_sums(self.count, means.len(), precision),
        };
        let stats = ColumnStats::of_scan(scan, center, standardize)?;
        let degrees = stats.degrees as f64;
        let weight = f64::from(!center);
        for (row, mean) in matrix.rows_mut().zip(&means) {
            for (entry, other) in row.iter_mut().zip(&means) {
                *entry = *entry / degrees + weight * mean * other;
            }
        }
        Ok((stats, matrix))
    }
}

/// What the bias of depth needs of some rows. Z has a column for every power of 2.
#[derive(Clone, Debug)]
pub(crate) struct DepthSums {
    pub(crate) range: DepthRange,
    /// ZᵀZ and ZᵀX.
    pub(crate) squares: Matrix,
    pub(crate) with_rows: Matrix,
}

impl DepthSums {
    fn of_rows(source: Source<'_>, depths: &[f64]) -> Result<Self> {
        let mut squares = Matrix::zeros(DEPTH_POWERS, DEPTH_POWERS)?;
        let mut with_rows = Matrix::zeros(DEPTH_POWERS, source.ncols())?;
        source.for_each_row(0..depths.len(), |row, line| {
            let terms = depth_terms(depths[row], &(0..DEPTH_POWERS));
            for term in terms.as_slice() {
                let sums = with_rows.row_mut(term.line);
                line.entries()
                    .for_each(|(j, value)| sums[j] += term.weight * value);
                for other in terms.as_slice() {
                    squares[(term.line, other.line)] += term.weight * other.weight;
                }
            }
            Ok(())
        })?;
        Ok(Self {
            range: DepthRange::of(depths),
            squares,
            with_rows,
        })
    }

    fn joined(mut self, other: &Self) -> Self {
        self.range = self.range.joined(other.range);
        add_to(self.squares.as_mut_slice(), other.squares.as_slice());
        add_to(self.with_rows.as_mut_slice(), other.with_rows.as_slice());
        self
    }
}
