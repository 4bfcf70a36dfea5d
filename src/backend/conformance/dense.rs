//! The judge's own arithmetic: plain loops in `f64`, shared with no backend.

use crate::matrix::{Matrix, Scalar};

/// A small matrix, stored row by row.
#[derive(Clone)]
pub(super) struct Dense {
    pub(super) nrows: usize,
    pub(super) ncols: usize,
    values: Vec<f64>,
}

impl Dense {
    pub(super) fn from_fn(nrows: usize, ncols: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(nrows * ncols);
        for i in 0..nrows {
            values.extend((0..ncols).map(|j| entry(i, j)));
        }
        Self {
            nrows,
            ncols,
            values,
        }
    }

    pub(super) fn of<T: Scalar>(m: &Matrix<T>) -> Self {
        Self::from_fn(m.nrows(), m.ncols(), |i, j| m[(i, j)].to_f64())
    }

    pub(super) fn constant(nrows: usize, ncols: usize, value: f64) -> Self {
        Self::from_fn(nrows, ncols, |_, _| value)
    }

    pub(super) fn identity(nrows: usize, ncols: usize) -> Self {
        Self::from_fn(nrows, ncols, |i, j| f64::from(i == j))
    }

    /// Entries in −1..1 with no pattern, fixed by the shape and `stream`. They are exact in `f32`.
    pub(super) fn noise(nrows: usize, ncols: usize, stream: u64) -> Self {
        // 2⁶⁴ over the golden ratio, which spreads neighbouring integers far apart.
        let mix = |x: u64| (x ^ (x >> 29)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        Self::from_fn(nrows, ncols, |i, j| {
            let bits = mix(mix(mix(stream + 1) ^ (i * ncols + j) as u64));
            (mix(bits) >> 40) as f64 / f64::from(1 << 23) - 1.0
        })
    }

    /// Orthonormal rows with no pattern, for `nrows <= ncols`.
    pub(super) fn orthonormal(nrows: usize, ncols: usize, stream: u64) -> Self {
        let mut m = Self::noise(nrows, ncols, stream);
        for i in 0..nrows {
            let (done, rest) = m.values.split_at_mut(i * ncols);
            let row = &mut rest[..ncols];
            // The second pass removes what rounding left of the first.
            for earlier in done.chunks(ncols).chain(done.chunks(ncols)) {
                let overlap = dot(row, earlier);
                row.iter_mut()
                    .zip(earlier)
                    .for_each(|(v, e)| *v -= overlap * e);
            }
            let length = dot(row, row).sqrt();
            row.iter_mut().for_each(|v| *v /= length);
        }
        m
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        (self.nrows, self.ncols)
    }

    pub(super) fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.ncols..][..self.ncols]
    }

    pub(super) fn at(&self, i: usize, j: usize) -> f64 {
        self.row(i)[j]
    }

    pub(super) fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(self.nrows, self.ncols, |i, j| f(self.at(i, j)))
    }

    pub(super) fn scaled(&self, factor: f64) -> Self {
        self.map(|v| v * factor)
    }

    pub(super) fn scaled_rows(&self, factors: &[f64]) -> Self {
        Self::from_fn(self.nrows, self.ncols, |i, j| factors[i] * self.at(i, j))
    }

    pub(super) fn transpose(&self) -> Self {
        Self::from_fn(self.ncols, self.nrows, |i, j| self.at(j, i))
    }

    /// The symmetric matrix with this one's upper triangle.
    pub(super) fn mirrored(&self) -> Self {
        Self::from_fn(self.nrows, self.ncols, |i, j| self.at(i.min(j), i.max(j)))
    }

    pub(super) fn times(&self, right: &Self) -> Self {
        let mut product = Self::constant(self.nrows, right.ncols, 0.0);
        for (i, sums) in product.values.chunks_mut(right.ncols.max(1)).enumerate() {
            // Skipping zeros keeps the many diagonal cases quick.
            for (k, &left) in self.row(i).iter().enumerate().filter(|(_, v)| **v != 0.0) {
                sums.iter_mut()
                    .zip(right.row(k))
                    .for_each(|(sum, r)| *sum += left * r);
            }
        }
        product
    }

    /// The Frobenius norm.
    pub(super) fn norm(&self) -> f64 {
        dot(&self.values, &self.values).sqrt()
    }

    /// The Frobenius norm of the difference from a matrix of the same shape.
    pub(super) fn distance(&self, other: &Self) -> f64 {
        let differences = self.values.iter().zip(&other.values).map(|(a, b)| a - b);
        differences.map(|d| d * d).sum::<f64>().sqrt()
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
