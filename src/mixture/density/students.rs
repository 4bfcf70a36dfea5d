//! Student components in the space of a few scores. Points have a line for each coordinate.

use super::Need;
use crate::compute::cholesky::log_determinant;
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{
    add_to, combine, combined, dot, dots, inner_products, scale_lines, vectorized,
};
use crate::compute::{TILE, cholesky, pieces};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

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
    pub(crate) fn whitening(&self, k: usize) -> &Matrix {
        &self.whitenings[k % self.whitenings.len()]
    }

    pub(super) fn log_density(&self, k: usize, point: &[f64]) -> f64 {
        let (mut gaps, law) = (Residuals::default(), Student::new(Some(TAIL), point.len()));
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
    fn closeness(&self, points: MatView<'_, f64>) -> Vec<f64> {
        let mut closeness = Vec::with_capacity(self.pulls.nrows() * points.ncols());
        for centre in self.whitened.rows() {
            closeness.resize(closeness.len() + points.ncols(), -0.5 * dot(centre, centre));
        }
        combine(self.pulls.view(), points, &mut closeness);
        closeness
    }

    /// A line for each centre.
    pub(crate) fn squared_distances(&self, points: MatView<'_, f64>) -> Vec<f64> {
        let (mut residuals, all) = (Residuals::default(), Vec::from_iter(0..points.ncols()));
        residuals.gather(points, &all, &vec![0.0; points.nrows()]);
        let (lengths, mut distances) =
            (residuals.distances(&self.whitening), self.closeness(points));
        for line in distances.chunks_mut(all.len()) {
            line.iter_mut()
                .zip(lengths)
                .for_each(|(slot, length)| *slot = (length - 2.0 * *slot).abs());
        }
        distances
    }
}

/// Log densities that skip the components which a cheap bound rules out.
///
/// A point's Mahalanobis distance from centre k is at least that of its shadow on any line. The
/// line taken is Fisher's, from k to the centre that is nearest under the summed whitenings.
pub(crate) struct PrunedDensity {
    pub(super) students: Students,
    law: Student,
    peaks: Vec<f64>,
    pooled: Pooled,
    /// For each k and each nearest centre, the midpoint's shadow and the precision along the line.
    lines: Vec<(f64, f64)>,
    /// A component is skipped if its logit is surely this far below another.
    margin: f64,
}

impl PrunedDensity {
    pub(crate) fn new(students: Students, need: Need) -> Result<Self> {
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
            margin: if need == Need::Labels {
                0.0
            } else {
                NEGLIGIBLE
            },
        })
    }

    /// Adds to each component's line of `logits`, which holds its log weight.
    pub(crate) fn add_log_densities(&self, points: MatView<'_, f64>, logits: &mut [f64]) {
        let (k, n) = (self.peaks.len(), points.ncols());
        if self.students.whitenings.len() == 1 {
            return self.add_at(&self.pooled.squared_distances(points), logits);
        }
        let mut distances = self.pooled.closeness(points);
        let (labels, highest) = nearest(&distances, n);
        for (line, bounds) in distances.chunks_mut(n).zip(self.lines.chunks(k)) {
            for ((slot, &label), highest) in line.iter_mut().zip(&labels).zip(&highest) {
                let (midpoint, precision) = bounds[label];
                *slot = (highest - *slot + midpoint).powi(2) * precision;
            }
        }
        let log_weights = Vec::from_iter(logits.iter().step_by(n).copied());
        self.add_at(&distances, logits);
        let (mut gaps, mut chosen) = (Residuals::default(), Vec::new());
        let mut measure = |c: usize, chosen: &[usize], line: &mut [f64]| {
            gaps.gather(points, chosen, self.students.centres.row(c));
            for (&i, &distance) in chosen
                .iter()
                .zip(gaps.distances(self.students.whitening(c)))
            {
                line[i] = log_weights[c] + self.peaks[c] + self.law.log_density(distance);
            }
        };
        let mut order = Vec::from_iter(0..n);
        order.sort_by_key(|&i| labels[i]);
        for own in order.chunk_by(|&a, &b| labels[a] == labels[b]) {
            measure(labels[own[0]], own, &mut logits[labels[own[0]] * n..]);
        }
        let bars = Vec::from_iter((0..n).map(|i| logits[labels[i] * n + i] - self.margin));
        for (c, line) in logits.chunks_mut(n).enumerate() {
            chosen.clear();
            chosen.extend((0..n).filter(|&i| line[i] > bars[i] && labels[i] != c));
            if !chosen.is_empty() {
                measure(c, &chosen, line);
            }
        }
    }

    fn add_at(&self, distances: &[f64], logits: &mut [f64]) {
        let n = logits.len() / self.peaks.len();
        for ((logits, distances), &peak) in logits
            .chunks_mut(n)
            .zip(distances.chunks(n))
            .zip(&self.peaks)
        {
            self.law.add_log_densities(distances, 1.0, peak, logits);
        }
    }
}

/// For each of `n` points the line of `closeness` with its largest entry, and that entry.
fn nearest(closeness: &[f64], n: usize) -> (Vec<usize>, Vec<f64>) {
    let (mut labels, mut peaks) = (vec![0; n], vec![f64::MIN; n]);
    vectorized!({
        for (c, line) in closeness.chunks(n).enumerate() {
            for ((label, peak), &value) in labels.iter_mut().zip(&mut peaks).zip(line) {
                *label = if value > *peak { c } else { *label };
                *peak = if value > *peak { value } else { *peak };
            }
        }
    });
    (labels, peaks)
}

/// Scratch for some points less a centre, as a line for each coordinate.
#[derive(Default)]
pub(crate) struct Residuals {
    lines: Vec<f64>,
    len: usize,
    whitened: Vec<f64>,
    distances: Vec<f64>,
}

impl Residuals {
    pub(crate) fn gather(&mut self, points: MatView<'_, f64>, chosen: &[usize], centre: &[f64]) {
        self.len = chosen.len();
        self.lines.clear();
        for (j, centre) in centre.iter().enumerate() {
            let line = points.row(j);
            if chosen.len() == line.len() {
                self.lines.extend(line.iter().map(|value| value - centre));
            } else {
                self.lines.extend(chosen.iter().map(|&i| line[i] - centre));
            }
        }
    }

    /// Subtracts their sum with these `weights` over `mass`, and writes it to `mean`.
    pub(crate) fn centre(&mut self, weights: &[f64], mass: f64, mean: &mut [f64]) {
        for (line, mean) in self.lines.chunks_mut(self.len.max(1)).zip(mean) {
            *mean = dot(line, weights) / mass;
            line.iter_mut().for_each(|value| *value -= *mean);
        }
    }

    /// Adds their weighted products to the lower triangle of the d×d `scatter`, and spoils them.
    pub(crate) fn add_scatter(&mut self, weights: &[f64], scatter: &mut [f64]) {
        scale_lines(
            &mut self.lines,
            &Vec::from_iter(weights.iter().map(|weight| weight.sqrt())),
        );
        let points = MatView::of_rows(&self.lines, self.len).transpose();
        let d = scatter.len().isqrt();
        for band in pieces(0..d, BAND) {
            let mut products = vec![0.0; band.len() * band.end];
            // So many points at a time that all their lines stay in the cache.
            for lines in pieces(0..self.len, TILE).map(|part| points.slice_rows(part).transpose()) {
                dots(
                    lines.slice_rows(0..band.end),
                    lines.slice_rows(band.clone()),
                    &mut products,
                );
            }
            for (i, row) in band.clone().zip(products.chunks(band.end)) {
                add_to(&mut scatter[i * d..], &row[..=i]);
            }
        }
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
            vectorized!({
                for line in self.whitened.chunks(len) {
                    self.distances
                        .iter_mut()
                        .zip(line)
                        .for_each(|(sum, z)| *sum += z * z);
                }
            });
        }
        &self.distances
    }
}
