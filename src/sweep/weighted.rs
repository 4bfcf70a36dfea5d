//! Passes that square the entries of rows which have factors of their own.

use std::ops::Range;

use super::{Profile, Source, Workers, pieces};
use crate::error::Result;
use crate::kernels::{dot, vectorized};
use crate::matrix::Matrix;

impl Profile {
    /// The variance that each row's factor divides out; empty if they have none.
    pub(crate) fn row_levels(&self) -> Vec<f64> {
        self.row_factors
            .iter()
            .flatten()
            .map(|f| (f * f).recip())
            .collect()
    }

    /// Gives the rows these `factors`, and centres the columns on the mean weighted by their
    /// squares. Returns how far the centre moved, squared, as a share of the new trace.
    pub(crate) fn reweigh(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
        factors: Vec<f64>,
    ) -> Result<f64> {
        let (p, columns) = (source.ncols(), &self.columns);
        let add = |rows: Range<usize>, sums: &mut [f64]| {
            let (first, rest) = sums.split_at_mut(p);
            let (second, mass) = rest.split_at_mut(p);
            let (mut buffer, mut weights, mut weighted) = (Vec::new(), Vec::new(), Vec::new());
            for rows in pieces(rows, source.panel_rows(size_of::<f64>())) {
                weights.clear();
                weights.extend(factors[rows.clone()].iter().map(|f| f * f));
                mass[0] += weights.iter().sum::<f64>();
                source.pack(columns, rows, 0..p, &mut buffer)?;
                if !source.is_column_major() {
                    add_rows(&buffer, &weights, first, second);
                    continue;
                }
                for (j, column) in buffer.chunks(weights.len()).enumerate() {
                    weighted.clear();
                    weighted.extend(column.iter().zip(&weights).map(|(y, w)| y * w));
                    first[j] += dot(column, &weights);
                    second[j] += dot(column, &weighted);
                }
            }
            Ok(())
        };
        let sums = workers.sum(source.nrows(), 4 * p, 2 * p + 1, &add)?;
        let (mass, degrees, mut moved) = (sums[2 * p], self.degrees as f64, 0.0);
        for j in (0..p).filter(|&j| self.columns.factors[j] != 0.0) {
            let (shift, squares) = (sums[j] / mass, sums[p + j]);
            self.columns.offsets[j] += shift / self.columns.factors[j];
            // A large shift cancels the squares down to their rounding.
            self.variances[j] = (squares - shift * sums[j]).max(f64::EPSILON * squares) / degrees;
            moved += shift * sums[j] / degrees;
        }
        self.row_factors = Some(factors);
        Ok(moved / self.trace())
    }

    /// For each of this rank's rows, its squared distance to the one of `points` that `labels`
    /// names, and the same with each column's term times its weight: n×2. Row factors play no part.
    pub(crate) fn distances(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
        points: &Matrix,
        labels: &[usize],
        weights: &[f64],
    ) -> Result<Matrix> {
        let (n, p) = (source.nrows(), source.ncols());
        let mut distances = Matrix::zeros(n, 2)?;
        workers.local_sum(n, 4 * p, distances.as_mut_slice(), 0, &|chunk, state, _| {
            let (mut buffer, mut gaps, mut weighted) = (Vec::new(), vec![0.0; p], vec![0.0; p]);
            for rows in pieces(chunk.clone(), source.panel_rows(size_of::<f64>())) {
                let panel = source.pack(&self.columns, rows.clone(), 0..p, &mut buffer)?;
                for (i, row) in rows.enumerate() {
                    panel.subtract_from_row(i, points.row(labels[row]), &mut gaps);
                    for ((term, gap), weight) in weighted.iter_mut().zip(&gaps).zip(weights) {
                        *term = gap * weight;
                    }
                    let slots = &mut state[2 * (row - chunk.start)..];
                    (slots[0], slots[1]) = (dot(&gaps, &gaps), dot(&gaps, &weighted));
                }
            }
            Ok(())
        })?;
        Ok(distances)
    }
}

fn add_rows(rows: &[f64], weights: &[f64], first: &mut [f64], second: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (row, weight) in rows.chunks(first.len()).zip(weights) {
                for ((y, sum), square) in row.iter().zip(&mut *first).zip(&mut *second) {
                    *sum += weight * y;
                    *square += weight * y * y;
                }
            }
        },
    );
}
