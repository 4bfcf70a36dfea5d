//! Some points less a centre: their scatter, and their Mahalanobis distances.

use crate::compute::kernels::{add_to, combine, dot, dots, scale_lines, vectorized, zip_with};
use crate::compute::{TILE, pieces};
use crate::matrix::{MatView, Matrix};

/// Triangles are taken in bands of so many rows, which skip most of the other half.
const BAND: usize = 12;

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
            self.lines.extend(chosen.iter().map(|&i| line[i] - centre));
        }
    }

    pub(crate) fn gather_all(&mut self, points: MatView<'_, f64>, centre: &[f64]) {
        self.len = points.ncols();
        self.lines.clear();
        for (j, centre) in centre.iter().enumerate() {
            self.lines.extend(points.row(j).iter().map(|x| x - centre));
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
        let roots = Vec::from_iter(weights.iter().map(|weight| weight.sqrt()));
        scale_lines(&mut self.lines, &roots);
        let points = MatView::of_rows(&self.lines, self.len);
        let d = scatter.len().isqrt();
        for band in pieces(0..d, BAND) {
            let mut products = vec![0.0; band.len() * band.end];
            // So many points at a time that all their lines stay in the cache.
            for lines in pieces(0..self.len, TILE).map(|part| points.slice_columns(part)) {
                let own = lines.slice_rows(band.clone());
                dots(lines.slice_rows(0..band.end), own, &mut products);
            }
            for (i, row) in band.clone().zip(products.chunks(band.end)) {
                add_to(&mut scatter[i * d..], &row[..=i]);
            }
        }
    }

    /// The squared length of each after the lower triangular `whitening`.
    pub(crate) fn distances(&mut self, whitening: &Matrix) -> &[f64] {
        let d = whitening.nrows();
        let len = self.len;
        self.distances.clear();
        self.distances.resize(len, 0.0);
        for band in pieces(0..d, BAND).filter(|_| len > 0) {
            self.whitened.clear();
            self.whitened.resize(band.len() * len, 0.0);
            let lines = MatView::of_rows(&self.lines[..band.end * len], len);
            let weights = whitening.view().slice_columns(0..band.end);
            combine(weights.slice_rows(band), lines, &mut self.whitened);
            vectorized!(for line in self.whitened.chunks(len) {
                zip_with(&mut self.distances, line, |sum, z| sum + z * z);
            });
        }
        &self.distances
    }
}
