//! The estimator for independent noise, spherical or scaled: cluster the scores of a sample of the
//! rows on the first rank, then refine on all rows and columns.

mod amp;
mod em;
mod levels;
mod marginals;
mod search;
mod split_merge;

use self::em::FEW_COMPONENTS;
use self::search::Search;
use super::checks::{Checked, FEW_COLUMNS, NoiseReason, reject_if};
use super::density::Gaussians;
use super::distinct::Distinct;
use super::estimate::{Estimate, Problem};
use super::structured::has_likelier_covariances;
use super::{checks, moments};
use crate::compute::Workers;
use crate::compute::distributed::Ranks;
use crate::data::{Profile, RowSample};
use crate::error::Result;
use crate::limits;
use crate::matrix::Matrix;
use crate::paper::spikes::{Analysis, Count, Request};
use crate::progress::Stage;
use crate::settings::{NoiseModel, Settings};
use crate::warning::Warning;

/// Message passing goes on to improve the directions, so they need only be close.
const START_TOLERANCE: f64 = 0.25;
/// The sample has 64 rows for each of the most components. Message passing then sees all rows.
const SAMPLE_ROWS: usize = 64 * limits::COMPONENTS;
/// The rows on which extra components must beat a few with covariances. A cloud is cut into ever
/// more as the rows grow, so with more rows this comes first.
const TRIAL_ROWS: usize = 2048;
/// Repeated rows make more false spikes than this, and on so many scores no rows agree by chance.
const FEW_SPIKES: usize = 3;

pub(super) struct Isotropic<'p, 'a> {
    pub(super) problem: &'p Problem<'a>,
    /// Spherical or scaled.
    pub(super) model: NoiseModel,
    pub(super) most_spikes: usize,
    /// Whether to give up when the noise fails a check, where otherwise a warning would say so.
    pub(super) is_checked: bool,
}

impl<'p, 'a> Isotropic<'p, 'a> {
    /// Unless `is_wide`, a search for K looks for the usual number of spikes. A checked one does so
    /// even if it may take fewer, to tell too many groups from the wrong noise.
    pub(super) fn new(problem: &'p Problem<'a>, model: NoiseModel, is_wide: bool) -> Self {
        let (settings, usual) = (problem.settings, Settings::USUAL_COMPONENTS);
        let is_checked = settings.noise == NoiseModel::Auto;
        let is_last = is_wide || !is_checked && settings.max_components < usual;
        let most = if is_last {
            settings.max_components
        } else {
            usual
        };
        Self {
            problem,
            model,
            most_spikes: settings.n_components.unwrap_or(most) - 1,
            is_checked,
        }
    }

    /// Whether K is searched for, and may be more than the spikes that are looked for would give.
    pub(super) fn may_widen(&self) -> bool {
        let settings = self.problem.settings;
        settings.n_components.is_none() && self.most_spikes + 1 < settings.max_components
    }

    /// What it means that there are more spikes than were looked for.
    pub(super) fn excess_of_spikes(&self) -> NoiseReason {
        match self.problem.settings.n_components {
            Some(_) => NoiseReason::LeftoverSpike,
            None => NoiseReason::ManySpikes,
        }
    }

    /// `profile` has the scales of the model.
    pub(super) fn fit(mut self, profile: Profile) -> Checked<Estimate> {
        let (workers, source) = (self.problem.workers, self.problem.source);
        let (mut analysis, count) = self.analyse(profile)?;
        let is_whole = analysis.subspace.is_whole();
        self.is_checked &=
            is_whole || !checks::is_noise_free(&analysis.profile, &analysis.subspace);
        let mut scores = analysis.take_scores(workers, source)?;
        let unequal_rows = match self.model {
            NoiseModel::Scaled => None,
            _ => analysis.unequal_rows(workers, source, &scores)?,
        };
        let is_full = analysis.subspace.significant == self.most_spikes && self.may_widen();
        if self.is_checked {
            checks::decide(workers.ranks, || {
                self.check_noise(&analysis, unequal_rows.is_some())
            })?;
            if is_whole {
                // No direction was chosen over another, so none is inflated.
                analysis.subspace.inflate(scores.as_mut_slice());
            }
        }
        reject_if(is_full, NoiseReason::ManySpikes)?;

        let gaussians = self.cluster_sample(&analysis, &scores)?;
        let mut estimate = Estimate::of_gaussians(workers, &analysis, count, &gaussians, scores)?;
        let (visible, needed) = (analysis.subspace.visible(), gaussians.len() - 1);
        let warnings = &mut estimate.summary.warnings;
        if self.is_checked {
            warnings.retain(|warning| !matches!(warning, Warning::UnequalNoise { .. }));
        } else if matches!(count, Count::Significant { .. }) && visible < needed {
            // BIC also cuts up a correlated cloud, which only the checks tell from means on a line.
            warnings.insert(0, Warning::FewSpikes { visible, needed });
        }
        warnings.extend(unequal_rows);
        let data = analysis.data(workers, source);
        amp::refine(&data, &analysis.subspace, &gaussians, &mut estimate)?;
        // Many spikes push their weakest under the edge. Message passing would empty a surplus component.
        let is_held = |weight: &f64| weight * analysis.profile.n_samples as f64 >= 2.0;
        if needed >= FEW_COMPONENTS && estimate.weights.iter().all(is_held) {
            estimate
                .summary
                .warnings
                .retain(|warning| !matches!(warning, Warning::FewSpikes { .. }));
        }
        Ok(estimate)
    }

    /// The directions to cluster in, and the count by which to judge their spikes.
    fn analyse(&self, profile: Profile) -> Result<(Analysis, Count)> {
        let (problem, columns) = (self.problem, profile.columns.n_varying());
        let is_spherical = self.model == NoiseModel::Spherical;
        let settings = Settings {
            // Where z-scores leave the noise unequal, the scaled model is the remedy.
            standardize: problem.settings.standardize && is_spherical && !self.is_checked,
            max_components: self.most_spikes + 1,
            noise: self.model,
            ..problem.settings.clone()
        };
        let request = moments::centered_request(&settings, limits::COMPONENTS, START_TOLERANCE);
        let whole = Request {
            count: Count::Exactly(columns),
            ..request
        };
        let analyse = |profile, request: &Request| {
            Analysis::of_rows(problem.workers, problem.source, profile, request, &settings)
        };
        let is_narrow = is_spherical && checks::is_tall(&profile) && columns <= FEW_COLUMNS;
        if is_narrow && settings.n_components.is_none() {
            return Ok((analyse(profile, &whole)?, whole.count));
        }
        let mut analysis = analyse(profile, &request)?;
        let subspace = &analysis.subspace;
        let may_hide = checks::may_hide_spike(&analysis.profile, subspace, subspace.len());
        if self.is_checked && is_spherical && may_hide && !subspace.is_whole() {
            analysis = analyse(analysis.profile, &whole)?;
        }
        Ok((analysis, request.count))
    }

    /// Unequal noise makes spikes too, so it is named first.
    fn check_noise(&self, analysis: &Analysis, has_unequal_rows: bool) -> Checked<()> {
        let (profile, subspace) = (&analysis.profile, &analysis.subspace);
        let has_bulk = !subspace.is_whole();
        if self.model == NoiseModel::Scaled {
            // Scaling may have taken a column that holds a direction's signal for a noisy one.
            let is_narrow = checks::is_tall(profile) && subspace.bulk.columns <= FEW_COLUMNS;
            let may_hide = checks::may_hide_spike(profile, subspace, subspace.len().max(1));
            reject_if(is_narrow || may_hide, NoiseReason::FewColumns)?;
            reject_if(
                has_bulk && checks::is_crowded(subspace),
                NoiseReason::ManySpikes,
            )?;
        } else {
            let has_unequal_columns =
                has_bulk && (subspace.is_noise_free() || subspace.unequal_noise(profile).is_some());
            reject_if(has_unequal_columns, NoiseReason::UnequalColumns)?;
            reject_if(has_unequal_rows, NoiseReason::UnequalRows)?;
        }
        let has_leftover = checks::has_leftover_spike(subspace, self.problem.settings.level)?;
        let reason = match self.excess_of_spikes() {
            NoiseReason::LeftoverSpike
                if self.model == NoiseModel::Spherical
                    && checks::may_be_noisy_column(profile, subspace) =>
            {
                NoiseReason::UnequalColumns
            }
            reason => reason,
        };
        reject_if(has_bulk && has_leftover, reason)
    }

    /// Gathers a sample of the `scores` with their rows' factors, for the first rank to cluster.
    fn cluster_sample(&self, analysis: &Analysis, scores: &Matrix) -> Checked<Gaussians> {
        let (workers, profile) = (self.problem.workers, &analysis.profile);
        let seed = self.problem.settings.seed;
        let sample = RowSample::in_order(profile, scores.nrows(), SAMPLE_ROWS, seed)
            .with_far_rows(workers, &analysis.subspace.eigenvalues(), |i, j| {
                scores[(i, j)]
            })?;
        let factors = profile.row_factors.as_deref();
        let factors = factors.map(|factors| sample.gather(workers, 1, |i, _| factors[i]));
        let factors = factors.transpose()?.map(Matrix::into_vec);
        let scores = sample.gather(workers, scores.ncols(), |i, j| scores[(i, j)])?;
        if workers.ranks.rank() > 0 {
            workers.report(Stage::Clustering, 0)?;
        }
        checks::decide(workers.ranks, || {
            let alone = Ranks::new(None);
            self.cluster(
                &workers.among(&alone),
                analysis,
                &scores,
                factors.as_deref(),
            )
        })
    }

    /// EM on the `scores`, and the checks that need its groups.
    fn cluster(
        &self,
        workers: &Workers<'_>,
        analysis: &Analysis,
        scores: &Matrix,
        factors: Option<&[f64]>,
    ) -> Checked<Gaussians> {
        let (settings, subspace) = (self.problem.settings, &analysis.subspace);
        let search = Search::new(self.problem, workers, subspace, scores, factors)?;
        if let Some(k) = settings.n_components {
            let run = search.cluster(k, f64::NEG_INFINITY)?;
            let is_round = !self.is_checked || search.em.is_round(&run)?;
            reject_if(!is_round, NoiseReason::StretchedGroups)?;
            return Ok(run.gaussians);
        }
        if !self.is_checked {
            return Ok(search.choose_count()?.gaussians);
        }

        let (n, d) = (scores.nrows(), scores.ncols());
        let trial = RowSample::of_matrix(scores, TRIAL_ROWS, settings.seed)?;
        let may_repeat = !subspace.is_whole() && d > FEW_SPIKES;
        let has_repeats = may_repeat && Distinct::of(&trial).repeated_share.is_some();
        reject_if(has_repeats, NoiseReason::RepeatedRows)?;
        // Components beyond the spikes may only cut up clouds that fewer, with covariances, fit better.
        let check_extras = |gaussians: &Gaussians| {
            let k = gaussians.len();
            // Less one for each parameter, it compares with a likelihood that leaves each row out.
            let bar = gaussians.log_likelihood(&trial)? - (k * (d + 1)) as f64;
            let is_cut_up = k > subspace.significant + 1
                && has_likelier_covariances(&trial, (k - 1).min(d + 1), bar, settings.seed)?;
            reject_if(is_cut_up, NoiseReason::StretchedGroups)
        };
        let may_add = search.patience() > 0;
        if may_add && n > TRIAL_ROWS {
            let search = Search::new(self.problem, workers, subspace, &trial, None)?;
            check_extras(&search.choose_count()?.gaussians)?;
        }
        let run = search.choose_count()?;
        reject_if(
            !search.has_round_groups(&run)?,
            NoiseReason::StretchedGroups,
        )?;
        if may_add && n <= TRIAL_ROWS {
            check_extras(&run.gaussians)?;
        }
        Ok(run.gaussians)
    }
}
