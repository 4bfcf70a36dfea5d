//! Whitening that gives fresh rows a variance of 1, with no model of the noise.

use super::directions::{Directions, SPARE_DIRECTIONS, Training, rounding_floor};
use super::outliers::Inliers;
use super::{FittedWhitener, Scaling, Whitener, zca};
use crate::compute::Workers;
use crate::compute::kernels::{scale_lines, total};
use crate::error::Result;
use crate::limits;
use crate::paper::spikes::{Choice, Count, Request};
use crate::paper::theory::Bulk;
use crate::prepare::named_rows;
use crate::rows::Source;
use crate::summary::Summary;
use crate::warning::Warning;
use crate::working::ColumnStats;

/// The default K for data too large for a dense eigenproblem: what Lanczos finds in fair time.
const MOST_BY_LANCZOS: usize = 512;
/// A column's weakest direction may have this many times less variance than the column.
const CLEAR_OF_ROUNDING: f64 = 1e3;

impl Whitener {
    /// Fits to the rows that are not outliers. `stats` is that of all rows, centred.
    pub(super) fn fit_inliers(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
        stats: ColumnStats,
        request: &Request,
    ) -> Result<FittedWhitener> {
        let n_samples = stats.shape.n_samples;
        let least = self.settings.n_components.unwrap_or(1);
        let mut found = Inliers::find(workers, source, stats, least, self.settings.standardize)?;
        if self.loses_columns(&found.stats) {
            let stats = ColumnStats::of_rows(workers, source, true, true)?;
            found = Inliers::find(workers, source, stats, least, true)?;
        }
        let rows = &found.rows;
        let stats = &found.stats;
        let inliers = if rows.len() < source.nrows() {
            source.only(rows)
        } else {
            source
        };
        let training = Training {
            workers,
            source: inliers,
            squares: &found.squares,
            stats,
            chunks: None,
        };
        let mut model = self.fit_unit_variance(&training, request)?;
        if stats.shape.n_samples < n_samples {
            let outliers = model.score_others(source, rows)?;
            let (count, rows) = named_rows(workers, source.nrows(), &outliers)?;
            let warning = Warning::Outliers { count, rows };
            model.summary.warnings.push(warning);
            model.summary.n_samples = n_samples;
        }
        Ok(model)
    }

    /// Whether a direction that is wanted would lie in columns whose units are so small that they drown in the rounding of
    /// others. The columns are then standardized.
    pub(super) fn loses_columns(&self, stats: &ColumnStats) -> bool {
        let floor = CLEAR_OF_ROUNDING * rounding_floor(&Bulk::of(stats));
        let clear = stats
            .variances
            .iter()
            .filter(|&&variance| variance > floor)
            .count();
        let columns = stats.columns.n_varying();
        let wanted = match self.settings.n_components {
            _ if self.zca => columns,
            _ if self.variance_share.is_some() => 0,
            count => count.unwrap_or(columns),
        };
        clear < wanted.min(columns) && !self.settings.standardize
    }

    /// Without the correction, the training rows get the variance of 1 instead.
    pub(super) fn fit_unit_variance(
        &self,
        training: &Training<'_>,
        request: &Request,
    ) -> Result<FittedWhitener> {
        let (mut found, wanted, mut warnings) = self.directions(training, request)?;
        let rank = found.values.len();
        let unit = training.stats.unit;
        let keeps_span = self.zca || self.settings.n_components.is_none();
        let k = if keeps_span { wanted.min(rank) } else { wanted };
        let is_flat = self.zca && zca::is_flat(&found, wanted);
        let needed = match self.settings.n_components {
            None if self.zca => usize::from(is_flat) * found.analysis.subspace.bulk.columns,
            None => 0,
            Some(_) => wanted,
        };
        warnings.extend((rank < needed).then_some(Warning::LowRank { rank, needed }));
        found.analysis.subspace.truncate(k);
        let stats = &found.analysis.stats;
        let subspace = &found.analysis.subspace;
        // The other warnings of a subspace assume spherical noise.
        let mut of_subspace = subspace.warnings(stats, Count::Exactly(k));
        of_subspace
            .retain(|warning| matches!(warning.kind(), "not_converged" | "constant_columns"));
        warnings.extend(of_subspace);
        let summary = Summary::new(&found.analysis, subspace.noise, warnings);

        let for_each_kept = |variances: &[f64], function: &dyn Fn(f64) -> f64| {
            Vec::from_iter((0..k).map(|i| variances.get(i).map_or(0.0, |&v| function(v))))
        };
        let (variances, all) = self.variances(&found);
        let fresh_variances = Some(for_each_kept(&found.fresh.variances, &|v| v * unit * unit));
        let variance_shares = Some(for_each_kept(variances, &|v| (v / all).min(1.0)));
        let (scaling, scores) = if self.zca {
            let all = if is_flat { total(variances) } else { all };
            let variances = variances[..k].to_vec();
            zca::scaling(training, found, variances, all, is_flat)?
        } else {
            let gains = for_each_kept(variances, &|v| v.sqrt().recip() / unit);
            let factors = for_each_kept(&found.values, &|v| v.sqrt().recip());
            let directions = found.analysis.subspace.directions;
            let mut scores = found.scores;
            scores.keep_columns(k);
            let rescale = |_, rows: &mut [f64]| {
                scale_lines(rows, &factors);
                Ok(())
            };
            training.workers.threads().for_each_chunk(
                scores.nrows(),
                k,
                scores.as_mut_slice(),
                &rescale,
            )?;
            (Scaling::Leading { directions, gains }, scores)
        };
        Ok(FittedWhitener {
            fresh_variances,
            variance_shares,
            ..self.model(summary, scaling, scores)
        })
    }

    /// The variances to divide out along the directions, and that in all directions together.
    fn variances<'a>(&self, found: &'a Directions) -> (&'a [f64], f64) {
        match self.corrected {
            true => (&found.fresh.variances, found.fresh.total()),
            false => (&found.values, found.analysis.stats.trace()),
        }
    }

    /// The directions, how many of them to keep, and any doubts about that number.
    fn directions(
        &self,
        training: &Training<'_>,
        request: &Request,
    ) -> Result<(Directions, usize, Vec<Warning>)> {
        let rank = training.stats.rank();
        let keeps_weakest = self.zca || self.settings.n_components.is_none();
        let find = |count: usize, choice: Option<&Choice<'_>>| {
            let request = Request {
                count: Count::Exactly(count + SPARE_DIRECTIONS),
                ..*request
            };
            training.directions(&request, choice, &self.settings, keeps_weakest)
        };
        if let Some(share) = self.variance_share {
            // Fresh rows have less of their variance in the leading directions than these rows do.
            let ample = |values: &[f64], bulk: &Bulk| {
                count_holding(values, 0.5 * (1.0 + share) * bulk.trace).unwrap_or(rank)
                    + SPARE_DIRECTIONS
            };
            let count = |found: &Directions| {
                let (variances, all) = self.variances(found);
                training
                    .workers
                    .ranks
                    .agree(count_holding(variances, share * all))
            };
            let mut found = find(0, Some(&ample))?;
            if count(&found)?.is_none() && found.analysis.subspace.len() < rank {
                found = find(rank, None)?;
            }
            let k = count(&found)?;
            let (variances, all) = self.variances(&found);
            let warning = k.is_none().then(|| Warning::VarianceShare {
                share: total(variances) / all,
            });
            let k = k.unwrap_or(variances.len()).max(1);
            return Ok((found, k, warning.into_iter().collect()));
        }
        if let Some(k) = self.settings.n_components {
            return Ok((find(k, None)?, k, Vec::new()));
        }
        let mut limit = if rank > limits::DENSE_SIDE {
            MOST_BY_LANCZOS
        } else {
            rank
        };
        if self.settings.has_max_components && !self.zca {
            limit = limit.min(self.settings.max_components);
        }
        let warning = (limit < rank && !self.zca).then_some(Warning::MaxComponents { limit });
        Ok((find(limit, None)?, limit, warning.into_iter().collect()))
    }
}

/// The fewest of the first `variances` that add up to `least`.
fn count_holding(variances: &[f64], least: f64) -> Option<usize> {
    let mut sum = 0.0;
    variances
        .iter()
        .position(|variance| (sum += variance, sum >= least).1)
        .map(|last| last + 1)
}
