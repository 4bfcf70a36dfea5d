//! Mixtures whose noise is not spherical, for the tests and the accuracy benchmark.

use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Matrix, SphericalGmm};

/// One draw, with its true labels.
pub struct Draw {
    pub x: Matrix,
    pub labels: Vec<usize>,
    pub k: usize,
    standardize: bool,
}

impl Draw {
    /// The default fit, with the true K or with K from the data.
    pub fn gmm(&self, is_k_given: bool) -> SphericalGmm {
        let gmm = if is_k_given {
            SphericalGmm::new(self.k)
        } else {
            SphericalGmm::auto()
        };
        gmm.standardize(self.standardize)
    }

    /// The adjusted Rand index of `labels` against the true ones.
    pub fn score(&self, labels: &[usize]) -> f64 {
        let pairs = |key: &dyn Fn(usize) -> (usize, usize)| {
            let mut counts = std::collections::HashMap::new();
            (0..labels.len()).for_each(|i| *counts.entry(key(i)).or_insert(0.0) += 1.0);
            counts.values().map(|n: &f64| n * (n - 1.0)).sum::<f64>()
        };
        let (both, all) = (pairs(&|i| (labels[i], self.labels[i])), pairs(&|_| (0, 0)));
        let (found, truth) = (pairs(&|i| (labels[i], 0)), pairs(&|i| (self.labels[i], 0)));
        let (by_chance, most) = (found * truth / all, 0.5 * (found + truth));
        if most > by_chance {
            (both - by_chance) / (most - by_chance)
        } else {
            1.0
        }
    }

    fn standardized(self) -> Self {
        Self {
            standardize: true,
            ..self
        }
    }
}

/// The parts of a mixture: orthogonal means of squared length `snr`, and noise of variance 1.
struct Parts {
    means: Matrix,
    labels: Vec<usize>,
    noise: Matrix,
    seed: u64,
}

impl Parts {
    fn new(rows: usize, columns: usize, weights: &[f64], snr: f64, seed: u64) -> Self {
        let sample = Simulator::new(weights, columns)
            .seed(seed)
            .sample(rows)
            .unwrap();
        let mean = |k, j| snr.sqrt() * sample.means()[(k, j)];
        Self {
            means: Matrix::from_fn(weights.len(), columns, mean).unwrap(),
            labels: sample.labels().to_vec(),
            noise: normals(rows, columns, seed, 1),
            seed,
        }
    }

    fn three(snr: f64, seed: u64) -> Self {
        Self::new(1000, 800, &THREE, snr, seed)
    }

    /// The means plus what `noise` makes of each entry's row, column and plain noise.
    fn with(&self, noise: impl Fn(usize, usize, f64) -> f64) -> Draw {
        let entry = |i: usize, j| self.means[(self.labels[i], j)] + noise(i, j, self.noise[(i, j)]);
        Draw {
            x: Matrix::from_fn(self.noise.nrows(), self.noise.ncols(), entry).unwrap(),
            labels: self.labels.clone(),
            k: self.means.nrows(),
            standardize: false,
        }
    }

    /// With a random direction of each of these `variances`, along which all rows vary.
    fn with_factors(&self, variances: &[f64]) -> Draw {
        let (n, p, count) = (self.noise.nrows(), self.noise.ncols(), variances.len());
        let (scores, loadings) = (
            normals(n, count.max(1), self.seed, 2),
            normals(count.max(1), p, self.seed, 3),
        );
        let factor =
            |i, j, f: usize| scores[(i, f)] * loadings[(f, j)] * (variances[f] / p as f64).sqrt();
        self.with(|i, j, z| z + (0..count).map(|f| factor(i, j, f)).sum::<f64>())
    }

    /// With rows whose standard deviations differ by 10%.
    fn with_unequal_rows(&self) -> Draw {
        let logs = normals(self.noise.nrows(), 1, self.seed, 2);
        self.with(|i, _, z| z * (0.1 * logs[(i, 0)]).exp())
    }

    /// With as many rows for each component, in turn.
    fn in_turn(means: Matrix, rows: usize, seed: u64) -> Self {
        Self {
            labels: (0..rows).map(|i| i % means.nrows()).collect(),
            noise: normals(rows, means.ncols(), seed, 1),
            means,
            seed,
        }
    }
}

const THREE: [f64; 3] = [0.5, 0.3, 0.2];

fn normals(rows: usize, columns: usize, seed: u64, stream: u64) -> Matrix {
    let noise = Simulator::with_means(&[1.0], Matrix::zeros(1, columns).unwrap());
    noise
        .seed(seed + (stream << 32))
        .sample(rows)
        .unwrap()
        .into_data()
}

/// Groups of these `sizes`, dealt out evenly, with their means this `distance` apart, under shared
/// factors of these `variances`.
pub fn groups(
    sizes: &[usize],
    columns: usize,
    distance: f64,
    variances: &[f64],
    seed: u64,
) -> Draw {
    let places =
        |(k, &size): (usize, &usize)| (0..size).map(move |i| ((i as f64 + 0.5) / size as f64, k));
    let mut rows = Vec::from_iter(sizes.iter().enumerate().flat_map(places));
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let parts = Parts::new(
        rows.len(),
        columns,
        &vec![1.0; sizes.len()],
        0.5 * distance * distance,
        seed,
    );
    let labels = rows.into_iter().map(|(_, k)| k).collect();
    Parts { labels, ..parts }.with_factors(variances)
}

pub fn spherical(seed: u64) -> Draw {
    Parts::three(12.0, seed).with(|_, _, z| z)
}

pub fn component_variances(seed: u64) -> Draw {
    let parts = Parts::three(12.0, seed);
    parts.with(|i, _, z| z * [0.85, 1.0, 1.3][parts.labels[i]])
}

pub fn column_variances(seed: u64) -> Draw {
    let logs = normals(1, 800, seed, 2);
    Parts::three(12.0, seed).with(|_, j, z| z * (0.6 * logs[(0, j)]).exp())
}

pub fn one_large_column(seed: u64) -> Draw {
    let mut draw = Parts::new(300, 200, &THREE, 25.0, seed).with(|_, _, z| z);
    (0..300).for_each(|i| draw.x[(i, 0)] *= 100.0);
    draw
}

/// With 4 degrees of freedom.
pub fn student_rows(seed: u64) -> Draw {
    let mean_square = |row: &[f64]| row.iter().map(|z| z * z).sum::<f64>() / 4.0;
    let precisions = Vec::from_iter(normals(1000, 4, seed, 2).rows().map(mean_square));
    Parts::three(16.0, seed).with(|i, _, z| z / precisions[i].sqrt())
}

pub fn five_outliers(seed: u64) -> Draw {
    Parts::three(16.0, seed).with(|i, _, z| if i < 5 { 8.0 * z } else { z })
}

pub fn slightly_unequal_rows(seed: u64) -> Draw {
    Parts::new(60, 3000, &[0.5, 0.5], 225.0, seed).with_unequal_rows()
}

pub fn unequal_rows_of_pure_noise(seed: u64) -> Draw {
    Parts::new(60, 3000, &[1.0], 0.0, seed).with_unequal_rows()
}

pub fn shared_factors(seed: u64) -> Draw {
    Parts::three(20.0, seed).with_factors(&[60.0, 30.0, 15.0, 8.0])
}

pub fn ten_with_shared_factors(seed: u64) -> Draw {
    Parts::new(1500, 600, &[0.1; 10], 40.0, seed).with_factors(&[24.0, 24.0])
}

/// Neighbouring columns have a correlation of 0.6.
pub fn correlated_neighbours(seed: u64) -> Draw {
    let mut parts = Parts::three(12.0, seed);
    for (i, j) in (0..1000).flat_map(|i| (1..800).map(move |j| (i, j))) {
        parts.noise[(i, j)] = 0.6 * parts.noise[(i, j - 1)] + 0.8 * parts.noise[(i, j)];
    }
    parts.with(|_, _, z| z)
}

pub fn one_stretched_gaussian(seed: u64) -> Draw {
    let shared = normals(400, 1, seed, 2);
    Parts::new(400, 5, &[1.0], 0.0, seed).with(|i, _, z| z + 1.8f64.sqrt() * shared[(i, 0)])
}

pub fn every_row_twice(seed: u64) -> Draw {
    let once = Parts::new(300, 200, &THREE, 25.0, seed).with(|_, _, z| z);
    Draw {
        x: Matrix::from_fn(600, 200, |i, j| once.x[(i % 300, j)]).unwrap(),
        labels: once.labels.repeat(2),
        ..once
    }
}

/// Standardized, and one column holds all the signal.
pub fn two_columns(seed: u64) -> Draw {
    let means = Matrix::from_row_major(vec![0.0, 0.0, 10.0, 0.0], 2, 2).unwrap();
    Parts::in_turn(means, 400, seed)
        .with(|_, _, z| z)
        .standardized()
}

/// Standardized.
pub fn four_triplicates(seed: u64) -> Draw {
    let unit = normals(4, 2000, seed, 2);
    let means = Matrix::from_fn(4, 2000, |k, j| 0.67 * unit[(k, j)]).unwrap();
    Parts::in_turn(means, 12, seed)
        .with(|_, _, z| z)
        .standardized()
}

/// A name, and the draw for a seed.
pub type NoiseCase = (&'static str, fn(u64) -> Draw);

pub const ALL: [NoiseCase; 15] = [
    ("spherical", spherical),
    ("a variance for each component", component_variances),
    ("a variance for each column", column_variances),
    ("one column in other units", one_large_column),
    ("Student rows", student_rows),
    ("five outliers", five_outliers),
    ("slightly unequal rows", slightly_unequal_rows),
    ("the same, with no groups", unequal_rows_of_pure_noise),
    ("four shared factors", shared_factors),
    ("ten groups, two shared factors", ten_with_shared_factors),
    ("correlated neighbours", correlated_neighbours),
    ("one stretched Gaussian", one_stretched_gaussian),
    ("every row twice", every_row_twice),
    ("two columns, standardized", two_columns),
    ("four triplicates, standardized", four_triplicates),
];
