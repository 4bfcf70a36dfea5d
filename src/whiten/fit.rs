//! What a whitener asks of the data, and the paper's whitening from the answer.

use super::{FittedWhitener, Scaling, Setup, Whitener};
use crate::compute::Workers;
use crate::compute::kernels::{scale, scale_lines};
use crate::data::{ColumnStats, Fitted, FreshRows, Reading, Source, Used};
use crate::error::{Result, require, require_positive, require_rows};
use crate::matrix::Matrix;
use crate::paper::spikes::{Analysis, Count, FINAL_TOLERANCE, NoiseSource, Request};
use crate::paper::whitening::gain;
use crate::summary::Summary;
use crate::warning::Warning;

/// In place of [`FINAL_TOLERANCE`] for unit variance. Close directions have like variances, so it
/// matters little how they mix.
const VARIANCE_TOLERANCE: f64 = 1.0;

impl Whitener {
    pub(super) fn has_unit_variance(&self) -> bool {
        self.unit_variance || self.zca
    }

    pub(super) fn request(&self, stats: &ColumnStats) -> Result<Request> {
        let k = self.settings.n_components.unwrap_or(1);
        let columns = stats.columns.n_varying();
        require_rows(stats.n_samples, k + 1)?;
        require(
            k <= columns,
            "the number of components",
            format_args!("at most the {columns} columns that vary"),
        )?;
        if let Some(noise) = self.noise_variance {
            require_positive(noise, "the noise variance")?;
            require(
                !self.settings.standardize,
                "the noise variance",
                "left out when standardizing",
            )?;
        }
        if let Some(share) = self.variance_share {
            require(
                share > 0.0 && share < 1.0,
                "the share of the variance",
                "between 0 and 1",
            )?;
            let is_allowed = self.has_unit_variance() && self.settings.n_components.is_none();
            require(
                is_allowed,
                "the share of the variance",
                "given with unit variance or zca, and in place of the number of components",
            )?;
        }
        let search = Count::Significant {
            least: 1,
            most: self.settings.max_components,
        };
        Ok(Request {
            count: self.settings.n_components.map_or(search, Count::Exactly),
            noise: self
                .noise_variance
                .map_or(NoiseSource::Estimated, NoiseSource::Given),
            tolerance: if self.unit_variance && !self.zca {
                VARIANCE_TOLERANCE
            } else {
                FINAL_TOLERANCE
            },
        })
    }

    /// `scores` are the training rows' projections, in working units.
    pub(super) fn assemble(
        &self,
        analysis: &Analysis,
        request: &Request,
        mut scores: Matrix,
    ) -> Result<FittedWhitener> {
        let (stats, subspace) = (&analysis.stats, &analysis.subspace);
        let gains: Vec<f64> = subspace
            .spikes
            .iter()
            .map(|spike| gain(spike, subspace.noise, self.corrected))
            .collect();

        let spikes = subspace.spikes.iter().zip(&gains);
        let debiased = Vec::from_iter(spikes.map(|(spike, gain)| gain / spike.inflation));
        scale_lines(scores.as_mut_slice(), &debiased);
        for (row, factor) in scores.rows_mut().zip(stats.row_factors.iter().flatten()) {
            scale(row, factor.recip());
        }

        let mut warnings = subspace.warnings(stats, request.count);
        for warning in &mut warnings {
            if let Warning::FewSpikes { from_whitener, .. }
            | Warning::LeftoverStructure { from_whitener, .. } = warning
            {
                *from_whitener = true;
            }
        }
        match request.count {
            Count::Significant { .. } if subspace.significant == 0 => {
                warnings.insert(0, Warning::NoStructure)
            }
            Count::Significant { most, .. } if subspace.leftover > 1.0 => {
                warnings.insert(0, Warning::MaxComponents { limit: most })
            }
            // A direction that comes out as zeros must not do so in silence.
            Count::Exactly(needed)
                if needed == subspace.bulk.columns && subspace.visible() < needed =>
            {
                warnings.insert(
                    0,
                    Warning::FewSpikes {
                        visible: subspace.visible(),
                        needed,
                        from_whitener: true,
                    },
                );
            }
            _ => {}
        }
        let scaling = Scaling::Leading {
            directions: subspace.directions.clone(),
            gains: gains.iter().map(|gain| gain / stats.unit).collect(),
        };
        Ok(self.model(
            Summary::new(analysis, subspace.noise, warnings),
            scaling,
            scores,
        ))
    }

    /// The paper's whitening of a `covariance`, which has this `stats`.
    pub(super) fn fit_given(
        &self,
        workers: &Workers<'_>,
        covariance: Source<'_>,
        stats: ColumnStats,
        request: &Request,
    ) -> Result<FittedWhitener> {
        let analysis =
            Analysis::of_covariance(workers, covariance, stats, request, &self.settings)?;
        self.assemble(
            &analysis,
            request,
            Matrix::zeros(0, analysis.subspace.len())?,
        )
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
        let others =
            Vec::from_iter((0..source.nrows()).filter(|row| fitted.binary_search(row).is_err()));
        let mut whitened = Matrix::zeros(others.len(), self.n_outputs())?;
        self.whiten(
            FreshRows::new(source.only(&others), &Reading::default()),
            whitened.as_mut_slice(),
        )?;
        let mut scores = Matrix::zeros(source.nrows(), self.n_outputs())?;
        for (&row, values) in fitted
            .iter()
            .zip(self.scores.rows())
            .chain(others.iter().zip(whitened.rows()))
        {
            scores.row_mut(row).copy_from_slice(values);
        }
        (self.scores, self.setup) = (scores, Setup::default());
        Ok(others)
    }
}

impl Fitted for FittedWhitener {
    const SKIPS_EMPTY: bool = true;

    fn restored(mut self, used: &Used<'_>) -> Result<Self> {
        if let Some(rows) = used.rows {
            self.score_others(used.all_rows, rows)?;
        }
        self.summary.restore(used)?;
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
