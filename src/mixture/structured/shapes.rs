//! Student components, each with a covariance of its own, in the space of a few scores.

use super::cholesky::log_determinant;
use crate::distributed::wire_struct;

use crate::kernels::{combine, vectorized};
use crate::matrix::{MatView, Matrix};
use crate::theory::Student;

/// The degrees of freedom of a component. Its tails are heavy enough that a few stray rows do not
/// pull it out of shape.
pub(crate) const TAIL: f64 = 8.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Shapes {
    /// K×d.
    pub(crate) centres: Matrix,
    /// For each component the lower triangular d×d matrix that makes its scale matrix I.
    pub(crate) whitenings: Vec<Matrix>,
}

wire_struct!(Shapes: centres, whitenings);

impl Shapes {
    /// Adds each component's log density to its line of `logits`. `points` has a line for each
    /// coordinate.
    pub(crate) fn add_log_densities(&self, points: &Matrix, logits: &mut [f64]) {
        let (law, mut gaps) = (Student::new(Some(TAIL), points.nrows()), Gaps::default());
        let all = Vec::from_iter(0..points.ncols());
        for (k, line) in logits.chunks_mut(all.len().max(1)).enumerate() {
            let whitening = &self.whitenings[k];
            let peak = log_determinant(whitening);
            gaps.gather(points, &all, self.centres.row(k));
            for (logit, &distance) in line.iter_mut().zip(gaps.distances(whitening)) {
                *logit += peak + law.log_density(distance);
            }
        }
    }
}

/// Scratch for some points less a centre, as a line for each coordinate.
#[derive(Default)]
pub(super) struct Gaps {
    pub(super) lines: Vec<f64>,
    len: usize,
    whitened: Vec<f64>,
    distances: Vec<f64>,
}

impl Gaps {
    pub(super) fn gather(&mut self, points: &Matrix, chosen: &[usize], centre: &[f64]) {
        self.len = chosen.len();
        self.lines.clear();
        for (line, centre) in points.rows().zip(centre) {
            if chosen.len() == line.len() {
                self.lines.extend(line.iter().map(|value| value - centre));
            } else {
                self.lines.extend(chosen.iter().map(|&i| line[i] - centre));
            }
        }
    }

    /// The squared length of each after the lower triangular `whitening`.
    pub(super) fn distances(&mut self, whitening: &Matrix) -> &[f64] {
        // Bands of rows skip most of the zeros above the diagonal.
        const BAND: usize = 12;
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
