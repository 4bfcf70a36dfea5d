//! Whitening that gives fresh rows a variance of 1, with no model of the noise.

use super::FittedWhitener;
use super::screenot::count_prominent;
use crate::error::Result;
use crate::kernels::scale_lines;
use crate::matrix::Matrix;
use crate::subspace::{Analysis, Count, Request, Settings, Summary, fresh_variances};
use crate::sweep::{Profile, Source, Workers};
use crate::theory::Bulk;
use crate::warning::Warning;

/// Directions found beyond those kept, so that the last kept has neighbours to be averaged with.
const SPARE_DIRECTIONS: usize = 3;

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
    let (mut analysis, k) = match request.count {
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
    let scores = analysis.take_raw_scores(workers, source)?;
    let spikes = &analysis.subspace.spikes;
    let values = Vec::from_iter(spikes.iter().map(|spike| spike.eigenvalue));
    let floor = rounding_floor(&analysis.subspace.bulk);
    let rank = values.iter().take_while(|&&value| value > floor).count();
    let data = analysis.data(workers, source);
    let mut fresh = fresh_variances(&data, &values[..rank], &scores, settings.seed)?;
    fresh.resize(k, 0.0);
    analysis.subspace.truncate(k)?;

    let gains = |variances: &[f64], unit: f64| {
        let mut gains =
            Vec::from_iter(variances.iter().take(rank).map(|v| v.sqrt().recip() / unit));
        gains.resize(k, 0.0);
        gains
    };
    let scores = scaled_columns(scores, &gains(&values, 1.0))?;
    warnings.extend((rank < k).then_some(Warning::LowRank { rank, needed: k }));
    let Analysis {
        profile, subspace, ..
    } = &analysis;
    // The other warnings are about spherical noise, which is not assumed here.
    warnings.extend(
        subspace
            .warnings(profile, request.count)
            .into_iter()
            .filter(|warning| {
                matches!(
                    warning,
                    Warning::NotConverged { .. } | Warning::ConstantColumns { .. }
                )
            }),
    );
    Ok(FittedWhitener {
        summary: Summary::new(&analysis, subspace.noise, warnings),
        corrected,
        centered: true,
        directions: subspace.directions.clone(),
        gains: gains(if corrected { &fresh } else { &values }, profile.unit),
        fresh_variances: Some(Vec::from_iter(
            fresh.iter().map(|v| v * profile.unit * profile.unit),
        )),
        scores,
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
fn rounding_floor(bulk: &Bulk) -> f64 {
    bulk.floor().max(bulk.quantization * bulk.columns as f64)
}

/// How many of the whole spectrum `values` stand out from the rest.
fn prominent(values: &[f64], bulk: &Bulk) -> usize {
    let ratio = bulk.ratio().min(bulk.ratio().recip());
    count_prominent(values, ratio, rounding_floor(bulk))
}
