//! The variances of fresh rows, from folds of rows that are left out together.

use super::dependence::{FOLDS, Folds};
use super::directions::rounding_floor;
use super::fresh::{FreshVariances, make_decreasing};
use crate::compute::kernels::{add_to, squared_columns, total};
use crate::error::{Error, Result};
use crate::paper::spikes::{Count, Request, Subspace};
use crate::settings::Settings;
use crate::working::Data;

impl Folds {
    /// Along the first `d` directions of the `data`: the mean square of each fold along those of the other folds.
    /// `None` if those do not vary.
    pub(super) fn fresh_variances(
        &self,
        data: &Data<'_>,
        d: usize,
        request: &Request,
        settings: &Settings,
    ) -> Result<Option<FreshVariances>> {
        let workers = data.workers;
        let p = data.stats.columns.n_varying();
        let request = Request {
            count: Count::Exactly(d),
            ..*request
        };
        // The last is for all other directions together.
        let mut sums = vec![0.0; d + 1];
        for fold in 0..FOLDS {
            let rows = 0..data.source.nrows();
            let first = data.stats.shape.first_row;
            let held = Vec::from_iter(rows.clone().filter(|row| self.of_rows[first + row] == fold));
            let seen = Vec::from_iter(rows.filter(|row| self.is_apart(first + row, fold)));
            let held = data.source.narrowed(&held);
            let seen = data.source.narrowed(&seen);
            let held = data.source.only(&held);
            let seen = data.source.only(&seen);
            let stats = match data.stats.of_other_rows(workers, seen) {
                Err(Error::NoVariation) => return Ok(None),
                stats => stats?,
            };
            let subspace = Subspace::find(
                &Data::new(workers, seen, &stats).precise_if(true),
                &request,
                settings,
            )?;
            let floor = rounding_floor(&subspace.bulk);
            let live = subspace
                .eigenvalues()
                .partition_point(|&value| value > floor);
            let held = Data::new(workers, held, &stats).precise_if(true);
            let mut squares =
                squared_columns(&held.project(&subspace.directions.leading_rows(live)?)?);
            let rest = total(&held.row_squares()?) - total(&squares);
            squares.push(rest);
            workers.ranks.sum(&mut squares)?;
            let rest = squares.remove(live).max(0.0);
            let mut along = Vec::from_iter((0..d).map(|j| {
                squares
                    .get(self.place_in_fold(j, p))
                    .copied()
                    .unwrap_or(rest / (p - live).max(1) as f64)
            }));
            // What these directions leave of the whole, which does not depend on how they are matched.
            let left = (total(&squares) + rest - total(&along))
                .max(rest * (p - d) as f64 / (p - live).max(1) as f64);
            along.push(left);
            add_to(&mut sums, &along);
        }
        let mut variances = Vec::from_iter(
            sums.iter()
                .map(|sum| sum / data.stats.shape.n_samples as f64),
        );
        let outside = variances.remove(d);
        make_decreasing(&mut variances);
        let least = data.stats.least_noise();
        variances
            .iter_mut()
            .for_each(|variance| *variance = variance.max(least));
        Ok(Some(FreshVariances { variances, outside }))
    }

    /// Which direction without a fold is like direction `j` of all rows. If the distinct rows span fewer than the `p` columns,
    /// that span ends sooner without it.
    fn place_in_fold(&self, j: usize, p: usize) -> usize {
        match self.distinct < p {
            true => j - j.min(self.distinct).pow(2) / (FOLDS * self.distinct),
            false => j,
        }
    }
}
