//! The first two moments of each column.

use std::ops::Range;

use super::Columns;
use super::frame::Frame;
use super::panel::{Block, for_each_panel};
use super::zeros::TrendSums;
use crate::compute::kernels::{Lanes, add_scaled, vectorized};
use crate::compute::{Workers, pieces};
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};
use crate::rows::Source;

/// The sum of each column of this rank's rows in the `units`, and then each sum of squares. Rows
/// count for their `weights`, if there are any.
pub(super) fn column_moments(
    workers: &Workers<'_>,
    source: Source<'_>,
    units: &Columns,
    weights: Option<&[f64]>,
) -> Result<Vec<f64>> {
    let add = |rows: Range<usize>, _: &mut [f64], sums: &mut [f64]| {
        let (first, second) = sums.split_at_mut(units.len());
        let mut moments = Moments {
            units,
            weights,
            first,
            second,
        };
        match source.lines::<f32>() {
            _ if source.is_sparse() => moments.add_sparse(source, rows),
            Some(_) => moments.add_dense::<f32>(source, rows),
            None => moments.add_dense::<f64>(source, rows),
        }
    };
    let n = source.nrows();
    let cost = source.row_len();
    workers.local_sum(n, cost, &mut [], 2 * units.len(), &add)
}

/// The mean square of each column over the rows of all ranks, in the user's units.
pub(crate) fn mean_squares(workers: &Workers<'_>, source: Source<'_>) -> Result<Vec<f64>> {
    let p = source.ncols();
    let mut sums =
        column_moments(workers, source, &Columns::about(vec![0.0; p]), None)?.split_off(p);
    sums.push(source.nrows() as f64);
    workers.ranks.sum(&mut sums)?;
    let rows = sums.remove(p);
    Ok(sums.into_iter().map(|sum| sum / rows).collect())
}

struct Moments<'a> {
    units: &'a Columns,
    weights: Option<&'a [f64]>,
    first: &'a mut [f64],
    second: &'a mut [f64],
}

impl Moments<'_> {
    fn add_sparse(&mut self, source: Source<'_>, rows: Range<usize>) -> Result<()> {
        let units = self.units;
        let frame = Frame::folded(self.units);
        let weight_of = |row: usize| self.weights.map_or(1.0, |weights| weights[row]);
        // Both masses are added up in the same order, so a column with no zeros has exactly none.
        let mut sums = vec![[0.0; 3]; units.len()];
        let mut mass = 0.0;
        let runs = rows.clone().map(|row| row..row + 1);
        for_each_panel::<f64>(source, &frame, runs, |panel| {
            let weight = weight_of(panel.rows.start);
            mass += weight;

            panel.for_each_entry(0, |entry| {
                let y = units.working(entry.column, entry.value);
                let [stored, sum, square] = &mut sums[entry.column];
                *stored += weight;
                *sum += weight * y;
                *square += weight * (y * y - 2.0 * entry.scaled * entry.trend);
            });
            Ok(())
        })?;
        for (j, [stored, sum, square]) in sums.into_iter().enumerate() {
            let zeros = mass - stored;
            let y = units.working(j, 0.0);
            self.first[j] += sum + zeros * y;
            self.second[j] += square + zeros * y * y;
        }
        if let Some((trend, _)) = source.trend {
            let mut sums = TrendSums::new(trend, 1)?;
            rows.for_each(|row| sums.add_row(source.terms(row), 0, weight_of(row)));
            add_scaled(self.first, -1.0, &sums.sum_of(0, units));
            sums.add_squares(units, &Matrix::zeros(1, units.len())?, self.second);
        }
        Ok(())
    }

    fn add_dense<T: Lanes>(&mut self, source: Source<'_>, rows: Range<usize>) -> Result<()> {
        let frame = Frame::folded(self.units);
        let runs = pieces(rows, source.run_rows::<T>());
        for_each_panel::<T>(source, &frame, runs, |panel| {
            let weight = |row: usize| self.weights.map_or(1.0, |weights| weights[row]);
            let weights = Vec::from_iter(panel.rows.clone().map(weight));
            if let Block::Dense(view) = panel.block {
                vectorized!(self.add_panel(view, &weights));
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn add_panel<T: Scalar>(&mut self, view: MatView<'_, T>, weights: &[f64]) {
        if !view.has_contiguous_rows() {
            for j in 0..view.ncols() {
                self.add_column(j, view.transpose().row(j), weights);
            }
            return;
        }
        let (groups, rest) = weights.as_chunks::<4>();
        for (first, weights) in (0..).step_by(4).zip(groups) {
            self.add_rows(view, first, weights);
        }
        for (row, &weight) in (4 * groups.len()..).zip(rest) {
            self.add_rows(view, row, &[weight]);
        }
    }

    #[inline(always)]
    fn add_rows<T: Scalar, const M: usize>(
        &mut self,
        view: MatView<'_, T>,
        start: usize,
        weights: &[f64; M],
    ) {
        let p = view.ncols();
        // Cut here, where the compiler sees it, so that the loop has no bounds to check.
        let mut lines: [&[T]; M] = [&[]; M];
        for (line, row) in lines.iter_mut().zip(start..) {
            *line = &view.row(row)[..p];
        }
        let offsets = &self.units.offsets[..p];
        let factors = &self.units.factors[..p];
        let first = &mut self.first[..p];
        let second = &mut self.second[..p];
        for j in 0..p {
            let mut sum = first[j];
            let mut square = second[j];
            for (line, weight) in lines.iter().zip(weights) {
                let y = (line[j].to_f64() - offsets[j]) * factors[j];
                sum += weight * y;
                square += weight * y * y;
            }
            (first[j], second[j]) = (sum, square);
        }
    }

    #[inline(always)]
    fn add_column<T: Scalar>(&mut self, j: usize, column: &[T], weights: &[f64]) {
        const CHAINS: usize = 32;
        let offset = self.units.offsets[j];
        let factor = self.units.factors[j];
        let mut sums = [0.0; CHAINS];
        let mut squares = [0.0; CHAINS];
        let values = column.as_chunks::<CHAINS>();
        let weights = weights.as_chunks::<CHAINS>();
        for (values, weights) in values.0.iter().zip(weights.0) {
            for i in 0..CHAINS {
                let y = (values[i].to_f64() - offset) * factor;
                sums[i] += weights[i] * y;
                squares[i] += weights[i] * y * y;
            }
        }
        let mut sum = sums.iter().sum::<f64>();
        let mut square = squares.iter().sum::<f64>();
        for (value, weight) in values.1.iter().zip(weights.1) {
            let y = (value.to_f64() - offset) * factor;
            sum += weight * y;
            square += weight * y * y;
        }
        self.first[j] += sum;
        self.second[j] += square;
    }
}
