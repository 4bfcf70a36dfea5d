//! The estimator for independent noise, spherical or scaled: cluster the scores, then refine on
//! all columns.

use super::distinct::Distinct;
use super::em::{Em, Run};
use super::estimate::Estimate;
use super::search::Search;
use super::{message_passing, moments, structured};
use crate::distributed::Ranks;
use crate::error::Result;
use crate::limits;
use crate::matrix::Matrix;
use crate::noise::STRICT_LEVEL;
use crate::subspace::{Analysis, Count, Request, Settings};
use crate::sweep::{Points, Profile, RowSample, Source, Workers};
use crate::theory::upper_quantile;
use crate::warning::Warning;

/// Message passing goes on to improve the directions, so they need only be close.
const START_TOLERANCE: f64 = 0.25;

/// So few columns may all carry signal, and then no eigenvalue stands out from the rest.
const FEW_COLUMNS: usize = 8;
/// Up to this many, spikes that are missing may be in one column, hidden by its units.
const MODEST_COLUMNS: usize = 48;
/// With this many rows for each column, EM can judge all directions without the spectrum.
const ROWS_PER_COLUMN: usize = 20;
/// The rows on which extra components must beat a few with shapes. A cloud is cut into ever more
/// as the rows grow, so with more rows this comes first.
const TRIAL_ROWS: usize = 2048;
/// Repeated rows make more false spikes than this, and on so many scores no rows agree by chance.
const FEW_SPIKES: usize = 3;
/// A wary search looks for this many components at least, to tell too many from the wrong noise.
const LEAST_SEARCHED: usize = 32;

pub(super) struct Independent<'a> {
    pub(super) workers: &'a Workers<'a>,
    pub(super) source: Source<'a>,
    pub(super) settings: &'a Settings,
    pub(super) starts: usize,
    /// Whether to give up when the noise fails a check, where otherwise a warning would say so.
    pub(super) is_wary: bool,
}

impl Independent<'_> {
    pub(super) fn most_spikes(&self) -> usize {
        let least = if self.is_wary { LEAST_SEARCHED } else { 1 };
        self.settings
            .n_components
            .unwrap_or(self.settings.max_components.max(least))
            - 1
    }

    /// The noise is scaled if `profile` has row factors.
    pub(super) fn fit(&self, profile: Profile) -> Result<Option<Estimate>> {
        let (workers, source, settings) = (self.workers, self.source, self.settings);
        let is_scaled = profile.row_factors.is_some();
        let (mut analysis, count) = self.analyse(profile)?;
        let is_whole = analysis.subspace.len() == analysis.subspace.bulk.columns;
        let is_wary = self.is_wary && (is_whole || !analysis.subspace.is_noise_free());
        if is_wary
            && (!is_whole && self.has_uneven_spectrum(&analysis)?
                || is_scaled && self.may_hide_signal(&analysis))
        {
            return Ok(None);
        }
        let mut scores = analysis.take_scores(workers, source)?;
        let unequal_rows = if is_scaled {
            None
        } else {
            analysis.unequal_rows(workers, source, &scores)?
        };
        if is_wary && unequal_rows.is_some() {
            return Ok(None);
        }
        let mut variances = Vec::from_iter(analysis.subspace.spikes.iter().map(|s| s.eigenvalue));
        if is_wary && is_whole {
            // No direction was chosen over another, so none is inflated.
            analysis.subspace.inflate(scores.as_mut_slice());
        } else {
            let inflations = analysis.subspace.spikes.iter().map(|s| s.inflation);
            variances
                .iter_mut()
                .zip(inflations)
                .for_each(|(v, beta)| *v /= beta * beta);
        }

        if is_wary && settings.n_components.is_none() && !is_whole && scores.ncols() > FEW_SPIKES {
            let sample = self.trial_rows(&analysis, &scores)?;
            if workers
                .ranks
                .decide(|| Ok(Distinct::of(&sample).repeated_share.is_some()))?
            {
                return Ok(None);
            }
        }
        let is_on_trial =
            is_wary && !is_scaled && settings.n_components.is_none() && scores.ncols() > 0;
        let is_large = analysis.profile.n_samples > TRIAL_ROWS;
        if is_on_trial && is_large && self.is_cut_up(&analysis, &scores, &variances, None)? {
            return Ok(None);
        }
        let points = Points::of_scaled_rows(&scores, analysis.profile.row_factors.as_deref())?;
        let search = self.search(workers, &analysis, &scores, &variances, &points)?;
        let run = match settings.n_components {
            Some(k) => search.cluster(k, f64::NEG_INFINITY)?,
            None => search.choose_count()?,
        };
        if is_wary && !search.has_round_groups(&run)?
            || is_on_trial
                && !is_large
                && self.is_cut_up(&analysis, &scores, &variances, Some(&run))?
        {
            return Ok(None);
        }
        drop(scores);

        let mut estimate =
            Estimate::of_clusters(workers, &analysis, count, &run.clusters, &points)?;
        drop(points);
        let (warnings, needed) = (&mut estimate.summary.warnings, run.clusters.len() - 1);
        // BIC also cuts up a correlated cloud, which only a wary fit tells from means on a line.
        if !is_wary
            && matches!(count, Count::Significant { .. })
            && analysis.subspace.visible() < needed
        {
            warnings.insert(
                0,
                Warning::FewSpikes {
                    visible: analysis.subspace.visible(),
                    needed,
                },
            );
        }
        if is_scaled || is_wary {
            warnings.retain(|warning| !matches!(warning, Warning::UnequalNoise { .. }));
        }
        warnings.extend(unequal_rows);
        message_passing::refine(
            &analysis.data(workers, source),
            &analysis.subspace,
            &run.clusters,
            &mut estimate,
        )?;
        Ok(Some(estimate))
    }

    /// The directions to cluster in, and the count by which to judge their spikes.
    fn analyse(&self, profile: Profile) -> Result<(Analysis, Count)> {
        let (columns, is_scaled) = (profile.columns.n_varying(), profile.row_factors.is_some());
        let is_tall = !is_scaled && is_tall(&profile);
        // Where z-scores leave the noise unequal, the scaled model is the remedy.
        let standardize = self.settings.standardize && !self.is_wary && !is_scaled;
        let settings = Settings {
            standardize,
            max_components: self.most_spikes() + 1,
            ..self.settings.clone()
        };
        let request = moments::centered_request(&settings, limits::COMPONENTS, START_TOLERANCE);
        let whole = Request {
            count: Count::Exactly(columns),
            ..request
        };
        let analyse = |profile, request: &Request| {
            Analysis::of_rows(self.workers, self.source, profile, request, &settings)
        };
        if is_tall && columns <= FEW_COLUMNS && settings.n_components.is_none() {
            return Ok((analyse(profile, &whole)?, whole.count));
        }
        let mut analysis = analyse(profile, &request)?;
        let subspace = &analysis.subspace;
        let is_short = subspace.significant < subspace.len() && subspace.len() < columns;
        if self.is_wary && is_tall && columns <= MODEST_COLUMNS && is_short {
            analysis = analyse(analysis.profile, &whole)?;
        }
        Ok((analysis, request.count))
    }

    fn search<'a>(
        &'a self,
        workers: &'a Workers<'a>,
        analysis: &'a Analysis,
        scores: &'a Matrix,
        variances: &'a [f64],
        points: &'a Points,
    ) -> Result<Search<'a>> {
        let em = Em::new(workers, points, &analysis.subspace, variances)?;
        Ok(Search {
            workers,
            analysis,
            scores,
            em,
            settings: self.settings,
            starts: self.starts,
        })
    }

    /// Whether scaling may have taken a column that holds a direction's signal for a noisy one.
    fn may_hide_signal(&self, analysis: &Analysis) -> bool {
        let (subspace, columns) = (&analysis.subspace, analysis.subspace.bulk.columns);
        let is_short = subspace.significant < subspace.len().max(1);
        is_tall(&analysis.profile)
            && (columns <= FEW_COLUMNS || columns <= MODEST_COLUMNS && is_short)
    }

    /// Whether a spike is left over, or the columns differ in noise.
    fn has_uneven_spectrum(&self, analysis: &Analysis) -> Result<bool> {
        let Analysis {
            profile, subspace, ..
        } = analysis;
        self.workers.ranks.decide(|| {
            let values = Vec::from_iter(subspace.spikes.iter().map(|spike| spike.eigenvalue));
            let threshold =
                |level| upper_quantile(level).map(|q| subspace.bulk.threshold(&values, q));
            // Scales can be told from the signal only while it leaves half of the directions.
            let is_crowded = 2 * subspace.significant > subspace.bulk.rank();
            Ok(
                subspace.leftover * threshold(self.settings.level)? > threshold(STRICT_LEVEL)?
                    || if profile.row_factors.is_some() {
                        is_crowded
                    } else {
                        subspace.unequal_noise(profile).is_some()
                    },
            )
        })
    }

    fn trial_rows(&self, analysis: &Analysis, scores: &Matrix) -> Result<Matrix> {
        let sample = RowSample::new(
            &analysis.profile,
            scores.nrows(),
            TRIAL_ROWS,
            self.settings.seed,
        );
        sample.gather(self.workers, scores.ncols(), |i, j| scores[(i, j)])
    }

    /// Whether the search's extra components only cut up clouds that fewer, with shapes, fit
    /// better. With no `run`, it is that of the search on a sample.
    fn is_cut_up(
        &self,
        analysis: &Analysis,
        scores: &Matrix,
        variances: &[f64],
        run: Option<&Run>,
    ) -> Result<bool> {
        let (seed, d) = (self.settings.seed, scores.ncols());
        let sample = self.trial_rows(analysis, scores)?;
        self.workers.ranks.decide(|| {
            let (ranks, points) = (Ranks::new(None), Points::of_rows(&sample)?);
            let workers = self.workers.among(&ranks);
            let clusters = match run {
                Some(run) => run.clusters.clone(),
                None => {
                    self.search(&workers, analysis, &sample, variances, &points)?
                        .choose_count()?
                        .clusters
                }
            };
            let k = clusters.len();
            if k <= analysis.subspace.significant + 1 {
                return Ok(false);
            }
            // Less one for each parameter, it compares with a likelihood that leaves each row out.
            let bar = clusters.log_likelihood(&points)? - (k * (d + 1)) as f64;
            structured::has_likelier_shapes(
                &sample.transposed().to_matrix()?,
                (k - 1).min(d + 1),
                bar,
                seed,
            )
        })
    }
}

fn is_tall(profile: &Profile) -> bool {
    profile.n_samples >= ROWS_PER_COLUMN * profile.columns.n_varying()
}
