//! Components with independent noise in every column: Gaussian, or Student with a level each.

use super::components::{Components, FilledRow, Need};
use crate::compute::kernels::{add_to, dot, vectorized};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::paper::theory::Student;
use crate::random::Random;
use crate::working::FreshTile;

pub(super) struct Independent {
    tail: Option<f64>,
    law: Student,
    dimension: usize,
    /// For each component the square of the law's scale, and the log of the volume that it gives.
    scales: Vec<(f64, f64)>,
    means: Matrix,
    /// Their squared lengths.
    squares: Vec<f64>,
}

impl Independent {
    /// Each component's rows have its `level` as their mean variance, in `dimension` directions.
    pub(super) fn new(means: &Matrix, levels: &[f64], tail: Option<f64>, dimension: usize) -> Self {
        let scale = |level: &f64| {
            let scale = level * tail.map_or(1.0, |tail| 1.0 - 2.0 / tail);
            (scale, 0.5 * dimension as f64 * scale.ln())
        };
        Self {
            law: Student::new(tail, dimension),
            scales: levels.iter().map(scale).collect(),
            means: means.clone(),
            dimension,
            squares: means.rows().map(|mean| dot(mean, mean)).collect(),
            tail,
        }
    }

    /// In component `k`, at a squared `distance` from its mean.
    #[inline(always)]
    pub(super) fn log_density_at(&self, k: usize, distance: f64) -> f64 {
        let (scale, log_volume) = self.scales[k];
        self.law.log_density(distance.max(0.0) / scale) - log_volume
    }
}

impl Components for Independent {
    fn directions(&self, means: &Matrix, _: Need) -> Result<(Matrix, bool)> {
        Ok((means.clone(), self.tail.is_some()))
    }

    fn add_log_densities(&self, tile: &FreshTile<'_>, logits: &mut [f64]) {
        let n = tile.samples;
        let lines = logits.chunks_mut(n).zip(tile.scores.chunks(n));
        vectorized!({
            for (k, ((logits, scores), square)) in lines.zip(&self.squares).enumerate() {
                let terms = logits.iter_mut().zip(scores);
                if self.tail.is_none() {
                    terms.for_each(|(logit, score)| *logit += score - 0.5 * square);
                    continue;
                }
                for ((logit, score), length) in terms.zip(tile.lengths) {
                    *logit += self.log_density_at(k, length - 2.0 * score + square);
                }
            }
        });
    }

    fn observed_log_densities(&self, tile: &FreshTile<'_>, filled: &FilledRow) -> Vec<f64> {
        let mut row = vec![0.0; self.means.ncols()];
        tile.row(filled.i, &mut row);
        let cells = filled.observed * self.dimension as f64;
        let law = Student::new(self.tail, cells.round() as usize);
        let log_density = |k: usize| {
            let mut gaps = Vec::from_iter(row.iter().zip(self.means.row(k)).map(|(y, m)| y - m));
            filled.columns.iter().for_each(|&j| gaps[j] = 0.0);
            let (scale, log_volume) = self.scales[k];
            law.log_density(dot(&gaps, &gaps) / scale) - filled.observed * log_volume
        };
        (0..self.scales.len()).map(log_density).collect()
    }

    fn log_density(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> f64 {
        self.log_density_at(k, tile.distance(i, k))
    }

    fn draw(&self, k: usize, mean: &[f64], random: &mut Random, row: &mut [f64]) {
        let spread = |tail: f64| (tail / random.chi_squared(tail)).sqrt();
        let size = self.scales[k].0.sqrt() * self.tail.map_or(1.0, spread);
        row.fill_with(|| size * random.normal());
        add_to(row, mean);
    }
}
