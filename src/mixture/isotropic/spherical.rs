//! Spherical Gaussians on the scores, as a family for EM, and whether their groups are round.

use std::ops::Range;

use crate::compute::kernels::{combine, dot, dots, scale, total, zip_with};
use crate::compute::{Points, TILE, Workers};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::density::Gaussians;
use crate::mixture::em::{Em, Family, LEAST_WEIGHT, logs};
use crate::paper::spikes::Subspace;

/// Past this many components, EM from any start leaves some groups sharing a centre.
pub(super) const FEW_COMPONENTS: usize = 24;
/// A start has converged when a round gains less log-likelihood than this. Sampling alone costs ½
/// for each parameter, so many parameters allow more.
const LEAST_GAIN: f64 = 0.02;
/// Beyond sampling, the variance within components may differ from the noise by this factor. Near
/// the threshold the debiased scores are no more exact.
const TOLERATED_STRETCH: f64 = 1.25;

/// Some scores, and what is known of the columns' other directions.
pub(super) struct Scores<'a> {
    pub(super) subspace: &'a Subspace,
    pub(super) points: Points,
    /// Each point's weighted squared length.
    squares: Vec<f64>,
    /// The weighted sums of the scores' products, d×d.
    scatter: Matrix,
    /// How far filling may have stretched the groups: it quietens the noise, but not the scores.
    pub(super) stretch: f64,
}

/// The state of EM from one start.
pub(super) struct SphericalMixture<'a> {
    scores: &'a Scores<'a>,
    pub(super) gaussians: Gaussians,
    affine: Matrix,
    /// Up to a constant that all mixtures of the same scores share.
    pub(super) log_likelihood: f64,
    /// What the last round added to that.
    pub(super) gain: f64,
    /// The weight of each component's points, and their sum of squares about its centre.
    masses: Vec<f64>,
    pub(super) scatters: Vec<f64>,
}

impl<'a> Scores<'a> {
    pub(super) fn new(
        workers: &Workers<'_>,
        subspace: &'a Subspace,
        scores: &Matrix,
        factors: Option<&[f64]>,
    ) -> Result<Self> {
        let points = Points::of_scaled_rows(scores.view(), factors)?;
        let scatter = workers.combined(scores.transposed(), scores.view())?;
        Ok(Self {
            squares: points.squares(),
            subspace,
            points,
            scatter,
            stretch: 1.0,
        })
    }

    pub(super) fn start(&self, gaussians: Gaussians) -> Result<SphericalMixture<'_>> {
        Ok(SphericalMixture {
            scores: self,
            affine: gaussians.affine()?,
            gaussians,
            log_likelihood: f64::NEG_INFINITY,
            gain: f64::INFINITY,
            masses: Vec::new(),
            scatters: Vec::new(),
        })
    }

    /// The variance of the weakest direction, less the noise.
    pub(super) fn weakest_signal(&self) -> f64 {
        let squares = (0..self.scatter.nrows()).map(|j| self.scatter[(j, j)]);
        squares.fold(f64::MAX, f64::min) / (self.rows() - 1.0) - self.subspace.noise
    }

    /// The variance over all columns, given the scores' `scatter` about their centres. With many
    /// columns the spectrum fixes it; with few, the components do.
    pub(super) fn noise(&self, scatter: f64) -> f64 {
        let bulk = &self.subspace.bulk;
        ((scatter + self.outside_scatter()) / (self.rows() * bulk.columns as f64)).max(bulk.floor())
    }

    fn rows(&self) -> f64 {
        self.points.len() as f64
    }

    /// The sum of squares along the directions that have no score.
    fn outside_scatter(&self) -> f64 {
        let directions = self.subspace.bulk.columns - self.scatter.nrows();
        self.rows() * directions as f64 * self.subspace.noise
    }
}

impl Family for SphericalMixture<'_> {
    fn size(&self) -> (usize, usize) {
        (self.scores.points.len(), self.affine.ncols())
    }

    fn log_weights(&self) -> Vec<f64> {
        logs(&self.gaussians.weights)
    }

    fn add_log_densities(&self, rows: Range<usize>, logits: &mut [f64]) {
        let points = self.scores.points.tile(rows.start / TILE);
        combine(self.affine.view(), points, logits);
    }

    fn update(&mut self, em: &Em<'_>) -> Result<f64> {
        let scores = self.scores;
        let tiles = em.tiles();
        let (k, width) = (self.affine.nrows(), self.affine.ncols());
        // Each component's count and sum of squares, and then its mass and its weighted sum.
        let add = |some: Range<usize>, sums: &mut [f64]| {
            for t in some {
                let n = tiles[t].len() / k;
                let lines = MatView::of_rows(tiles[t], n);
                let squares = &scores.squares[t * TILE..][..n];
                (0..k).for_each(|c| sums[c] += total(lines.row(c)));
                dots(lines, MatView::of_rows(squares, n), &mut sums[k..2 * k]);
                add_weighted(scores.points.tile(t), lines, &mut sums[2 * k..]);
            }
            Ok(())
        };
        let cost = TILE * k * (width + 4);
        let sums = em.workers.sum(tiles.len(), cost, k * (2 + width), &add)?;
        let noise = self.gaussians.noise;
        let entries = scores.rows() * scores.subspace.bulk.columns as f64;
        let squares = total(&scores.squares) + scores.outside_scatter();
        let log_likelihood = em.log_likelihood - 0.5 * (squares / noise + entries * noise.ln());
        (self.gain, self.log_likelihood) = (log_likelihood - self.log_likelihood, log_likelihood);

        let mut centres = std::mem::take(&mut self.gaussians.centres);
        self.masses = sums[2 * k..].iter().step_by(width).copied().collect();
        self.scatters = sums[k..2 * k].to_vec();
        for (c, moments) in sums[2 * k..].chunks(width).enumerate() {
            let mass = moments[0];
            let centre = centres.row_mut(c);
            if mass > 0.0 {
                zip_with(centre, &moments[1..], |_, sum| sum / mass);
                self.scatters[c] -= mass * dot(centre, centre);
            }
        }
        let noise = scores.noise(total(&self.scatters));
        self.gaussians = Gaussians::new(sums[..k].to_vec(), centres, noise);
        self.affine = self.gaussians.affine()?;
        let parameters = if k > FEW_COMPONENTS { k * width } else { 0 };
        Ok(self.gain / LEAST_GAIN.max(5e-4 * parameters as f64))
    }
}

impl SphericalMixture<'_> {
    /// The eigenvalues of the scores' covariance within the components, largest first.
    pub(super) fn within(&self, workers: &Workers<'_>) -> Result<Vec<f64>> {
        let centres = &self.gaussians.centres;
        let mut within = self.scores.scatter.clone();
        let pulls = Matrix::from_fn(centres.nrows(), centres.ncols(), |c, j| {
            -self.masses[c] * centres[(c, j)]
        })?;
        combine(pulls.transposed(), centres.view(), within.as_mut_slice());
        scale(within.as_mut_slice(), (self.scores.rows() - 1.0).recip());
        Ok(workers.algebra.eigen(&within)?.values().to_vec())
    }

    /// Whether it leaves only the noise that the spectrum shows, and misses no direction.
    pub(super) fn explains_all(&self, within: &[f64]) -> bool {
        let noise = self.scores.subspace.noise;
        let bar = noise * (1.0 + self.reach()).powi(2) + 0.5 * self.scores.weakest_signal();
        let misses_none = self.gaussians.noise < TOLERATED_STRETCH * noise
            && within.iter().all(|&value| value < bar);
        (misses_none || self.gaussians.len() > FEW_COMPONENTS) && self.is_round(within)
    }

    /// Whether the scores vary about the centres as independent noise does, with no row a
    /// component of its own.
    pub(super) fn is_round(&self, within: &[f64]) -> bool {
        let Gaussians { weights, noise, .. } = &self.gaussians;
        let rows = self.scores.rows();
        let slack = TOLERATED_STRETCH + 4.0 * (2.0 / rows).sqrt();
        // A variance is known to no better than the data's products gave it.
        let rounding = 1e-5 * self.scores.scatter.as_slice().first().unwrap_or(&0.0) / rows;
        let most = noise * (1.0 + self.reach()).powi(2) * slack * self.scores.stretch + rounding;
        // Among some of the directions, those chosen for their size cannot be too narrow.
        let least = noise * (1.0 - self.reach()).powi(2) / slack - rounding;
        let is_off =
            |&value: &f64| value > most || self.scores.subspace.is_whole() && value < least;
        // A spare centre may come to rest on any row if the components are many or small.
        let are_large = weights.len() <= FEW_COMPONENTS.min(rows as usize / 20);
        let has_lone_row = are_large && weights.iter().any(|weight| (weight * rows).round() == 1.0);
        !has_lone_row && !within.iter().any(is_off)
    }

    /// How far sampling moves the standard deviation along the most and least favoured directions.
    fn reach(&self) -> f64 {
        (self.scores.scatter.nrows() as f64 / self.scores.rows()).sqrt()
    }
}

/// Adds the `points` to each component's row of `sums`, by its line of `responsibilities`.
fn add_weighted(points: MatView<'_, f64>, responsibilities: MatView<'_, f64>, sums: &mut [f64]) {
    let (k, n) = (responsibilities.nrows(), points.ncols());
    let counts = |&(_, share): &(usize, &f64)| *share > LEAST_WEIGHT;
    let shares = |c: usize| responsibilities.row(c).iter().enumerate().filter(counts);
    // Among many clear groups nearly all are 0, and one that is taken alone costs as much as 32.
    if k <= FEW_COMPONENTS || 32 * (0..k).map(|c| shares(c).count()).sum::<usize>() > k * n {
        return dots(points, responsibilities, sums);
    }
    for (c, sums) in sums.chunks_mut(points.nrows()).enumerate() {
        for (i, share) in shares(c) {
            (0..sums.len()).for_each(|j| sums[j] += share * points.at(j, i));
        }
    }
}

#[cfg(test)]
#[path = "spherical_tests.rs"]
mod tests;
