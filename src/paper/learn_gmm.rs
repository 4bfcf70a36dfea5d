//! Algorithm 1 of the paper: whiten from one half of the rows, and take moments on the other.
//!
//! All is written in the coordinates of the K eigenvectors, where W is diagonal.

use super::spikes::{Analysis, Count, FINAL_TOLERANCE, NoiseSource, Request};
use super::tensor::{Decomposer, ThirdMoment};
use super::whitening::gains;
use crate::compute::{Points, Workers};
use crate::error::{Error, Result, require, require_rows};
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::random::{Purpose, hash};
use crate::rows::Source;
use crate::settings::Settings;
use crate::working::ColumnStats;

/// A seeded coin parts each pair of neighbours, so sorted rows split evenly, on any ranks.
pub(crate) fn is_in_first_half(row: usize, seed: u64) -> bool {
    (hash([seed, Purpose::Split as u64, row as u64 / 2]) ^ row as u64) & 1 == 0
}

/// What Algorithm 1 learns, in the coordinates of the K eigenvectors.
pub(crate) struct Learnt {
    /// The first half's eigenpairs, and its rows on this rank.
    pub(crate) analysis: Analysis,
    pub(crate) first: Vec<usize>,
    /// The projections of all of this rank's rows.
    pub(crate) scores: Matrix,
    /// They add up to about 1.
    pub(crate) weights: Vec<f64>,
    pub(crate) means: Matrix,
}

/// `plain` is the statistics of all rows. Unless `corrected`, step 3 is standard whitening.
pub(crate) fn learn_gmm(
    workers: &Workers<'_>,
    source: Source<'_>,
    plain: &ColumnStats,
    settings: &Settings,
    k: usize,
    corrected: bool,
) -> Result<Learnt> {
    require_rows(plain.shape.n_samples, 2 * (k + 1))?;
    let is_first = |i: &usize| is_in_first_half(plain.shape.first_row + i, settings.seed);
    let (first, second): (Vec<usize>, Vec<usize>) = (0..source.nrows()).partition(is_first);
    let too_few = |visible| Error::BelowThreshold { visible, needed: k };

    // Step 1: the noise variance σ² and the covariance, from the first half, uncentred.
    let stats = plain.of_part(workers, source.only(&first))?;
    if stats.trace() < f64::EPSILON * plain.trace() {
        return Err(too_few(0));
    }
    require_columns(&stats, k)?;
    let request = Request {
        count: Count::Exactly(k),
        noise: NoiseSource::MeanVariance,
        tolerance: FINAL_TOLERANCE,
    };

    // Step 2: the top K eigenpairs. Theorem 1 gives each one's true strength and overlap.
    let analysis = Analysis::of_rows(workers, source.only(&first), stats, &request, settings)?;
    let subspace = &analysis.subspace;
    let noise = analysis.subspace.noise;

    // Step 3: the corrected Φ, and with it the whitening W.
    let gains = gains(&subspace.spikes, noise, corrected);
    if gains.contains(&0.0) {
        return Err(too_few(subspace.visible()));
    }

    // Step 4: whiten the second half.
    let data = analysis.data(workers, source);
    let scores = data.project(&subspace.directions)?;
    let whitened = Points::from_fn(second.len(), k, |i, j| scores[(second[i], j)] * gains[j])?;

    // Step 5: the corrected third moment, less the part that the whitened noise σ²·WWᵀ gives it.
    let whitened_noise = Vec::from_iter(gains.iter().map(|gain| noise * gain * gain));
    let moment = ThirdMoment::of_points(workers, &whitened, &whitened_noise, false)?;

    // Step 6: its orthogonal parts tₖ·vₖ⊗vₖ⊗vₖ, from the eigenvectors of a contraction.
    let algebra = &workers.algebra;
    let decomposer = Decomposer::new().seed(settings.seed).power_iteration(false);
    let report = |step| workers.report(Stage::Tensor, step);
    let parts = decomposer.decompose_on(algebra, &moment, &report)?;

    // Step 7: the weights 1/tₖ², and the means tₖ·W⁺vₖ.
    let (weights, means) = workers.ranks.decide(|| {
        let values = parts.values();
        let vectors = parts.vectors();
        let whitening = Matrix::from_fn(k, k, |i, j| f64::from(i == j) * gains[j])?;
        let inverse = algebra.double().pseudoinverse(whitening.view(), 0.0)?;
        let whitened_means = Matrix::from_fn(k, k, |r, j| values[r] * vectors[(r, j)])?;
        let weights = Vec::from_iter(values.iter().map(|t| t.max(f64::EPSILON).powi(-2)));
        let means = algebra.mul(&whitened_means, inverse.transposed())?;
        Ok((weights, means))
    })?;

    Ok(Learnt {
        analysis,
        first,
        scores,
        weights,
        means,
    })
}

/// The tensor methods need a varying column for each of their `k` components.
pub(crate) fn require_columns(stats: &ColumnStats, k: usize) -> Result<()> {
    let columns = stats.columns.n_varying();
    require(
        k <= columns,
        "the number of components",
        format_args!(
            "at most the {columns} columns that vary, for this method; the bayes method has no such bound"
        ),
    )
}
