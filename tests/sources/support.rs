use std::collections::BTreeMap;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Poisson, StandardNormal};
use rmtwhiten::{CsrMatrix, Element, Matrix, Scalar, Warning};

#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "one backend serves here")]
mod common;
pub use common::assert_close;

pub struct Draws(Xoshiro256PlusPlus);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    pub fn normal(&mut self) -> f64 {
        StandardNormal.sample(&mut self.0)
    }
}

/// Row `i` is of group `i % 3`.
pub fn truth(rows: usize) -> Vec<usize> {
    (0..rows).map(|i| i % 3).collect()
}

/// Three groups whose means are about `distance` apart, in noise of variance 1.
pub fn groups(rows: usize, columns: usize, distance: f64, seed: u64) -> Matrix {
    let (mut draws, size) = (Draws::new(seed), distance / (2.0 * columns as f64).sqrt());
    let means = Matrix::from_fn(3, columns, |_, _| size * draws.normal()).unwrap();
    Matrix::from_fn(rows, columns, |i, j| means[(i % 3, j)] + draws.normal()).unwrap()
}

/// Counts of three groups, each with a tenth of the columns at 8 times the `rate`. The log of a row's
/// depth has the deviation `spread`.
pub fn counts(rows: usize, columns: usize, rate: f64, spread: f64, seed: u64) -> Matrix {
    let mut draws = Draws::new(seed);
    let depths = Vec::from_iter((0..rows).map(|_| rate * (spread * draws.normal()).exp()));
    let entry = |i: usize, j: usize| {
        let mean = depths[i] * if j % 10 == i % 3 { 8.0 } else { 1.0 };
        Poisson::new(mean).unwrap().sample(&mut draws.0)
    };
    Matrix::from_fn(rows, columns, entry).unwrap()
}

pub fn map<T: Scalar>(x: &Matrix, mut entry: impl FnMut(f64, usize, usize) -> T) -> Matrix<T> {
    Matrix::from_fn(x.nrows(), x.ncols(), |i, j| entry(x[(i, j)], i, j)).unwrap()
}

/// The cells of `x` that are not 0.
pub fn cells(x: &Matrix) -> impl DoubleEndedIterator<Item = (usize, usize, f64)> + Clone {
    let all = x.as_slice().iter().enumerate();
    all.filter(|(_, value)| **value != 0.0)
        .map(|(at, &value)| (at / x.ncols(), at % x.ncols(), value))
}

pub fn sparse<T: Element>(x: &Matrix, convert: fn(f64) -> T) -> CsrMatrix<T> {
    let entries = cells(x).map(|(i, j, value)| (i, j, convert(value)));
    CsrMatrix::from_triplets(x.nrows(), x.ncols(), entries).unwrap()
}

pub fn kinds(warnings: &[Warning]) -> Vec<&'static str> {
    warnings.iter().map(Warning::kind).collect()
}

pub fn adjusted_rand_index(a: &[usize], b: &[usize]) -> f64 {
    assert_eq!(a.len(), b.len());
    let pairs = |key: &dyn Fn(usize) -> (usize, usize)| {
        let mut sizes = BTreeMap::new();
        (0..a.len()).for_each(|i| *sizes.entry(key(i)).or_insert(0.0) += 1.0);
        sizes.values().map(|size| size * (size - 1.0)).sum::<f64>()
    };
    let (both, of_a, of_b) = (
        pairs(&|i| (a[i], b[i])),
        pairs(&|i| (a[i], 0)),
        pairs(&|i| (0, b[i])),
    );
    let chance = of_a * of_b / pairs(&|_| (0, 0));
    (both - chance) / (0.5 * (of_a + of_b) - chance)
}
