//! Algorithm 1 of the paper: whiten from one half of the rows, and take moments on the other.
//!
//! All is written in the coordinates of the K eigenvectors, where W is diagonal.

use super::density::Gaussians;
use super::estimate::{Estimate, Problem};
use super::moments::{centered_request, require_columns};
use crate::error::{Error, Result, require_rows};
use crate::limits;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::random::{Purpose, hash};
use crate::subspace::{Analysis, Count, FINAL_TOLERANCE, Noise, Request};
use crate::sweep::Points;
use crate::tensor::{Decomposer, ThirdMoment};
use crate::whiten::gain;

/// A seeded coin parts each pair of neighbours, so sorted rows split evenly, on any ranks.
pub(super) fn is_in_first_half(row: usize, seed: u64) -> bool {
    (hash([seed, Purpose::Split as u64, row as u64 / 2]) ^ row as u64) & 1 == 0
}

/// Unless `corrected`, step 3 is standard whitening.
pub(super) fn fit(problem: &Problem<'_>, corrected: bool) -> Result<Estimate> {
    let Problem {
        workers,
        source,
        plain,
        settings,
        ..
    } = *problem;
    let k = settings.n_components.map_or_else(|| count(problem), Ok)?;
    require_rows(plain.n_samples, 2 * (k + 1))?;
    let is_first = |i: &usize| is_in_first_half(plain.first_row + i, settings.seed);
    let (first, second): (Vec<usize>, Vec<usize>) = (0..source.nrows()).partition(is_first);
    let too_few = |visible| Error::BelowThreshold { visible, needed: k };

    // Step 1: the noise variance σ² and the covariance, from the first half, uncentred.
    let profile = plain.of_part(workers, source.only(&first))?;
    if profile.trace() < f64::EPSILON * plain.trace() {
        return Err(too_few(0));
    }
    require_columns(&profile, k)?;
    let request = Request {
        count: Count::Exactly(k),
        noise: Noise::MeanVariance,
        tolerance: FINAL_TOLERANCE,
    };

    // Step 2: the top K eigenpairs. Theorem 1 gives each one's true strength and overlap.
    let mut analysis =
        Analysis::of_rows(workers, source.only(&first), profile, &request, settings)?;
    let (subspace, noise) = (&analysis.subspace, analysis.subspace.noise);

    // Step 3: the corrected Φ, and with it the whitening W.
    let gains = Vec::from_iter(
        subspace
            .spikes
            .iter()
            .map(|spike| gain(spike, noise, corrected)),
    );
    if gains.contains(&0.0) {
        return Err(too_few(subspace.visible()));
    }

    // Step 4: whiten the second half.
    let mut scores = analysis
        .data(workers, source)
        .project(&subspace.directions)?;
    let whitened = Points::from_fn(second.len(), k, |i, j| scores[(second[i], j)] * gains[j])?;

    // Step 5: the corrected third moment, less the part that the whitened noise σ²·WWᵀ gives it.
    let whitened_noise = Vec::from_iter(gains.iter().map(|gain| noise * gain * gain));
    let moment = ThirdMoment::of_points(workers, &whitened, &whitened_noise, false)?;

    // Step 6: its orthogonal parts tₖ·vₖ⊗vₖ⊗vₖ, from the eigenvectors of a contraction.
    let decomposer = Decomposer::new().seed(settings.seed).power_iteration(false);
    let report = |step| workers.report(Stage::Tensor, step);
    let parts = decomposer.decompose_on(&workers.algebra, &moment, &report)?;

    // Step 7: the weights 1/tₖ², and the means tₖ·W⁺vₖ.
    let gaussians = workers.ranks.decide(|| {
        let (values, vectors) = (parts.values(), parts.vectors());
        let whitening = Matrix::from_fn(k, k, |i, j| f64::from(i == j) * gains[j])?;
        let inverse = workers
            .algebra
            .double()
            .pseudoinverse(whitening.view(), 0.0)?;
        let whitened_means = Matrix::from_fn(k, k, |r, j| values[r] * vectors[(r, j)])?;
        let weights = values
            .iter()
            .map(|t| t.max(f64::EPSILON).powi(-2))
            .collect();
        let means = workers.algebra.mul(&whitened_means, inverse.transposed())?;
        Ok(Gaussians::new(weights, means, noise))
    })?;

    // The paper ends here. Labels need the first half to score as fresh rows do.
    first
        .iter()
        .for_each(|&i| subspace.debias(scores.row_mut(i)));
    let own = Matrix::from_fn(first.len(), k, |i, j| scores[(first[i], j)])?;
    let unequal_rows = analysis.unequal_rows(workers, source.only(&first), &own)?;
    analysis.profile.n_samples = plain.n_samples;
    let mut estimate =
        Estimate::of_gaussians(workers, &analysis, request.count, &gaussians, scores)?;
    estimate.warn(unequal_rows);
    Ok(estimate)
}

/// One more than the spikes of all rows, centred.
fn count(problem: &Problem<'_>) -> Result<usize> {
    let Problem {
        workers,
        source,
        plain,
        settings,
        ..
    } = *problem;
    let request = centered_request(settings, limits::TENSOR_SIDE, FINAL_TOLERANCE);
    Ok(
        Analysis::of_rows(workers, source, plain.clone(), &request, settings)?
            .subspace
            .len()
            + 1,
    )
}
