//! The paper's whitening, which gives the signal a variance of 1.

use super::{FittedWhitener, Scaling, Whitener};
use crate::compute::Workers;
use crate::compute::kernels::{scale, scale_lines, total};
use crate::error::{Result, require};
use crate::limits;
use crate::matrix::Matrix;
use crate::paper::spikes::{Analysis, Count, Request};
use crate::paper::whitening::gains;
use crate::rows::Source;
use crate::settings::{NoiseModel, Settings};
use crate::summary::Summary;
use crate::warning::Warning;
use crate::working::ColumnStats;

/// Structure that is left over spreads the rows' residuals too, by up to this share of their mean: as in 32 directions.
const SPREAD_OF_STRUCTURE: f64 = 0.25;

/// Whether the `$model` has a warning of one of these variants.
macro_rules! warns {
    ($model:expr, $($variant:ident)|+) => {
        $model.warnings().iter().any(|warning| matches!(warning, $(Warning::$variant { .. })|+))
    };
}

/// Whether its rows or columns differ in noise. Beside one huge column the others seem to have none.
fn is_unequal(model: &FittedWhitener) -> bool {
    warns!(model, UnequalNoise | UnequalRows)
        || (warns!(model, DominantColumn) && warns!(model, NoiseFree))
}

impl Whitener {
    /// Under scaled noise if that was stated, or if none was and the rows or columns differ in noise.
    pub(super) fn fit_signal(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
    ) -> Result<FittedWhitener> {
        if !self.center {
            source.require_no_batches(
                "unless the rows are centred; set `center` or `unit_variance`",
            )?;
        }
        let fit = |trial: &Self| {
            let settings = &trial.settings;
            let most = settings.n_components.unwrap_or(settings.max_components);
            let stats = ColumnStats::of_stated_noise(workers, source, settings, self.center, most)?;
            let request = trial.request(&stats)?;
            let mut analysis = Analysis::of_rows(workers, source, stats, &request, settings)?;
            let scores = analysis.take_raw_scores(workers, source)?;
            let row_warning = analysis.row_warning(workers, source, &scores)?;
            let mut model = trial.assemble(&analysis, &request, scores)?;
            let is_explained = |warning: &Warning| {
                analysis.subspace.leftover > 1.0
                    && matches!(warning, Warning::UnequalRows { variation } if *variation < SPREAD_OF_STRUCTURE)
            };
            model
                .summary
                .warnings
                .extend(row_warning.filter(|warning| !is_explained(warning)));
            Ok(model)
        };
        self.settle(fit, |settings| settings.noise = NoiseModel::Scaled)
    }

    /// The same from a `covariance`, which has these `stats`. It tells the noise of the columns, but not of the rows.
    pub(super) fn fit_given(
        &self,
        workers: &Workers<'_>,
        covariance: Source<'_>,
        stats: ColumnStats,
    ) -> Result<FittedWhitener> {
        let fit = |trial: &Self| {
            let is_rescaled = trial.settings.standardize && !self.settings.standardize;
            let stats = if is_rescaled {
                stats.clone().standardized()
            } else {
                stats.clone()
            };
            let request = trial.request(&stats)?;
            let analysis =
                Analysis::of_covariance(workers, covariance, stats, &request, &trial.settings)?;
            trial.assemble(
                &analysis,
                &request,
                Matrix::zeros(0, analysis.subspace.len())?,
            )
        };
        self.settle(fit, |settings| settings.standardize = true)
    }

    /// Calls `fit` until the settings suit the data. `equalize` changes them for noise that is unequal. A few spikes are
    /// sought first, since that is quicker.
    fn settle(
        &self,
        fit: impl Fn(&Self) -> Result<FittedWhitener>,
        equalize: impl Fn(&mut Settings),
    ) -> Result<FittedWhitener> {
        let mut trial = self.clone();
        let mut model = fit(self)?;
        let mut may_equalize =
            self.settings.noise == NoiseModel::Auto && self.noise_variance.is_none();
        let is_short = self
            .settings
            .n_components
            .is_some_and(|k| k < Settings::USUAL_COMPONENTS);
        if may_equalize && is_short && is_unequal(&model) && warns!(model, LeftoverStructure) {
            // Signal that K leaves out would pass for unequal noise.
            let mut search = self.clone();
            search.settings.n_components = None;
            may_equalize = is_unequal(&fit(&search)?);
        }
        loop {
            if may_equalize && is_unequal(&model) {
                equalize(&mut trial.settings);
                may_equalize = false;
            } else if !trial.settings.has_max_components && warns!(model, MaxComponents) {
                trial = trial.max_components(limits::COMPONENTS);
            } else {
                return Ok(model);
            }
            model = fit(&trial)?;
        }
    }

    /// `scores` are the training rows' projections, in working units.
    fn assemble(
        &self,
        analysis: &Analysis,
        request: &Request,
        mut scores: Matrix,
    ) -> Result<FittedWhitener> {
        let stats = &analysis.stats;
        let subspace = &analysis.subspace;
        let gains = gains(&subspace.spikes, subspace.noise, self.corrected);

        let spikes = subspace.spikes.iter().zip(&gains);
        let debiased = Vec::from_iter(spikes.map(|(spike, gain)| gain / spike.inflation));
        scale_lines(scores.as_mut_slice(), &debiased);
        for (row, factor) in scores.rows_mut().zip(stats.row_factors.iter().flatten()) {
            scale(row, factor.recip());
        }

        let visible = subspace.visible();
        let usual = total(&stats.central_variances()) / subspace.bulk.columns as f64;
        let is_drowned =
            !self.center && subspace.is_noise_free() && usual < 10.0 * subspace.bulk.floor();
        require(
            !is_drowned,
            "center",
            "set for rows whose offset is so large that their variation is lost beside it",
        )?;
        let of_count = match request.count {
            Count::Significant { .. } if subspace.significant == 0 => Some(Warning::NoStructure),
            Count::Significant { most, .. } if subspace.leftover > 1.0 => {
                Some(Warning::MaxComponents { limit: most })
            }
            // A direction that comes out as zeros must not do so in silence.
            Count::Exactly(needed) if needed == subspace.bulk.columns && visible < needed => {
                Some(Warning::FewSpikes {
                    visible,
                    needed,
                    from_whitener: true,
                })
            }
            _ => None,
        };
        let mut warnings = Vec::from_iter(of_count);
        warnings.extend(subspace.worded_warnings(stats, request.count, true));
        let scaling = Scaling::Leading {
            directions: subspace.directions.clone(),
            gains: gains.iter().map(|gain| gain / stats.unit).collect(),
        };
        let summary = Summary::new(analysis, subspace.noise, warnings);
        let noise_model = Some(match stats.row_factors {
            Some(_) => NoiseModel::Scaled,
            None => NoiseModel::Spherical,
        });
        Ok(FittedWhitener {
            noise_model,
            ..self.model(summary, scaling, scores)
        })
    }
}
