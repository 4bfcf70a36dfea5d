//! Fitting a whitener to rows that arrive a chunk at a time.

use std::sync::Arc;

use super::accumulator::{depths_of, rows_of, scatter_of};
use super::directions::Training;
use super::fresh::Reservoir;
use super::outliers::{Inliers, far_square, outliers};
use super::{Accumulator, FittedWhitener, Kept, Whitener};
use crate::compute::Workers;
use crate::compute::kernels::dot;
use crate::eigen::{GivenCovariance, Solver};
use crate::error::{Error, Result, require, require_rows};
use crate::matrix::Element;
use crate::prepare::{NAMED, Notes};
use crate::rows::{Missing, Reading, Rows, Source, rows_but};
use crate::warning::Warning;
use crate::working::{ColumnStats, Data};

impl Whitener {
    /// Adds the rows `x`, dense or sparse, to the `accumulator`.
    ///
    /// # Errors
    /// If `x` is not finite, or has other columns than earlier chunks or more than
    /// [`limits::DENSE_SIDE`](crate::limits::DENSE_SIDE). Filling and scaled noise need several
    /// passes, and are refused. The accumulator is then as it was.
    pub fn accumulate<'a, T: Element>(
        &self,
        accumulator: &mut Accumulator,
        x: impl Into<Rows<'a, T>>,
    ) -> Result<()> {
        let source = Source::of(x);
        source.require_no_batches("for chunks, since their offsets need several passes")?;
        self.require_one_pass()?;
        accumulator.check(source.ncols(), self.settings.takes_counts())?;
        self.settings
            .run(source, None, &[], |workers, source, notes| {
                match source.nrows() {
                    0 => Ok(()),
                    _ => accumulator.add(workers, source, notes, self.settings.seed),
                }
            })
    }

    /// Fits to all rows that the `accumulator` has seen. The result has no scores.
    ///
    /// # Errors
    /// As [`fit`](Self::fit) and [`accumulate`](Self::accumulate).
    pub fn fit_accumulator(&self, accumulator: &Accumulator) -> Result<FittedWhitener> {
        let p = accumulator.n_features();
        if p == 0 {
            return Err(Error::Empty);
        }
        self.require_one_pass()?;
        accumulator.check(p, self.settings.takes_counts())?;
        require_rows(accumulator.n_samples() - accumulator.empty_rows.0, 2)?;
        // With the matrix in hand, the dense route is exact and quick.
        let mut whitener = self.clone();

        if whitener.settings.solver == Solver::Auto {
            whitener.settings.solver = Solver::Dense;
        }
        let mut kept = Vec::from_iter(&accumulator.reservoir);
        kept.sort_by_key(|row| row.place);
        let sample = rows_of(kept.iter().copied(), p)?;
        let sample = Source::of(&sample);
        let mut model = whitener
            .settings
            .run_unprepared(sample, None, &[], |workers| {
                let mut notes = Notes::default();
                notes.glance(workers, sample, self.settings.counts)?;
                notes.warnings.extend(accumulator.empty_rows());
                let mut model = whitener.fit_sums(workers, accumulator, &kept, sample)?;
                model.summary.warnings.splice(..0, notes.warnings);
                model.summary.reading = model.summary.reading.for_fresh_rows()?;
                Ok(model)
            })?;
        model.summary.n_samples = accumulator.n_samples();
        Ok(model)
    }

    fn require_one_pass(&self) -> Result<()> {
        require(
            self.settings.missing == Missing::Error,
            "missing",
            "error for chunks, since filling needs several passes",
        )?;
        let when = "for chunks, since scales need several passes";
        self.settings.noise.require_spherical(when)
    }

    /// `sample` has the rows that were `kept` in the reservoir, in the order in which they came.
    fn fit_sums(
        &self,
        workers: &Workers<'_>,
        sums: &Accumulator,
        kept: &[&Kept],
        sample: Source<'_>,
    ) -> Result<FittedWhitener> {
        let held = rows_of(&sums.held, sample.ncols())?;
        let mut standardize = self.settings.standardize;
        let mut far_held = Vec::new();
        let mut far_sampled = Vec::new();
        let mut has_far_sums = false;
        if self.has_unit_variance()
            && let Ok(all) = ColumnStats::of_rows(workers, sample, true, standardize)
        {
            // The reservoir tells how far the rows usually lie.
            let usual = Inliers::find(workers, sample, all, 1, standardize)?;
            standardize |= self.loses_columns(&usual.stats);
            if usual.is_spread(workers)? {
                let far = far_square(workers, &usual.stats, &usual.squares)?;
                let among = |rows| {
                    let data = Data::new(workers, rows, &usual.stats);
                    outliers(&data, &data.row_squares()?, far)
                };
                (far_held, far_sampled) = (among(Source::of(&held))?, among(sample)?);
                has_far_sums = sums.far.mean_square(&usual.stats.columns) > far;
            }
        }

        let near_held = rows_but(held.nrows(), &far_held)
            .into_iter()
            .map(|i| &sums.held[i]);
        let mut scatter = scatter_of(workers, near_held, sample.ncols())?;
        scatter.join(&sums.scatter)?;
        if !has_far_sums {
            scatter.join(&sums.far)?;
        }
        let depths = depths_of(kept.iter().copied()).filter(|_| !sums.has_fractions);
        let depth_bias = depths
            .as_ref()
            .map(|_| scatter.remove_depth_bias())
            .transpose()?;
        let reading = Reading {
            counts: sums.counts,
            whole_counts: sums.counts && !sums.has_fractions,
            depth_bias: depth_bias.flatten().map(Arc::new),
            threads: workers.allowed,
            ..Reading::default()
        };
        let reading = reading.with_trend()?;
        let terms = reading.terms(sample.rooted(depths.as_deref()));
        let sample = sample.trended(reading.trend.as_deref(), &terms);
        let center = self.center || self.has_unit_variance();
        let (stats, covariance) = scatter.into_covariance(center, standardize, sums.precision)?;

        if !self.has_unit_variance() {
            let mut model = self.fit_given(workers, Source::of(&covariance), stats)?;
            model.summary.reading = reading;
            return Ok(model);
        }

        let request = self.request(&stats)?;
        let rows = rows_but(sample.nrows(), &far_sampled);
        let given = GivenCovariance::new(workers, Source::of(&covariance), &stats)?;
        let counts = Vec::from_iter(rows.iter().map(|&i| kept[i].copies as f64));
        let reservoir = Reservoir {
            counts: &counts,
            distinct: sums.distinct() * rows.len() as f64 / sample.nrows() as f64,
            squared_trace: dot(given.matrix.as_slice(), given.matrix.as_slice()),
        };
        let source = sample.only(&rows);
        let stats = &stats;
        let squares = &Data::new(workers, source, stats).row_squares()?;
        let training = Training {
            workers,
            source,
            squares,
            stats,
            chunks: Some((&given, reservoir)),
        };
        let mut model = self.fit_unit_variance(&training, &request)?;
        let mut rows = Vec::from_iter(far_held.iter().map(|&i| sums.held[i].key));
        let count = rows.len() + usize::from(has_far_sums) * sums.far.count;
        rows.sort_unstable();
        rows.truncate(NAMED);
        let warning = (count > 0).then_some(Warning::Outliers { count, rows });
        model.summary.warnings.extend(warning);
        model.summary.reading = reading;
        Ok(model)
    }
}
