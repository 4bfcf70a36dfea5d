//! Eigenvalues of a tridiagonal matrix by bisection, and their vectors by inverse iteration.

use super::vectors::{LANES, Lanes, dot, subtract};
use crate::compute::kernels::{norm, scale, vectorized};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::{Purpose, Random};

/// Halvings that take an interval well below the rounding of the largest eigenvalue.
const HALVINGS: usize = 64;
/// Stands in for a pivot of 0 in a count. No square of an entry overflows when divided by it.
const TINY: f64 = 1e-200;
/// One solve nearly always converges. The others make up for an unlucky start.
const SOLVES: usize = 3;
/// Eigenvalues this close, as a share of the norm, could draw two starts to the same vector.
const TIED: f64 = 1e-9;

pub(super) struct Tridiagonal {
    diagonal: Vec<f64>,
    /// Entry (i, i + 1), and a last 0.
    beside: Vec<f64>,
    /// Gershgorin's bounds on the eigenvalues.
    lowest: f64,
    highest: f64,
}

/// One step of elimination: a row of U, and what it did to the row below.
#[derive(Clone, Copy)]
struct Step {
    inverse_pivot: f64,
    upper: [f64; 2],
    swapped: bool,
    multiplier: f64,
}

impl Tridiagonal {
    pub(super) fn new(diagonal: Vec<f64>, beside: Vec<f64>) -> Self {
        let mut lowest = f64::INFINITY;
        let mut highest = f64::NEG_INFINITY;
        let mut before = 0.0;
        for (centre, after) in diagonal.iter().zip(&beside) {
            let radius = before + after.abs();
            (lowest, highest) = (lowest.min(centre - radius), highest.max(centre + radius));
            before = after.abs();
        }
        Self {
            diagonal,
            beside,
            lowest,
            highest,
        }
    }

    /// From 1 to 3 times the size of the largest eigenvalue; 1 for the zero matrix.
    pub(super) fn norm(&self) -> f64 {
        let bound = self.highest.max(-self.lowest);
        if bound > 0.0 { bound } else { 1.0 }
    }

    /// The `k` largest eigenvalues, in descending order.
    pub(super) fn top_values(&self, k: usize) -> Vec<f64> {
        let mut values = Vec::new();
        vectorized!({
            for first in (0..k).step_by(LANES) {
                let mut low = [self.lowest; LANES];
                let mut high = [self.highest; LANES];
                for _ in 0..HALVINGS {
                    let middle: Lanes = std::array::from_fn(|i| 0.5 * (low[i] + high[i]));
                    for (i, above) in self.count_above(&middle).into_iter().enumerate() {
                        let rises = above > (first + i) as f64;
                        (if rises { &mut low } else { &mut high })[i] = middle[i];
                    }
                }
                values.extend(high);
            }
        });
        values.truncate(k);
        values
    }

    /// The number of eigenvalues above each shift, which is that of positive pivots.
    #[inline(always)]
    fn count_above(&self, shifts: &Lanes) -> Lanes {
        let mut counts = [0.0; LANES];
        let mut pivots = [1.0; LANES];
        let mut square = 0.0;
        for (centre, after) in self.diagonal.iter().zip(&self.beside) {
            for i in 0..LANES {
                let pivot: f64 = (centre - shifts[i]) - square / pivots[i];
                pivots[i] = if pivot.abs() < TINY { -TINY } else { pivot };
                counts[i] += if pivots[i] > 0.0 { 1.0 } else { 0.0 };
            }
            square = after * after;
        }
        counts
    }

    /// Unit eigenvectors, one a row, for the descending `values`. The caller must check them.
    pub(super) fn vectors(&self, values: &[f64]) -> Result<Matrix> {
        let side = self.diagonal.len();
        let size = self.norm();
        // Vectors are orthogonal by themselves to the rounding over their gap.
        let near = 8.0 / side as f64;
        let mut vectors = Matrix::zeros(values.len(), side)?;
        let mut random = Random::new(0, Purpose::Lanczos);
        let mut shift = f64::INFINITY;
        for (i, &value) in values.iter().enumerate() {
            // Shifts inside a tie would all favour one of its vectors, so they step away from it.
            shift = value.min(shift - f64::EPSILON * size);
            let steps = self.eliminate(shift);
            let (found, rest) = vectors.as_mut_slice().split_at_mut(i * side);
            let within = |gap: f64| {
                &found[side * values[..i].partition_point(|&other| other - value > gap * size)..]
            };
            let x = &mut rest[..side];
            x.fill_with(|| random.uniform() - 0.5);
            for _ in 0..SOLVES {
                solve(&steps, x);
                orthonormalize(x, within(TIED));
            }
            orthonormalize(x, within(near));
        }
        Ok(vectors)
    }

    /// Gaussian elimination with row swaps on the matrix less `shift`.
    fn eliminate(&self, shift: f64) -> Vec<Step> {
        let floor = 0.25 * f64::EPSILON * self.norm();
        let mut row = [self.diagonal[0] - shift, self.beside[0], 0.0];
        let step = |i: usize| {
            let below = match self.diagonal.get(i + 1) {
                Some(centre) => [self.beside[i], centre - shift, self.beside[i + 1]],
                None => [0.0; 3],
            };
            let swapped = below[0].abs() > row[0].abs().max(floor);
            let (upper, lower) = if swapped { (below, row) } else { (row, below) };
            let inverse_pivot = upper[0].abs().max(floor).copysign(upper[0]).recip();
            let multiplier = lower[0] * inverse_pivot;
            row = [
                lower[1] - multiplier * upper[1],
                lower[2] - multiplier * upper[2],
                0.0,
            ];
            Step {
                inverse_pivot,
                upper: [upper[1], upper[2]],
                swapped,
                multiplier,
            }
        };
        (0..self.diagonal.len()).map(step).collect()
    }
}

fn solve(steps: &[Step], x: &mut [f64]) {
    let mut carried = x[0];
    for (i, step) in steps.iter().enumerate() {
        let below = x.get(i + 1).copied().unwrap_or(0.0);
        let (upper, lower) = if step.swapped {
            (below, carried)
        } else {
            (carried, below)
        };
        x[i] = upper;
        carried = lower - step.multiplier * upper;
    }
    let mut later = [0.0; 2];
    for (x, step) in x.iter_mut().zip(steps).rev() {
        *x = (*x - step.upper[1] * later[1] - step.upper[0] * later[0]) * step.inverse_pivot;
        later = [*x, later[0]];
    }
}

/// Makes `x` a unit vector orthogonal to `others`, which are laid end to end.
fn orthonormalize(x: &mut [f64], others: &[f64]) {
    vectorized!({
        for other in others.chunks(x.len()) {
            subtract(x, dot(x, other), other);
        }
    });
    scale(x, norm(x).recip());
}
