//! What a whitener asks of the data, and the paper's whitening from the answer.

use super::{FittedWhitener, Scaling, Setup, Whitener};
use crate::compute::Workers;
use crate::compute::kernels::{scale, scale_lines};
use crate::data::{Profile, Source};
use crate::error::{Result, require, require_positive, require_rows};
use crate::matrix::Matrix;
use crate::paper::spikes::{Analysis, Count, FINAL_TOLERANCE, NoiseSource, Request};
use crate::paper::whitening::gain;
use crate::summary::Summary;
use crate::warning::Warning;

impl Whitener {
    pub(super) fn has_unit_variance(&self) -> bool {
        self.unit_variance || self.zca
    }

    pub(super) fn request(&self, profile: &Profile) -> Result<Request> {
        let (k, columns) = (
            self.settings.n_components.unwrap_or(1),
            profile.columns.n_varying(),
        );
        require_rows(profile.n_samples, k + 1)?;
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
            tolerance: FINAL_TOLERANCE,
        })
    }

    /// `scores` are the training rows' projections, in working units.
    pub(super) fn assemble(
        &self,
        analysis: &Analysis,
        request: &Request,
        mut scores: Matrix,
    ) -> Result<FittedWhitener> {
        let Analysis {
            profile, subspace, ..
        } = analysis;
        let gains: Vec<f64> = subspace
            .spikes
            .iter()
            .map(|spike| gain(spike, subspace.noise, self.corrected))
            .collect();

        let spikes = subspace.spikes.iter().zip(&gains);
        let debiased = Vec::from_iter(spikes.map(|(spike, gain)| gain / spike.inflation));
        scale_lines(scores.as_mut_slice(), &debiased);
        for (row, factor) in scores.rows_mut().zip(profile.row_factors.iter().flatten()) {
            scale(row, factor.recip());
        }

        let mut warnings = subspace.warnings(profile, request.count);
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
                    },
                );
            }
            _ => {}
        }
        let scaling = Scaling::Leading {
            directions: subspace.directions.clone(),
            gains: gains.iter().map(|gain| gain / profile.unit).collect(),
        };
        Ok(self.model(
            Summary::new(analysis, subspace.noise, warnings),
            scaling,
            scores,
        ))
    }

    /// The paper's whitening of a `covariance`, which has this `profile`.
    pub(super) fn fit_given(
        &self,
        workers: &Workers<'_>,
        covariance: Source<'_>,
        profile: Profile,
        request: &Request,
    ) -> Result<FittedWhitener> {
        let analysis =
            Analysis::of_covariance(workers, covariance, profile, request, &self.settings)?;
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
