//! What a whitener asks of the data, and the parts that all its models share.

use super::{FittedWhitener, Scaling, Setup, Whitener};
use crate::error::{Result, require, require_positive, require_rows};
use crate::matrix::Matrix;
use crate::paper::spikes::{Count, FINAL_TOLERANCE, NoiseSource, Request};
use crate::prepare::{Fitted, Notes, Used};
use crate::rows::{FreshRows, Reading, Source, rows_but};
use crate::summary::Summary;
use crate::working::ColumnStats;

/// In place of [`FINAL_TOLERANCE`] for unit variance. Close directions have like variances, so it
/// matters little how they mix.
const VARIANCE_TOLERANCE: f64 = 2.0;

impl Whitener {
    pub(super) fn has_unit_variance(&self) -> bool {
        self.unit_variance || self.zca || self.variance_share.is_some()
    }

    pub(super) fn request(&self, stats: &ColumnStats) -> Result<Request> {
        let k = self.settings.n_components.unwrap_or(1);
        let columns = stats.columns.n_varying();
        require_rows(stats.shape.n_samples, k + 1)?;
        require(
            k <= columns,
            "the number of components",
            format_args!("at most the {columns} columns that vary"),
        )?;
        let mut noise = NoiseSource::Estimated;
        if let Some(variance) = self.noise_variance {
            let name = "the noise variance";
            require_positive(variance, name)?;
            require(
                !self.settings.standardize,
                name,
                "left out when standardizing",
            )?;
            noise = NoiseSource::Given(variance);
        }
        if let Some(share) = self.variance_share {
            let name = "the share of the variance";
            require(share > 0.0 && share < 1.0, name, "between 0 and 1")?;
            require(
                self.settings.n_components.is_none(),
                name,
                "given in place of the number of components",
            )?;
        }
        let search = Count::Significant {
            least: 1,
            most: self.settings.max_components,
        };
        Ok(Request {
            count: self.settings.n_components.map_or(search, Count::Exactly),
            noise,
            tolerance: if self.has_unit_variance() && !self.zca {
                VARIANCE_TOLERANCE
            } else {
                FINAL_TOLERANCE
            },
        })
    }

    pub(super) fn model(
        &self,
        summary: Summary,
        scaling: Scaling,
        scores: Matrix,
    ) -> FittedWhitener {
        FittedWhitener {
            summary,
            scaling,
            scores,
            corrected: self.corrected,
            centered: self.center || self.has_unit_variance(),
            noise_model: None,
            fresh_variances: None,
            variance_shares: None,
            setup: Setup::default(),
        }
    }
}

impl FittedWhitener {
    /// Adds scores for the rows of `source` that are not among those it was `fitted` to, and returns
    /// their numbers. They are fresh to it.
    pub(super) fn score_others(
        &mut self,
        source: Source<'_>,
        fitted: &[usize],
    ) -> Result<Vec<usize>> {
        let others = rows_but(source.nrows(), fitted);
        let mut whitened = Matrix::zeros(others.len(), self.n_outputs())?;
        let reading = Reading::default();
        let fresh = FreshRows::new(source.only(&others), &reading);
        self.whiten(fresh, whitened.as_mut_slice())?;
        let mut scores = Matrix::zeros(source.nrows(), self.n_outputs())?;
        let own = fitted.iter().zip(self.scores.rows());
        for (&row, values) in own.chain(others.iter().zip(whitened.rows())) {
            scores.row_mut(row).copy_from_slice(values);
        }
        (self.scores, self.setup) = (scores, Setup::default());
        Ok(others)
    }
}

impl Fitted for FittedWhitener {
    fn finished(mut self, notes: Notes, used: &Used<'_>) -> Result<Self> {
        if let Some(rows) = used.rows {
            // A row with no data is put at the centre.
            self.scores = used.all_rows.using(rows).for_all_rows(self.scores)?;
        }
        self.summary.finish(notes, used)?;
        match (used.columns, &mut self.scaling) {
            (None, _) => {}
            (Some(columns), Scaling::Leading { directions, .. }) => {
                columns.widen_rows(directions)?
            }
            (Some(columns), Scaling::Full(covariance)) => {
                columns.widen_rows(&mut covariance.directions)?;
                columns.widen_rows(&mut self.scores)?;
            }
        }
        Ok(self)
    }
}
