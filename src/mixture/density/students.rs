//! Student components in the space of a few scores. Points have a line for each coordinate.

use crate::compute::cholesky::log_determinant;
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{add_to, combine, combined, dot, dots, inner_products, vectorized};
use crate::compute::{TILE, cholesky, pieces};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::kmeans::{closeness, nearest};
use crate::paper::theory::Student;
use crate::random::Random;

/// The degrees of freedom of a component. Its tails are heavy enough that a few stray rows do not
/// pull it out of shape.
pub(crate) const TAIL: f64 = 8.0;
/// Logits this far below the largest add under 1e-9 to the probabilities, even 512 of them.
const NEGLIGIBLE: f64 = 27.0;
/// Triangles are taken in bands of so many rows, which skip most of the other half.
const BAND: usize = 12;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Students {
    /// K×d.
    pub(crate) centres: Matrix,
    /// The lower triangular d×d matrix that makes a scale matrix I: one for each component, or
    /// one for all if they are tied.
    pub(crate) whitenings: Vec<Matrix>,
}

wire_struct!(Students: centres, whitenings);

impl Students {
    fn whitening(&self, k: usize) -> &Matrix {
        &self.whitenings[k % self.whitenings.len()]
    }

    pub(super) fn log_density(&self, k: usize, point: &[f64]) -> f64 {
        let (mut gaps, law) = (Gaps::default(), Student::new(Some(TAIL), point.len()));
        gaps.gather(MatView::of_rows(point, 1), &[0], self.centres.row(k));
        log_determinant(self.whitening(k)) + law.log_density(gaps.distances(self.whitening(k))[0])
    }

    pub(super) fn draw(&self, k: usize, random: &mut Random) -> Vec<f64> {
        let size = (TAIL / random.chi_squared(TAIL)).sqrt();
        let mut point = Vec::from_iter((0..self.centres.ncols()).map(|_| size * random.normal()));
        cholesky::solve(self.whitening(k), &mut point);
        add_to(&mut point, self.centres.row(k));
        point
    }
}

/// Centres in the metric of one covariance, in which one product measures them all.
pub(crate) struct Pooled {
    pub(crate) whitening: Matrix,
    /// The centres once whitened, and times the precision.
    whitened: Matrix,
    pulls: Matrix,
}

impl Pooled {
    pub(crate) fn new(centres: &Matrix, whitening: Matrix) -> Result<Self> {
        let whitened = inner_products(centres, &whitening)?;
        let pulls = combined(whitened.view(), whitening.view())?;
        Ok(Self {
            whitening,
            whitened,
            pulls,
        })
    }

    /// For each centre a line of the points' squared lengths less their squared distances, halved.
    pub(crate) fn closeness(&self, points: MatView<'_, f64>) -> Vec<f64> {
        closeness(&self.whitened, &self.pulls, points)
    }

    pub(crate) fn squared_lengths(&self, points: MatView<'_, f64>) -> Vec<f64> {
        let (mut gaps, all) = (Gaps::default(), Vec::from_iter(0..points.ncols()));
        gaps.gather(points, &all, &vec![0.0; points.nrows()]);
        gaps.distances(&self.whitening).to_vec()
    }
}

/// Log densities that skip the components which a cheap bound rules out.
///
/// A point's Mahalanobis distance from centre k is at least that of its shadow on any line. The
/// line taken is Fisher's, from k to the centre that is nearest under the summed whitenings.
pub(crate) struct Screen {
    pub(super) students: Students,
    law: Student,
    peaks: Vec<f64>,
    pooled: Pooled,
    /// For each k and each nearest centre, the midpoint's shadow and the precision along the line.
    lines: Vec<(f64, f64)>,
}

impl Screen {
    pub(crate) fn new(students: Students) -> Result<Self> {
        let Students {
            centres,
            whitenings,
        } = &students;
        let (k, d) = (centres.nrows(), centres.ncols());
        let mut whitening = Matrix::zeros(d, d)?;
        whitenings
            .iter()
            .for_each(|one| add_to(whitening.as_mut_slice(), one.as_slice()));
        let pooled = Pooled::new(centres, whitening)?;
        let mut lines = Vec::new();
        for (c, own) in whitenings
            .iter()
            .enumerate()
            .filter(|_| whitenings.len() > 1)
        {
            let from_own = |of: &Matrix| Matrix::from_fn(k, d, |i, j| of[(i, j)] - of[(c, j)]);
            let (gaps, mut pulls) = (from_own(&pooled.whitened)?, from_own(&pooled.pulls)?);
            for (gap, pull) in gaps.rows().zip(pulls.rows_mut()) {
                cholesky::solve_transposed(own, pull);
                let variance = dot(pull, pull).max(f64::MIN_POSITIVE);
                lines.push((0.5 * dot(gap, gap), variance.recip()));
            }
        }
        Ok(Self {
            law: Student::new(Some(TAIL), d),
            peaks: (0..k)
                .map(|c| log_determinant(students.whitening(c)))
                .collect(),
            students,
            pooled,
            lines,
        })
    }

    /// Adds to each component's line of `logits`, which holds its log weight.
    pub(crate) fn add_log_densities(&self, points: MatView<'_, f64>, logits: &mut [f64]) {
        let (k, n) = (self.peaks.len(), points.ncols());
        let mut distances = self.pooled.closeness(points);
        if self.students.whitenings.len() == 1 {
            let lengths = self.pooled.squared_lengths(points);
            for line in distances.chunks_mut(n) {
                line.iter_mut()
                    .zip(&lengths)
                    .for_each(|(slot, length)| *slot = length - 2.0 * *slot);
            }
            return self.add_at(&distances, logits);
        }
        let (labels, highest) = nearest(&distances, n);
        for (line, bounds) in distances.chunks_mut(n).zip(self.lines.chunks(k)) {
            for ((slot, &label), highest) in line.iter_mut().zip(&labels).zip(&highest) {
                let (midpoint, precision) = bounds[label];
                *slot = (highest - *slot + midpoint).powi(2) * precision;
            }
        }
        let log_weights = Vec::from_iter(logits.iter().step_by(n).copied());
        self.add_at(&distances, logits);
        let (mut gaps, mut chosen) = (Gaps::default(), Vec::new());
        let mut measure = |logits: &mut [f64], is_chosen: &dyn Fn(usize, usize, f64) -> bool| {
            for (c, line) in logits.chunks_mut(n).enumerate() {
                chosen.clear();
                chosen.extend((0..n).filter(|&i| is_chosen(c, i, line[i])));
                gaps.gather(points, &chosen, self.students.centres.row(c));
                for (&i, &distance) in chosen
                    .iter()
                    .zip(gaps.distances(self.students.whitening(c)))
                {
                    line[i] = log_weights[c] + self.peaks[c] + self.law.log_density(distance);
                }
            }
        };
        measure(logits, &|c, i, _| c == labels[i]);
        let bars = Vec::from_iter((0..n).map(|i| logits[labels[i] * n + i] - NEGLIGIBLE));
        measure(logits, &|c, i, bound| c != labels[i] && bound > bars[i]);
    }

    fn add_at(&self, distances: &[f64], logits: &mut [f64]) {
        let n = logits.len() / self.peaks.len();
        let lines = logits
            .chunks_mut(n)
            .zip(distances.chunks(n))
            .zip(&self.peaks);
        vectorized(
            #[inline(always)]
            || {
                for ((logits, distances), peak) in lines {
                    for (logit, distance) in logits.iter_mut().zip(distances) {
                        *logit += peak + self.law.log_density(distance.abs());
                    }
                }
            },
        );
    }
}

/// Adds the products of `lines` with each other to the lower triangle of `scatter`.
pub(crate) fn add_scatter(lines: MatView<'_, f64>, scatter: &mut Matrix) {
    let (d, mut products) = (lines.nrows(), Vec::new());
    for first in (0..d).step_by(BAND) {
        let end = d.min(first + BAND);
        products.clear();
        products.resize((end - first) * end, 0.0);
        // So many points at a time that all their lines stay in the cache.
        for part in pieces(0..lines.ncols(), TILE)
            .map(|part| lines.transpose().slice_rows(part).transpose())
        {
            dots(
                part.slice_rows(0..end),
                part.slice_rows(first..end),
                &mut products,
            );
        }
        (first..end)
            .zip(products.chunks(end))
            .for_each(|(i, row)| add_to(scatter.row_mut(i), &row[..=i]));
    }
}

/// Scratch for some points less a centre, as a line for each coordinate.
#[derive(Default)]
pub(crate) struct Gaps {
    pub(crate) lines: Vec<f64>,
    len: usize,
    whitened: Vec<f64>,
    distances: Vec<f64>,
}

impl Gaps {
    pub(crate) fn gather(&mut self, points: MatView<'_, f64>, chosen: &[usize], centre: &[f64]) {
        self.len = chosen.len();
        self.lines.clear();
        for (j, centre) in centre.iter().enumerate() {
            let line = points.row_slice(j).unwrap_or_default();
            if chosen.len() == line.len() {
                self.lines.extend(line.iter().map(|value| value - centre));
            } else {
                self.lines.extend(chosen.iter().map(|&i| line[i] - centre));
            }
        }
    }

    /// Gathers the `chosen` about their sum with these `weights` over `mass`, which it returns.
    pub(crate) fn about_mean(
        &mut self,
        points: MatView<'_, f64>,
        chosen: &[usize],
        weights: &[f64],
        mass: f64,
    ) -> Vec<f64> {
        let mut mean = vec![0.0; points.nrows()];
        self.gather(points, chosen, &mean);
        for (line, mean) in self.lines.chunks_mut(chosen.len().max(1)).zip(&mut mean) {
            *mean = dot(line, weights) / mass;
            line.iter_mut().for_each(|value| *value -= *mean);
        }
        mean
    }

    /// The squared length of each after the lower triangular `whitening`.
    pub(crate) fn distances(&mut self, whitening: &Matrix) -> &[f64] {
        let (d, len) = (whitening.nrows(), self.len);
        self.distances.clear();
        self.distances.resize(len, 0.0);
        for first in (0..if len == 0 { 0 } else { d }).step_by(BAND) {
            let end = d.min(first + BAND);
            let band = whitening
                .view()
                .slice_rows(first..end)
                .transpose()
                .slice_rows(0..end);
            self.whitened.clear();
            self.whitened.resize((end - first) * len, 0.0);
            combine(
                band.transpose(),
                MatView::of_rows(&self.lines[..end * len], len),
                &mut self.whitened,
            );
            vectorized(
                #[inline(always)]
                || {
                    for line in self.whitened.chunks(len) {
                        self.distances
                            .iter_mut()
                            .zip(line)
                            .for_each(|(sum, z)| *sum += z * z);
                    }
                },
            );
        }
        &self.distances
    }
}
