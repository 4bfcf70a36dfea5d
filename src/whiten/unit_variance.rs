//! Whitening that gives fresh rows a variance of 1, with no model of the noise.

use super::screenot::count_prominent;
use super::{FittedWhitener, FreshVariances, Scaling, Setup, fresh_spectrum};
use crate::compute::Workers;
use crate::compute::kernels::scale_lines;
use crate::data::{Profile, Source};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::paper::spikes::{Analysis, Count, Request};
use crate::paper::theory::{Bulk, Spike};
use crate::settings::Settings;
use crate::summary::Summary;
use crate::warning::Warning;

/// Directions found beyond those kept, so that the last kept has neighbours to be averaged with.
pub(super) const SPARE_DIRECTIONS: usize = 3;

/// The leading directions, with the variances of the training rows and of fresh ones.
pub(super) struct Directions {
    pub(super) analysis: Analysis,
    /// The training rows' projections.
    pub(super) scores: Matrix,
    /// The eigenvalues that are above rounding.
    pub(super) values: Vec<f64>,
    pub(super) fresh: FreshVariances,
}

impl Directions {
    pub(super) fn new(
        workers: &Workers<'_>,
        source: Source<'_>,
        mut analysis: Analysis,
        seed: u64,
    ) -> Result<Self> {
        let scores = analysis.take_raw_scores(workers, source)?;
        let floor = rounding_floor(&analysis.subspace.bulk);
        let values = analysis.subspace.spikes.iter().map(Spike::eigenvalue);
        let values = Vec::from_iter(values.take_while(|&value| value > floor));
        let fresh = fresh_spectrum(&analysis.data(workers, source), &values, &scores, seed)?;
        Ok(Self {
            analysis,
            scores,
            values,
            fresh,
        })
    }

    /// With these `warnings`, and those of the subspace that do not assume spherical noise.
    pub(super) fn summary(&self, mut warnings: Vec<Warning>) -> Summary {
        let Analysis {
            profile, subspace, ..
        } = &self.analysis;
        let all = subspace.warnings(profile, Count::Exactly(subspace.len()));
        warnings.extend(all.into_iter().filter(|warning| {
            matches!(
                warning,
                Warning::NotConverged { .. }
                    | Warning::ConstantColumns { .. }
                    | Warning::DominantColumn { .. }
            )
        }));
        Summary::new(&self.analysis, subspace.noise, warnings)
    }
}

/// `profile` is centred. Unless `corrected`, the training rows get the variance of 1 instead.
pub(super) fn fit(
    workers: &Workers<'_>,
    source: Source<'_>,
    profile: Profile,
    request: &Request,
    settings: &Settings,
    corrected: bool,
) -> Result<FittedWhitener> {
    let mut warnings = Vec::new();
    let (analysis, k) = match request.count {
        Count::Exactly(k) => {
            let request = Request {
                count: Count::Exactly(k + SPARE_DIRECTIONS),
                ..*request
            };
            // Scaling on to equal noise would need a model of it.
            let settings = Settings {
                standardize: false,
                ..settings.clone()
            };
            (
                Analysis::of_rows(workers, source, profile, &request, &settings)?,
                k,
            )
        }
        Count::Significant { most, .. } => {
            let kept = |values: &[f64], bulk: &Bulk| prominent(values, bulk).clamp(1, most);
            let wanted = |values: &[f64], bulk: &Bulk| kept(values, bulk) + SPARE_DIRECTIONS;
            let (analysis, values) =
                Analysis::of_spectrum(workers, source, profile, request, settings, &wanted)?;
            let count = prominent(&values, &analysis.subspace.bulk);
            let count = workers.ranks.agree(count)?;
            warnings.extend((count == 0).then_some(Warning::NoStructure));
            warnings.extend((count > most).then_some(Warning::MaxComponents { limit: most }));
            (analysis, count.clamp(1, most))
        }
    };
    let mut found = Directions::new(workers, source, analysis, settings.seed)?;
    let (rank, unit) = (found.values.len(), found.analysis.profile.unit);
    warnings.extend((rank < k).then_some(Warning::LowRank { rank, needed: k }));
    found.analysis.subspace.truncate(k)?;

    let for_each_kept = |variances: &[f64], function: &dyn Fn(f64) -> f64| {
        Vec::from_iter((0..k).map(|i| variances.get(i).map_or(0.0, |&v| function(v))))
    };
    let (sample, fresh) = (&found.values, &found.fresh.variances);
    let variances = if corrected { fresh } else { sample };
    Ok(FittedWhitener {
        summary: found.summary(warnings),
        corrected,
        centered: true,
        setup: Setup::default(),
        scaling: Scaling::Leading {
            directions: found.analysis.subspace.directions,
            gains: for_each_kept(variances, &|v| v.sqrt().recip() / unit),
        },
        fresh_variances: Some(for_each_kept(fresh, &|v| v * unit * unit)),
        scores: scaled_columns(found.scores, &for_each_kept(sample, &|v| v.sqrt().recip()))?,
    })
}

/// The first columns of `scores`, each times its factor, in the same memory.
fn scaled_columns(scores: Matrix, factors: &[f64]) -> Result<Matrix> {
    let (n, width, k) = (scores.nrows(), scores.ncols(), factors.len());
    let mut values = scores.into_vec();
    for i in 0..n {
        if width > k {
            values.copy_within(i * width..i * width + k, i * k);
        }
        scale_lines(&mut values[i * k..][..k], factors);
    }
    values.truncate(n * k);
    Matrix::from_row_major(values, n, k)
}

/// No eigenvalue that rounding made is larger, even if it all fell in one column.
pub(super) fn rounding_floor(bulk: &Bulk) -> f64 {
    bulk.floor().max(bulk.quantization * bulk.columns as f64)
}

/// How many of the whole spectrum `values` stand out from the rest.
fn prominent(values: &[f64], bulk: &Bulk) -> usize {
    let ratio = bulk.ratio().min(bulk.ratio().recip());
    count_prominent(values, ratio, rounding_floor(bulk))
}
