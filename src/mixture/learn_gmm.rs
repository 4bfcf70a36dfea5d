//! The paper's Algorithm 1: whiten from one half of the rows, take moments on the other.

use super::clusters::Clusters;
use super::estimate::Estimate;
use super::moments::{centered_request, require_columns};
use crate::error::{Error, Result, require_rows};
use crate::limits;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::random::{Purpose, hash};
use crate::subspace::{Analysis, Count, FINAL_TOLERANCE, Noise, Request, Settings};
use crate::sweep::{Points, Profile, Source, Workers};
use crate::tensor::{Decomposer, ThirdMoment};
use crate::whiten::gain;

/// `whole` is the centred profile of all rows.
pub(super) fn fit(
    workers: &Workers<'_>,
    source: Source<'_>,
    whole: Profile,
    settings: &Settings,
    corrected: bool,
) -> Result<Estimate> {
    let (n_samples, first_row) = (whole.n_samples, whole.first_row);
    let k = match settings.n_components {
        Some(k) => k,
        None => {
            let request = centered_request(settings, limits::TENSOR_SIDE, FINAL_TOLERANCE);
            Analysis::of_rows(workers, source, whole.clone(), &request, settings)?
                .subspace
                .len()
                + 1
        }
    };
    require_rows(n_samples, 2 * (k + 1))?;
    // A seeded coin parts each pair of neighbours, so sorted rows split evenly, on any ranks.
    let whitens = |&i: &usize| {
        let row = (first_row + i) as u64;
        (hash([settings.seed, Purpose::Split as u64, row / 2]) ^ row) & 1 == 0
    };
    let (first, second): (Vec<usize>, Vec<usize>) = (0..source.nrows()).partition(whitens);

    let profile = whole.of_part(workers, source.only(&first))?;
    if profile.trace() < f64::EPSILON * whole.trace() {
        return Err(Error::BelowThreshold {
            visible: 0,
            needed: k,
        });
    }
    require_columns(&profile, k)?;
    let request = Request {
        count: Count::Exactly(k),
        noise: Noise::MeanVariance,
        tolerance: FINAL_TOLERANCE,
    };
    let mut analysis =
        Analysis::of_rows(workers, source.only(&first), profile, &request, settings)?;
    let subspace = &analysis.subspace;
    let gains: Vec<f64> = subspace
        .spikes
        .iter()
        .map(|spike| gain(spike, subspace.noise, corrected))
        .collect();
    if gains.contains(&0.0) {
        return Err(Error::BelowThreshold {
            visible: subspace.visible(),
            needed: k,
        });
    }

    let mut scores = analysis
        .data(workers, source)
        .project(&subspace.directions)?;
    first
        .iter()
        .for_each(|&i| subspace.debias(scores.row_mut(i)));
    let whitened = Points::from_fn(second.len(), k, |i, j| scores[(second[i], j)] * gains[j])?;
    let whitened_noise: Vec<f64> = gains
        .iter()
        .map(|gain| subspace.noise * gain * gain)
        .collect();
    let moment = ThirdMoment::of_points(workers, &whitened, &whitened_noise, false)?;
    let decomposer = Decomposer::new().seed(settings.seed).power_iteration(false);
    let parts = decomposer.decompose_on(&workers.algebra, &moment, &|step| {
        workers.report(Stage::Tensor, step)
    })?;

    let centres = Matrix::from_fn(k, k, |r, j| {
        parts.values()[r] * parts.vectors()[(r, j)] / gains[j]
    })?;
    let weights = parts
        .values()
        .iter()
        .map(|value| value.max(f64::EPSILON).powi(-2))
        .collect();
    let clusters = workers
        .ranks
        .agree(Clusters::new(weights, centres, subspace.noise))?;
    let own = Matrix::from_fn(first.len(), k, |i, j| scores[(first[i], j)])?;
    let unequal_rows = analysis.unequal_rows(workers, source.only(&first), &own)?;
    analysis.profile.n_samples = n_samples;
    let mut estimate = Estimate::of_clusters(
        workers,
        &analysis,
        request.count,
        &clusters,
        &Points::of_rows(&scores)?,
    )?;
    estimate.summary.warnings.extend(unequal_rows);
    Ok(estimate)
}
