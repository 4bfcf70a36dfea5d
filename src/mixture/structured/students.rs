//! Student components as a family for EM, in which each row is judged by the fit without it.

use std::ops::Range;

use super::labels::Labels;
use super::moments::{Members, Moments};
use super::ridge::Ridge;
use crate::compute::cholesky::{log_determinant, whitening};
use crate::compute::kernels::{ln, scale, total, vectorized};
use crate::compute::{TILE, Workers, pieces};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::density::{Pooled, Residuals, Students, TAIL};
use crate::mixture::em::{Em, Family, blend};
use crate::paper::theory::Student;

/// Responsibilities move this share of the way in a round. All at once, small groups swap for ever.
const DAMPING: f64 = 0.7;
/// EM has converged when a round would move this share of the rows, counted at both ends.
const TOLERANCE: f64 = 4e-3;
/// A smaller weight is left out of a component's centre and scatter, which saves most of the work.
const NEGLIGIBLE: f64 = 1e-3;
/// The most directions of a component's own covariance, whose cost grows with their square.
pub(super) const MAX_DIMENSION: usize = 64;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum CovarianceType {
    /// All components have the pooled covariance.
    Tied,
    /// Each has its own, in which the pooled one counts for d rows, up to [`MAX_DIMENSION`].
    #[default]
    Own,
}

/// Matrices here have a column for each point.
#[derive(Default)]
pub(super) struct StudentMixture<'a> {
    points: Matrix,
    /// If there is one, the points are its predictions, and each round makes them anew.
    ridge: Option<&'a Ridge<'a>>,
    /// From the ridge's features to the points.
    pub(super) map: Matrix,
    pub(super) tail: f64,
    covariance_type: CovarianceType,
    /// K×n, and damped.
    responsibilities: Matrix,
    /// The same, times what the tails leave of each point's weight.
    weights: Matrix,
    /// The squared Mahalanobis distance of each point in each component.
    distances: Matrix,
    /// The sums of each component's responsibilities, and of its weights.
    counts: Vec<f64>,
    masses: Vec<f64>,
    students: Students,
}

impl<'a> StudentMixture<'a> {
    /// Components for the d×n `points`, fitted to the `labels` of the first ones.
    pub(super) fn new(
        workers: &Workers<'_>,
        points: Matrix,
        labels: &Labels,
        covariance_type: CovarianceType,
    ) -> Result<Self> {
        let n = points.ncols();
        let mut mixture = Self::default();
        (mixture.points, mixture.covariance_type) = (points, covariance_type);
        mixture.fitted(workers, labels, n)
    }

    /// The same for the predictions of a `ridge`, with the `labels` of all its rows.
    pub(super) fn of_predictions(
        workers: &Workers<'_>,
        ridge: &'a Ridge<'a>,
        labels: &Labels,
    ) -> Result<Self> {
        let mixture = Self {
            ridge: Some(ridge),
            ..Self::default()
        };
        mixture.fitted(workers, labels, labels.of_rows.len())
    }

    fn fitted(mut self, workers: &Workers<'_>, labels: &Labels, n: usize) -> Result<Self> {
        self.responsibilities = Matrix::zeros(labels.k, n)?;
        for (i, &c) in labels.of_rows.iter().enumerate() {
            self.responsibilities[(c, i)] = 1.0;
        }
        (self.weights, self.tail) = (self.responsibilities.clone(), TAIL);
        self.m_step(workers).map(|()| self)
    }

    /// The components as a fresh row sees them.
    pub(super) fn into_students(mut self) -> Students {
        if self.students.whitenings.len() == self.masses.len() {
            for (whitening, &mass) in self.students.whitenings.iter_mut().zip(&self.masses) {
                scale(whitening.as_mut_slice(), widening(mass).sqrt().recip());
            }
        }
        self.students
    }

    fn m_step(&mut self, workers: &Workers<'_>) -> Result<()> {
        if let Some(ridge) = self.ridge {
            (self.points, self.map) = ridge.predict(workers, &self.responsibilities)?;
        }
        let points = self.points.view();
        let weights = &self.weights;
        let k = weights.nrows();
        let d = points.nrows();
        let n = points.ncols();
        let has_own = self.covariance_type == CovarianceType::Own && d <= MAX_DIMENSION;
        let members = |c: usize| {
            let (chosen, weights) = (0..).zip(weights.row(c)).filter(|(_, w)| **w > 0.0).unzip();
            Members(chosen, weights)
        };
        let moments = Moments::new(workers.threads(), points, k, &members, has_own)?;
        let counts = Vec::from_iter(self.responsibilities.rows().map(total));
        let pooled = moments.covariance(points, total(&counts));
        let own = |c: usize| {
            let prior = d as f64;
            let scatter = moments.own_scatters.row(c);
            let entry = |i, j| (prior * pooled[(i, j)] + scatter[i * d + j]) / (prior + counts[c]);
            whitening(&Matrix::from_fn(d, d, entry)?)
        };
        let whitenings = match has_own {
            true => workers.map(k, d * d * d, own)?,
            false => vec![whitening(&pooled)?],
        };
        let centres = moments.centres;
        if has_own {
            self.distances = workers.matrix(k, n, n * d * d, &|components, lines| {
                let mut residuals = Residuals::default();
                for (c, line) in components.zip(lines.chunks_mut(n)) {
                    residuals.gather_all(points, centres.row(c));
                    line.copy_from_slice(residuals.distances(&whitenings[c]));
                }
                Ok(())
            })?;
        } else {
            let pooled = Pooled::new(&centres, whitenings[0].clone())?;
            let parts = Vec::from_iter(pieces(0..n, TILE));
            let measure =
                |t: usize| Ok(pooled.squared_distances(points.slice_columns(parts[t].clone())));
            let tiles = workers.map(parts.len(), TILE * d * (k + d), measure)?;
            self.distances = workers.matrix(k, n, n, &|components, lines| {
                for (c, line) in components.zip(lines.chunks_mut(n)) {
                    for (part, tile) in line.chunks_mut(TILE).zip(&tiles) {
                        part.copy_from_slice(&tile[c * part.len()..][..part.len()]);
                    }
                }
                Ok(())
            })?;
        }
        (self.counts, self.masses) = (counts, moments.masses);
        self.students = Students {
            centres,
            whitenings,
        };
        Ok(())
    }
}

impl Family for StudentMixture<'_> {
    fn size(&self) -> (usize, usize) {
        (self.points.ncols(), 100)
    }

    /// A point's weights must lack the point itself, so their counts come with its densities.
    fn log_weights(&self) -> Vec<f64> {
        let k = self.counts.len();
        vec![-(total(&self.counts) + k as f64).ln(); k]
    }

    /// The leave-one-out log density. Taking a row out is a rank-one downdate.
    fn add_log_densities(&self, rows: Range<usize>, logits: &mut [f64]) {
        let d = self.points.nrows();
        let is_tied = self.students.whitenings.len() < self.counts.len();
        let student = Student::new(Some(self.tail), d);
        for (c, logits) in logits.chunks_mut(rows.len()).enumerate() {
            let count = self.counts[c];
            let mass = self.masses[c];
            let peak = log_determinant(self.students.whitening(c));
            // One row's share of the covariance. That of a tied one is slight.
            let pull = f64::from(!is_tied) / (d as f64 + count);
            let shares = &self.responsibilities.row(c)[rows.clone()];
            let weights = &self.weights.row(c)[rows.clone()];
            let terms = shares
                .iter()
                .zip(weights)
                .zip(&self.distances.row(c)[rows.clone()]);
            vectorized!({
                for (logit, ((share, weight), distance)) in logits.iter_mut().zip(terms) {
                    // The floors keep a row that is most of its component at a finite density.
                    let others = (mass - weight).max(0.01);
                    let stretch = mass.max(0.01) / others;
                    let widening = widening(others);
                    let kept = (1.0 - weight * stretch * distance * pull).max(0.02);
                    *logit += peak + ln((count - share + 1.0) / kept.sqrt())
                        - 0.5 * d as f64 * ln(widening)
                        + student.log_density(stretch * stretch * distance / (kept * widening));
                }
            });
        }
    }

    fn update(&mut self, em: &Em<'_>) -> Result<f64> {
        let tiles = em.tiles();
        let mut moved = 0.0;
        for (c, line) in self.responsibilities.rows_mut().enumerate() {
            for (old, tile) in line.chunks_mut(TILE).zip(&tiles) {
                let new = &tile[c * old.len()..][..old.len()];
                let changes = old.iter().zip(new).map(|(old, new)| (new - old).abs());
                moved += changes.sum::<f64>();
                blend(old, new, DAMPING);
            }
        }
        let change = moved / (TOLERANCE * self.points.ncols() as f64);
        if change > 1.0 {
            let tail = self.tail;
            let d = self.points.nrows() as f64;
            let shares = self.responsibilities.as_slice();
            let terms = shares.iter().zip(self.distances.as_slice());
            for (weight, (share, distance)) in self.weights.as_mut_slice().iter_mut().zip(terms) {
                *weight = share * (tail + d) / (tail + distance);
                *weight *= f64::from(*weight >= NEGLIGIBLE);
            }
            self.m_step(em.workers)?;
        }
        Ok(change)
    }
}

/// A centre that is estimated from this `mass` of rows lies so much further from a new one, squared.
#[inline(always)]
pub(super) fn widening(mass: f64) -> f64 {
    1.0 + mass.max(1.0).recip()
}

#[cfg(test)]
#[path = "students_tests.rs"]
mod tests;
