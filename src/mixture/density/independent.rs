//! Components with independent noise in every column: Gaussian, or Student with a level each.

use super::components::{Components, Need};
use crate::compute::kernels::{add_to, dot, vectorized};
use crate::data::FreshTile;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::paper::theory::Student;
use crate::random::Random;

pub(super) struct Independent {
    pub(super) tail: Option<f64>,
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
        let scales = levels
            .iter()
            .map(|level| level * tail.map_or(1.0, |tail| 1.0 - 2.0 / tail));
        Self {
            law: Student::new(tail, dimension),
            scales: scales
                .map(|scale| (scale, 0.5 * dimension as f64 * scale.ln()))
                .collect(),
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
        let lines = logits
            .chunks_mut(tile.samples)
            .zip(tile.scores.chunks(tile.samples));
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

    fn observed_log_densities(
        &self,
        tile: &FreshTile<'_>,
        i: usize,
        filled: &[usize],
        observed: f64,
    ) -> Vec<f64> {
        let mut row = vec![0.0; self.means.ncols()];
        let cells = observed * self.dimension as f64;
        tile.row(i, &mut row);
        let (law, mut gaps) = (Student::new(self.tail, cells.round() as usize), row.clone());
        let log_density = |(mean, (scale, log_volume)): (&[f64], &(f64, f64))| {
            gaps.iter_mut()
                .zip(&row)
                .zip(mean)
                .for_each(|((gap, value), mean)| *gap = value - mean);
            filled.iter().for_each(|&j| gaps[j] = 0.0);
            law.log_density(dot(&gaps, &gaps) / scale) - observed * log_volume
        };
        self.means
            .rows()
            .zip(&self.scales)
            .map(log_density)
            .collect()
    }

    fn log_density(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> f64 {
        self.log_density_at(k, tile.distance(i, k))
    }

    fn draw(&self, k: usize, mean: &[f64], random: &mut Random, row: &mut [f64]) {
        let spread = self
            .tail
            .map_or(1.0, |tail| (tail / random.chi_squared(tail)).sqrt());
        let size = self.scales[k].0.sqrt() * spread;
        row.fill_with(|| size * random.normal());
        add_to(row, mean);
    }
}
