//! What every fitted model records of its data and its fit.

use crate::eigen::Solver;
use std::sync::Arc;

use crate::error::{Result, require, require_size};
use crate::matrix::{Element, Matrix};
use crate::paper::spikes::Analysis;
use crate::paper::theory::Spike;
use crate::prepare::{Notes, Used};
use crate::rows::{Filler, FreshRows, Missing, Reading, Rows, Source};
use crate::warning::Warning;
use crate::working::{ColumnStats, Columns, Projector};

/// Variances are in the units that `columns` maps to: the user's, unless standardized.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub(crate) n_samples: usize,
    pub(crate) reading: Reading,
    pub(crate) columns: Columns,
    pub(crate) column_means: Option<Vec<f64>>,
    pub(crate) feature_names: Option<Vec<String>>,
    pub(crate) feature_ids: Option<Vec<String>>,
    pub(crate) noise_variance: f64,
    pub(crate) spikes: Vec<Spike>,
    pub(crate) solver: Solver,
    pub(crate) warnings: Vec<Warning>,
}

/// The units in which a model reports, and its noise in them.
pub(crate) struct ReportedUnits {
    pub(crate) columns: Columns,
    pub(crate) noise_variance: f64,
    /// A reported variance over the same in working units.
    pub(crate) variance_ratio: f64,
}

impl ReportedUnits {
    /// Those of `stats`, in whose working units the `noise` is.
    pub(crate) fn of(stats: &ColumnStats, noise: f64) -> Self {
        let variance_ratio = stats.unit * stats.unit;
        Self {
            columns: stats.reported_columns(),
            noise_variance: noise * variance_ratio,
            variance_ratio,
        }
    }
}

impl Summary {
    /// `noise` is in working units.
    pub(crate) fn new(analysis: &Analysis, noise: f64, warnings: Vec<Warning>) -> Self {
        let stats = &analysis.stats;
        let subspace = &analysis.subspace;
        let spikes = subspace.spikes.clone();
        Self::of_parts(
            stats,
            ReportedUnits::of(stats, noise),
            spikes,
            subspace.solver,
            warnings,
        )
    }

    /// The `spikes` are in working units.
    pub(crate) fn of_parts(
        stats: &ColumnStats,
        units: ReportedUnits,
        mut spikes: Vec<Spike>,
        solver: Solver,
        mut warnings: Vec<Warning>,
    ) -> Self {
        // Scales for the rows come with scales for the columns, and then none dominates.
        let dominant = stats.dominant.filter(|_| stats.row_factors.is_none());
        warnings.extend(dominant.map(|column| Warning::DominantColumn { column }));
        for spike in &mut spikes {
            spike.eigenvalue *= units.variance_ratio;
        }
        Self {
            n_samples: stats.shape.n_samples,
            reading: Reading::default(),
            columns: units.columns,
            column_means: stats.means.clone(),
            feature_names: None,
            feature_ids: None,
            noise_variance: units.noise_variance,
            spikes,
            solver,
            warnings,
        }
    }

    pub(crate) fn fresh<'a, 'x: 'a, T: Element>(
        &'a self,
        x: impl Into<Rows<'x, T>>,
    ) -> FreshRows<'a> {
        FreshRows::new(Source::of(x), &self.reading)
    }

    /// Takes on the `notes`, and puts back the rows and columns that the fit left out.
    pub(crate) fn finish(&mut self, notes: Notes, used: &Used<'_>) -> Result<()> {
        self.reading = notes.reading;
        // Those about the data come first, since they may explain the others.
        self.warnings.splice(..0, notes.warnings);
        if used.rows.is_some() || used.columns.is_some() {
            self.n_samples = used.renumber(&mut self.warnings)?;
        }
        if let Some(columns) = used.columns {
            columns.widen_units(&mut self.columns)?;
            if let Some(means) = &mut self.column_means {
                columns.widen(means, 0.0)?;
            }
            if let Some(filler) = &mut self.reading.filler {
                *filler = columns.widen_filler(filler)?.into();
            }
            if let Some(batches) = &mut self.reading.batches {
                columns.widen_rows(&mut Arc::make_mut(batches).offsets)?;
            }
            if let Some(bias) = &mut self.reading.depth_bias {
                columns.widen(&mut Arc::make_mut(bias).shares, 0.0)?;
            }
            self.recount_constant_columns();
        }
        self.reading = std::mem::take(&mut self.reading).for_fresh_rows()?;
        Ok(())
    }

    fn recount_constant_columns(&mut self) {
        self.warnings
            .retain(|warning| !matches!(warning, Warning::ConstantColumns { .. }));
        self.warnings.extend(self.columns.constant_warning());
    }

    pub(crate) fn warnings_for(&self, source: Source<'_>) -> Result<Vec<Warning>> {
        require_size("the number of columns", self.columns.len(), source.ncols())?;
        source.check_batches()?;
        let count = match (self.reading.batches.as_deref(), source.batches) {
            (seen, Some(given)) => given
                .iter()
                .filter(|&&number| seen.and_then(|seen| seen.place(number)).is_none())
                .count(),
            (Some(seen), None) if seen.numbers.len() > 1 => source.nrows(),
            (_, None) => 0,
        };
        Ok(Vec::from_iter(
            (count > 0).then_some(Warning::UnknownBatch { count }),
        ))
    }

    pub(crate) fn set_batch_names(&mut self, names: &[String]) -> Result<()> {
        if let Some(batches) = self.reading.batches.as_mut().map(Arc::make_mut) {
            let own: Option<Vec<_>> = batches
                .numbers
                .iter()
                .map(|&number| names.get(number).cloned())
                .collect();
            require(
                own.is_some(),
                "the names of the batches",
                "given up to the largest number",
            )?;
            batches.names = own;
        }
        Ok(())
    }

    pub(crate) fn set_missing(&mut self, missing: Missing) -> Result<()> {
        if missing == Missing::Fill && self.reading.filler.is_none() {
            let means = self.column_means.clone();
            require(
                means.is_some(),
                "missing",
                "error for a model that does not know its column means",
            )?;
            self.reading.filler = Some(Filler::of_means(means.unwrap_or_default())?.into());
        }
        self.reading.missing = missing;
        Ok(())
    }
}

impl Projector {
    /// For the model with this `summary`. `columns` takes rows to the working units of the b×P
    /// `directions`, in which the columns' noise is about equal.
    pub(crate) fn new(summary: &Summary, columns: Columns, directions: Matrix) -> Self {
        let to_reported = columns.variance_ratios(&summary.columns);
        let p = columns.n_varying() as f64;
        let noise = summary.noise_variance;
        let unit = p / to_reported.iter().sum::<f64>();
        let spikes = || summary.spikes.iter().map(|spike| spike.eigenvalue);
        let usual = noise + spikes().sum::<f64>() / p;
        let least = spikes().fold(noise, f64::min);
        Self::with_variances(columns, directions, usual * unit, least * unit)
    }
}

/// The accessors of every model. They are its own methods, and those of [`FittedModel`].
macro_rules! summary_accessors {
    ($($visibility:tt)?) => {
        /// N, the rows that were fitted, over all ranks.
        $($visibility)? fn n_samples(&self) -> usize {
            self.summary().n_samples
        }

        /// P, the number of columns, constant ones included.
        $($visibility)? fn n_features(&self) -> usize {
            self.summary().columns.len()
        }

        /// σ². After standardizing, column `j` has σ² times the square of its
        /// [scale](Self::column_scales).
        $($visibility)? fn noise_variance(&self) -> f64 {
            self.summary().noise_variance
        }

        /// What each of the P columns was divided by: 1 unless standardized, and 0 for a
        /// constant column.
        $($visibility)? fn column_scales(&self) -> Vec<f64> {
            self.summary().columns.scales()
        }

        /// The mean of each of the P columns over the training rows. A whitener does not know them
        /// if it was fitted to a covariance, or was saved uncentred in format version 1.
        $($visibility)? fn column_means(&self) -> Option<&[f64]> {
            self.summary().column_means.as_deref()
        }

        /// The columns that were constant, and so set aside.
        $($visibility)? fn constant_columns(&self) -> Vec<usize> {
            self.summary().columns.constant()
        }

        /// The leading eigenvalues that the fit used, largest first, with what they stand for.
        $($visibility)? fn spikes(&self) -> &[$crate::theory::Spike] {
            &self.summary().spikes
        }

        /// The route that found the spikes; never `Auto`.
        $($visibility)? fn solver(&self) -> $crate::Solver {
            self.summary().solver
        }

        /// Reasons to doubt the fit; empty if there are none.
        $($visibility)? fn warnings(&self) -> &[$crate::Warning] {
            &self.summary().warnings
        }

        /// Whether every iteration met its tolerance. If not, a warning says which did not.
        $($visibility)? fn converged(&self) -> bool {
            !self
                .warnings()
                .iter()
                .any(|warning| matches!(warning, $crate::Warning::NotConverged { .. }))
        }

        /// Whether it reads rows as counts. Its means and variances are then those of the square roots
        /// of the rows' shares.
        $($visibility)? fn takes_counts(&self) -> bool {
            self.summary().reading.counts
        }

        /// The total count at which those roots are stated: the geometric mean of the training rows'.
        /// Every row is corrected to it. `None` unless the model reads whole counts and corrects them.
        $($visibility)? fn depth(&self) -> Option<f64> {
            Some(self.summary().reading.depth_bias.as_ref()?.usual_depth)
        }

        /// The batches of the training rows, if they [carried any](crate::Rows::with_batches).
        $($visibility)? fn batches(&self) -> Option<&$crate::Batches> {
            self.summary().reading.batches.as_deref()
        }

        /// Names each batch by its number, so that the names are saved with the model.
        ///
        /// # Errors
        /// If there is no name for one of them.
        $($visibility)? fn set_batch_names(&mut self, names: &[String]) -> $crate::Result<()> {
            self.summary_mut().set_batch_names(names)
        }

        /// What it takes a NaN in a fresh row for.
        $($visibility)? fn missing(&self) -> $crate::Missing {
            self.summary().reading.missing
        }

        /// Changes that. A model that was not fitted with [`Missing::Fill`](crate::Missing::Fill) has no
        /// directions for it, and fills each cell with the mean of its column.
        ///
        /// # Errors
        /// If it would need the [`column_means`](Self::column_means), and does not know them.
        $($visibility)? fn set_missing(&mut self, missing: $crate::Missing) -> $crate::Result<()> {
            self.summary_mut().set_missing(missing)
        }

        /// The value that it takes for a missing cell, beside NaN.
        $($visibility)? fn missing_value(&self) -> Option<f64> {
            self.summary().reading.missing_value
        }

        /// Reasons to doubt its results for the fresh rows `x`.
        ///
        /// # Errors
        /// If `x` does not have P columns.
        $($visibility)? fn warnings_for<'a, T: $crate::Element>(
            &self,
            x: impl Into<$crate::Rows<'a, T>>,
        ) -> $crate::Result<Vec<$crate::Warning>> {
            self.summary().warnings_for($crate::rows::Source::of(x))
        }

        /// Lets `backend` multiply dense fresh rows by 32 directions or more, on the calling thread and
        /// its own. Results then round as it does. A fitted or loaded model has none.
        $($visibility)? fn set_backend(&mut self, backend: impl $crate::Backend + 'static) {
            let algebra = $crate::backend::algebra::Algebra(std::sync::Arc::new(backend));
            self.summary_mut().reading.backend = Some(algebra);
        }

        /// Sets the most threads for fresh rows; 0 is all of rayon's current pool. A fit leaves the
        /// limit that it had, and a loaded model has 0.
        ///
        /// # Errors
        /// Past [`limits::THREADS`](crate::limits::THREADS).
        $($visibility)? fn set_threads(&mut self, threads: usize) -> $crate::Result<()> {
            $crate::error::require_within(
                "the number of threads",
                threads,
                $crate::limits::THREADS,
            )?;
            self.summary_mut().reading.threads = $crate::compute::Threads(threads);
            Ok(())
        }

        /// The columns' names, if [`set_feature_names`](Self::set_feature_names) gave any.
        $($visibility)? fn feature_names(&self) -> Option<&[String]> {
            self.summary().feature_names.as_deref()
        }

        /// The columns' identifiers, if [`set_feature_ids`](Self::set_feature_ids) gave any.
        $($visibility)? fn feature_ids(&self) -> Option<&[String]> {
            self.summary().feature_ids.as_deref()
        }

        /// Saves an identifier for each column with the model, for data whose names repeat or change,
        /// as the symbols of genes do.
        ///
        /// # Errors
        /// [`Error::Shape`](crate::Error::Shape) unless there are P of them.
        $($visibility)? fn set_feature_ids(&mut self, ids: Vec<String>) -> $crate::Result<()> {
            $crate::error::require_size("the number of identifiers", self.n_features(), ids.len())?;
            self.summary_mut().feature_ids = Some(ids);
            Ok(())
        }

        /// Names the columns, so that the names are saved with the model.
        ///
        /// # Errors
        /// [`Error::Shape`](crate::Error::Shape) unless there are P names.
        $($visibility)? fn set_feature_names(&mut self, names: Vec<String>) -> $crate::Result<()> {
            $crate::error::require_size(
                "the number of feature names",
                self.n_features(),
                names.len(),
            )?;
            self.summary_mut().feature_names = Some(names);
            Ok(())
        }
    };
}
pub(crate) use summary_accessors;

/// No other crate can name this, so none can implement [`FittedModel`].
pub trait HasSummary {
    fn summary(&self) -> &Summary;
    fn summary_mut(&mut self) -> &mut Summary;
}

/// What [`FittedGmm`](crate::FittedGmm) and [`FittedWhitener`](crate::FittedWhitener) share, for code
/// that takes either.
pub trait FittedModel: HasSummary {
    summary_accessors!();
}

impl<M: HasSummary> FittedModel for M {}
