//! EM for [`Students`], in which each row is judged by the fit without it.

use crate::compute::cholesky::{log_determinant, whitening};
use crate::compute::kernels::{add_to, argmax, dot, ln, scale, scale_lines, total, vectorized};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::density::{Gaps, Pooled, Students, TAIL, add_scatter};
use crate::mixture::em::{EStep, converge};
use crate::paper::theory::Student;

/// Responsibilities move this share of the way in a round. All at once, small groups swap for ever.
const DAMPING: f64 = 0.7;
/// A run has converged when a round would move this share of the rows, counted at both ends.
const TOLERANCE: f64 = 2e-3;
/// The Student weights start at 1 and take these rounds to settle, even if no row moves.
const LEAST_ROUNDS: usize = 3;
/// A smaller weight is left out of a component's centre and scatter.
const NEGLIGIBLE: f64 = 1e-3;
/// A row is measured against only so many components, the nearest under the pooled covariance.
const NEAR: usize = 6;
/// Leaving a row out shrinks a covariance's volume to no less than this share.
const LEAST_KEPT: f64 = 0.02;
/// The weight that holds an empty component at the origin.
const LEAST_MASS: f64 = 1e-2;
/// Of the points' own variance, for groups that have none.
const LEAST_VARIANCE: f64 = 1e-12;

/// The kind of components that a round fits.
#[derive(Clone, Copy)]
pub(super) struct Law {
    tail: f64,
    /// Whether all have the pooled covariance. Otherwise it counts for d rows in each one's own.
    pub(super) is_tied: bool,
}

impl Law {
    pub(super) const STUDENT: Self = Self {
        tail: TAIL,
        is_tied: false,
    };
    /// With tails that are Gaussian in all but name.
    pub(super) const GAUSSIAN: Self = Self {
        tail: 200.0,
        is_tied: false,
    };

    pub(super) fn tied(self) -> Self {
        Self {
            is_tied: true,
            ..self
        }
    }
}

/// Matrices here have a column for each point.
#[derive(Clone)]
pub(super) struct Run {
    /// K×n, damped.
    pub(super) responsibilities: Matrix,
    /// What the tails leave of each point's weight in each component.
    student_weights: Matrix,
    /// The points past these are fresh: they are judged, and have no say.
    seen: usize,
    rounds: usize,
    /// That of the last round.
    pub(super) e_step: EStep,
    pub(super) students: Students,
}

/// What the M-step finds of one component, beside its centre.
struct Component {
    count: f64,
    /// The sum of its points' weights.
    mass: f64,
    /// Its lower triangle.
    scatter: Matrix,
}

impl Run {
    /// A start for `len` points, of which the first have these `labels` and the rest are fresh.
    pub(super) fn new(labels: &[usize], k: usize, len: usize) -> Result<Self> {
        let mut responsibilities = Matrix::zeros(k, len)?;
        labels
            .iter()
            .enumerate()
            .for_each(|(i, &c)| responsibilities[(c, i)] = 1.0);
        Ok(Self {
            student_weights: Matrix::from_row_major(vec![1.0; k * len], k, len)?,
            seen: labels.len(),
            rounds: 0,
            e_step: EStep::default(),
            students: Students::default(),
            responsibilities,
        })
    }

    pub(super) fn labels(&self) -> Vec<usize> {
        let label = |i: usize| argmax(self.responsibilities.rows().map(|line| line[i]));
        (0..self.seen).map(label).collect()
    }

    pub(super) fn log_likelihood(&self) -> f64 {
        self.e_step.total_log_likelihood()
    }

    /// After at most so many `rounds`.
    pub(super) fn converged(mut self, points: &Matrix, law: Law, rounds: usize) -> Result<Self> {
        converge(0..rounds, |_| self.advance(points, law))?;
        Ok(self)
    }

    /// One round on the d×n `points`. Returns the change over its tolerance.
    pub(super) fn advance(&mut self, points: &Matrix, law: Law) -> Result<f64> {
        let (d, n, mut gaps) = (points.nrows(), points.ncols(), Gaps::default());
        let (components, centres) = self.m_step(points, &mut gaps)?;
        let covariance = self.pooled(points, &components)?;
        let pooled = Pooled::new(&centres, whitening(&covariance)?)?;
        let closeness = pooled.closeness(points.view());
        let lengths = law.is_tied.then(|| pooled.squared_lengths(points.view()));

        let mut densities = vec![f64::NEG_INFINITY; components.len() * n];
        let mut whitenings = Vec::from_iter(law.is_tied.then(|| pooled.whitening.clone()));
        let mut distances = Vec::new();
        for (c, chosen) in self.near(&closeness).iter().enumerate() {
            let (one, line) = (&components[c], &mut densities[c * n..][..n]);
            distances.clear();
            if let Some(lengths) = &lengths {
                distances.extend(
                    chosen
                        .iter()
                        .map(|&i| (lengths[i] - 2.0 * closeness[c * n + i]).abs()),
                );
                self.judge(
                    c,
                    one,
                    (law, &pooled.whitening),
                    chosen,
                    &mut distances,
                    line,
                );
                continue;
            }
            let mut own = whitening(&Matrix::from_fn(d, d, |i, j| {
                (d as f64 * covariance[(i, j)] + one.scatter[(i, j)]) / (d as f64 + one.count)
            })?)?;
            gaps.gather(points.view(), chosen, centres.row(c));
            distances.extend(gaps.distances(&own));
            self.judge(c, one, (law, &own), chosen, &mut distances, line);
            scale(own.as_mut_slice(), widening(one.mass).sqrt().recip());
            whitenings.push(own);
        }
        self.students = Students {
            centres,
            whitenings,
        };

        // Each point's weights lack the point itself, so they came with its densities.
        let log_share = -((self.seen + components.len()) as f64).ln();
        let new = self
            .e_step
            .run(&vec![log_share; components.len()], n, |logits| {
                add_to(logits, &densities)
            });
        let mut moved = 0.0;
        for (old, new) in self.responsibilities.rows_mut().zip(new.chunks(n)) {
            let steps = &mut densities[..self.seen];
            for ((old, new), step) in old.iter_mut().zip(new).zip(&mut *steps) {
                *step = (new - *old).abs();
                *old += DAMPING * (new - *old);
            }
            moved += total(steps);
        }
        self.rounds += 1;
        Ok(if self.rounds < LEAST_ROUNDS {
            f64::INFINITY
        } else {
            moved / (TOLERANCE * self.seen as f64)
        })
    }

    /// The components and their centres.
    fn m_step(&self, points: &Matrix, gaps: &mut Gaps) -> Result<(Vec<Component>, Matrix)> {
        let (d, mut centres, mut components) = (points.nrows(), Vec::new(), Vec::new());
        for (line, factors) in self
            .responsibilities
            .rows()
            .zip(self.student_weights.rows())
        {
            let members =
                Vec::from_iter((0..self.seen).filter(|&i| line[i] * factors[i] >= NEGLIGIBLE));
            let mut weights = Vec::from_iter(members.iter().map(|&i| line[i] * factors[i]));
            let (mass, mut scatter) = (LEAST_MASS + total(&weights), Matrix::zeros(d, d)?);
            centres.extend(gaps.about_mean(points.view(), &members, &weights, mass));
            weights
                .iter_mut()
                .for_each(|weight| *weight = weight.sqrt());
            scale_lines(&mut gaps.lines, &weights);
            add_scatter(
                MatView::from_row_major(&gaps.lines, d, members.len())?,
                &mut scatter,
            );
            components.push(Component {
                count: total(line),
                mass,
                scatter,
            });
        }
        let centres = Matrix::from_row_major(centres, components.len(), d)?;
        Ok((components, centres))
    }

    /// Sets the entries of `line` for the `chosen` points, which lie at these squared `distances`
    /// in component `c`: the log of its count times its density, both without the point.
    fn judge(
        &mut self,
        c: usize,
        &Component { count, mass, .. }: &Component,
        (law, whitening): (Law, &Matrix),
        chosen: &[usize],
        distances: &mut [f64],
        line: &mut [f64],
    ) {
        let (d, peak) = (whitening.nrows() as f64, log_determinant(whitening));
        let student = Student::new(Some(law.tail), whitening.nrows());
        // One row's share of the covariance. That of a tied one is slight.
        let pull = if law.is_tied {
            0.0
        } else {
            (d + count).recip()
        };
        let (shares, weights) = (
            self.responsibilities.row(c),
            self.student_weights.row_mut(c),
        );
        let own = |i: usize| f64::from(shares[i] * weights[i] >= NEGLIGIBLE) * shares[i];
        let shares = Vec::from_iter(chosen.iter().map(|&i| own(i)));
        let mut factors = Vec::from_iter(chosen.iter().map(|&i| weights[i]));
        vectorized(
            #[inline(always)]
            || {
                for ((slot, factor), share) in distances.iter_mut().zip(&mut factors).zip(&shares) {
                    // Taking the row out is a rank-one downdate.
                    let (distance, weight) = (*slot, share * *factor);
                    let others = (mass - weight).max(LEAST_MASS);
                    let (stretch, widening) = (mass / others, widening(others));
                    let kept = (1.0 - weight * stretch * distance * pull).max(LEAST_KEPT);
                    *slot = peak + ln((count - share + 1.0) / kept.sqrt()) - 0.5 * d * ln(widening)
                        + student.log_density(stretch * stretch * distance / (kept * widening));
                    *factor = (law.tail + d) / (law.tail + distance);
                }
            },
        );
        for ((&i, &density), &factor) in chosen.iter().zip(&*distances).zip(&factors) {
            (line[i], weights[i]) = (density, factor);
        }
    }

    /// The covariance within components, shrunk toward a sphere by d rows' worth.
    fn pooled(&self, points: &Matrix, components: &[Component]) -> Result<Matrix> {
        let (d, degrees) = (
            points.nrows(),
            self.seen.saturating_sub(components.len()).max(1) as f64,
        );
        let mut pooled = Matrix::zeros(d, d)?;
        components
            .iter()
            .for_each(|one| add_to(pooled.as_mut_slice(), one.scatter.as_slice()));
        scale(pooled.as_mut_slice(), degrees.recip());
        let variance = dot(points.as_slice(), points.as_slice()) / points.as_slice().len() as f64;
        (0..d).for_each(|i| pooled[(i, i)] += (LEAST_VARIANCE * variance).max(1e-200));
        let sphere = (log_determinant(&pooled) / d as f64).exp();
        let share = degrees / (degrees + d as f64);
        scale(pooled.as_mut_slice(), share);
        (0..d).for_each(|i| pooled[(i, i)] += (1.0 - share) * sphere);
        Ok(pooled)
    }

    /// For each component the points to measure against it: its own, and those it is near to.
    fn near(&self, closeness: &[f64]) -> Vec<Vec<usize>> {
        let (k, n) = (self.responsibilities.nrows(), self.responsibilities.ncols());
        if k <= NEAR + NEAR / 2 {
            return vec![Vec::from_iter(0..n); k];
        }
        // Each line in turn sinks through the best so far, which stay sorted.
        let (mut best, mut sinking) = (vec![f64::MIN; NEAR * n], vec![0.0; n]);
        vectorized(
            #[inline(always)]
            || {
                for line in closeness.chunks(n) {
                    sinking.copy_from_slice(line);
                    for kept in best.chunks_mut(n) {
                        for (kept, value) in kept.iter_mut().zip(&mut sinking) {
                            (*kept, *value) = if *value > *kept {
                                (*value, *kept)
                            } else {
                                (*kept, *value)
                            };
                        }
                    }
                }
            },
        );
        let bar = &best[(NEAR - 1) * n..];
        let chosen = |(line, own): (&[f64], &[f64])| {
            Vec::from_iter((0..n).filter(|&i| line[i] >= bar[i] || own[i] >= NEGLIGIBLE))
        };
        closeness
            .chunks(n)
            .zip(self.responsibilities.rows())
            .map(chosen)
            .collect()
    }
}

/// A centre that is estimated from this `mass` of rows lies so much further from a new one, squared.
#[inline(always)]
fn widening(mass: f64) -> f64 {
    1.0 + mass.max(1.0).recip()
}

#[cfg(test)]
#[path = "em_tests.rs"]
mod tests;
