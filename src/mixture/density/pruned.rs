//! The log densities of many Student components at once. Points have a line for each coordinate.

use super::components::Need;
use super::residuals::Residuals;
use super::students::{Students, TAIL};
use crate::compute::cholesky::{self, log_determinant};
use crate::compute::kernels::{
    add_to, column_peaks, combine, combined, dot, inner_products, padded, zip_with,
};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::paper::theory::Student;

/// Logits this far below the largest add under 1e-9 to the probabilities, even 512 of them.
const NEGLIGIBLE: f64 = 27.0;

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
        let mut residuals = Residuals::default();
        residuals.gather_all(points, &vec![0.0; points.nrows()]);
        let lengths = residuals.distances(&self.whitening);
        let mut distances = self.closeness(points);
        for line in distances.chunks_mut(lengths.len()) {
            zip_with(line, lengths, |near, length| (length - 2.0 * near).abs());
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
    /// Logits this far below the largest need not be exact.
    margin: f64,
}

impl PrunedDensity {
    pub(crate) fn new(students: Students, need: Need, temperature: f64) -> Result<Self> {
        let (k, d) = (students.centres.nrows(), students.centres.ncols());
        let mut whitening = Matrix::zeros(d, d)?;
        for own in &students.whitenings {
            add_to(whitening.as_mut_slice(), own.as_slice());
        }
        let pooled = Pooled::new(&students.centres, whitening)?;
        let mut lines = Vec::new();
        for c in (0..k).filter(|_| students.whitenings.len() > 1) {
            let from_own = |of: &Matrix| Matrix::from_fn(k, d, |i, j| of[(i, j)] - of[(c, j)]);
            let gaps = from_own(&pooled.whitened)?;
            let mut pulls = from_own(&pooled.pulls)?;
            for (gap, pull) in gaps.rows().zip(pulls.rows_mut()) {
                cholesky::solve_transposed(students.whitening(c), pull);
                let variance = dot(pull, pull).max(f64::MIN_POSITIVE);
                lines.push((0.5 * dot(gap, gap), variance.recip()));
            }
        }
        let peaks = (0..k).map(|c| log_determinant(students.whitening(c)));
        Ok(Self {
            law: Student::new(Some(TAIL), d),
            peaks: peaks.collect(),
            students,
            pooled,
            lines,
            margin: NEGLIGIBLE * temperature * f64::from(need != Need::Labels),
        })
    }

    /// Adds to each component's line of `logits`, which holds its log weight.
    pub(crate) fn add_log_densities(&self, points: MatView<'_, f64>, logits: &mut [f64]) {
        let k = self.peaks.len();
        let n = points.ncols();
        if self.students.whitenings.len() == 1 {
            return self.add_at(&self.pooled.squared_distances(points), logits);
        }
        let mut distances = self.pooled.closeness(points);
        let (labels, highest) = column_peaks(&distances, n);
        for (line, bounds) in distances.chunks_mut(n).zip(self.lines.chunks(k)) {
            for ((slot, &label), highest) in line.iter_mut().zip(&labels).zip(&highest) {
                let (midpoint, precision) = bounds[label];
                *slot = (highest - *slot + midpoint).powi(2) * precision;
            }
        }
        let log_weights = Vec::from_iter(logits.iter().step_by(n).copied());
        self.add_at(&distances, logits);
        let mut gaps = Residuals::default();
        let mut chosen = Vec::new();
        let mut whole = Vec::new();
        let mut measure = |c: usize, chosen: &[usize], line: &mut [f64]| {
            // Repeats fill the last vector, since the kernels are slow on a partial one.
            whole.clear();
            whole.extend(chosen.iter().cycle().take(padded::<f64>(chosen.len())));
            gaps.gather(points, &whole, self.students.centres.row(c));
            let distances = gaps.distances(self.students.whitening(c));
            for (&i, &distance) in chosen.iter().zip(distances) {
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
        let lines = logits.chunks_mut(n).zip(distances.chunks(n));
        for ((logits, distances), &peak) in lines.zip(&self.peaks) {
            self.law.add_log_densities(distances, 1.0, peak, logits);
        }
    }
}
