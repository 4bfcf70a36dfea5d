//! The centres and scatter of groups of points, which have a line for each coordinate.

use std::ops::Range;

use crate::compute::Threads;
use crate::compute::cholesky::log_determinant;
use crate::compute::kernels::{add_to, dot, scale, squared_columns, total};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::density::Residuals;

/// The points of one group, in order, and their weights.
pub(super) struct Members(pub(super) Vec<usize>, pub(super) Vec<f64>);

impl Members {
    pub(super) fn of(points: impl IntoIterator<Item = usize>) -> Self {
        let (points, weights) = points.into_iter().map(|i| (i, 1.0)).unzip();
        Self(points, weights)
    }
}

pub(super) struct Moments {
    /// The sum of each group's weights. It is never 0, so an empty group lies at the origin.
    pub(super) masses: Vec<f64>,
    pub(super) centres: Matrix,
    /// A row for each group, with its own d×d scatter matrix if those were kept.
    pub(super) own_scatters: Matrix,
    /// The sum of all the groups'. Only the lower triangles are filled in.
    pub(super) scatter: Matrix,
}

impl Moments {
    pub(super) fn new(
        threads: Threads,
        points: MatView<'_, f64>,
        k: usize,
        members: &(dyn Fn(usize) -> Members + Sync),
        keeps_own: bool,
    ) -> Result<Self> {
        let d = points.nrows();
        let own = usize::from(keeps_own) * points.nrows().pow(2);
        let mut found = Matrix::zeros(k, 1 + d + own)?;
        let cost = points.ncols() / k * (d * d + 10 * k);
        let add = |groups: Range<usize>, found: &mut [f64], all: &mut [f64]| {
            let mut residuals = Residuals::default();
            for (c, found) in groups.zip(found.chunks_mut(1 + d + own)) {
                let Members(chosen, weights) = members(c);
                let (head, own) = found.split_at_mut(1 + d);
                head[0] = total(&weights).max(1e-9);
                residuals.gather(points, &chosen, &head[1..]);
                residuals.centre(&weights, head[0], &mut head[1..]);
                residuals.add_scatter(&weights, if keeps_own { own } else { all });
                add_to(all, own);
            }
            Ok(())
        };
        let scatter = threads.sum(k, cost, found.as_mut_slice(), d * d, &add)?;
        Ok(Self {
            masses: found.rows().map(|row| row[0]).collect(),
            centres: Matrix::from_fn(k, d, |c, j| found[(c, 1 + j)])?,
            own_scatters: Matrix::from_fn(k, own, |c, j| found[(c, 1 + d + j)])?,
            scatter: Matrix::from_row_major(scatter, d, d)?,
        })
    }

    /// The covariance within the groups of so many `rows`, shrunk toward a sphere by d rows' worth.
    pub(super) fn covariance(&self, points: MatView<'_, f64>, rows: f64) -> Matrix {
        let d = points.nrows();
        let degrees = (rows - self.masses.len() as f64).max(1.0);
        let mut pooled = self.scatter.clone();
        let floor = least_scatter(points);
        (0..d).for_each(|i| pooled[(i, i)] += floor);
        let sphere = (log_determinant(&pooled) / d as f64).exp() / degrees;
        (0..d).for_each(|i| pooled[(i, i)] += d as f64 * sphere);
        scale(pooled.as_mut_slice(), (degrees + d as f64).recip());
        pooled
    }
}

/// What stands in for the scatter of groups with no noise: well above the rounding of the `points`.
pub(super) fn least_scatter(points: MatView<'_, f64>) -> f64 {
    (1e-12 * dot(points.row(0), points.row(0))).max(1e-200)
}

/// The pull of each of some `whitened` points on its own fit, kept short of all of it.
pub(super) fn leverages(whitened: &Matrix) -> Vec<f64> {
    Vec::from_iter(squared_columns(whitened).iter().map(|h| h.min(0.999)))
}
