//! The one loop over the rows, and the panels that it hands out. A panel is a run of rows that fits in
//! the cache.

use std::ops::Range;

use super::Columns;
use super::centring::{centre_row, load_centred, stored_as, trend_at};
use super::frame::Frame;
use super::squares::{add_squares, not_negative, row_squares};
use super::zeros::ZeroDistances;
use crate::compute::kernels::{Lanes, SparseRows, vectorized, zip_with};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::rows::{Source, SparseBuffer, Term, Values};

#[derive(Clone, Copy)]
pub(super) enum Block<'a, T> {
    /// Has contiguous rows or columns.
    Dense(MatView<'a, T>),
    Sparse(SparseRows<'a, T>),
}

/// Some rows, which the rest of their frame has yet to take to working units.
pub(super) struct Panel<'a, T> {
    /// Their places among this rank's.
    pub(super) rows: Range<usize>,
    pub(super) block: Block<'a, T>,
    pub(super) source: &'a Source<'a>,
    frame: &'a Frame,
}

/// A stored entry of a sparse row.
pub(super) struct Entry {
    pub(super) column: usize,
    pub(super) value: f64,
    /// The value, and the row's trend there, each times the column's factor.
    pub(super) scaled: f64,
    pub(super) trend: f64,
}

/// Hands `visit` each of the `runs` of rows, read where it lies if the kernels can read it there.
pub(super) fn for_each_panel<T: Lanes>(
    source: Source<'_>,
    frame: &Frame,
    runs: impl IntoIterator<Item = Range<usize>>,
    mut visit: impl FnMut(&Panel<'_, T>) -> Result<()>,
) -> Result<()> {
    let mut dense = Vec::new();
    let mut sparse = SparseBuffer::default();
    let in_place = source.lines::<T>().filter(|_| frame.early.is_none());
    for rows in runs {
        let block = if let Values::Sparse(x) = &source.values {
            Block::Sparse(source.load_sparse(x, rows.clone(), &frame.shifts, &mut sparse)?)
        } else if let Some(lines) = in_place {
            #[cfg(test)]
            source.note_read(rows.len() * source.ncols());
            Block::Dense(lines.slice_rows(rows.clone()))
        } else {
            let units = frame.early.as_ref();
            let all = 0..source.ncols();
            load_centred(source, units, rows.clone(), all, &mut dense)?;
            Block::Dense(stored_as(source, &dense, rows.len(), source.ncols())?)
        };
        visit(&Panel {
            rows,
            block,
            source: &source,
            frame,
        })?;
    }
    Ok(())
}

impl Entry {
    /// What it adds to its row's squared distance from a point with this `coordinate`, beyond what a
    /// 0 adds.
    #[inline(always)]
    pub(super) fn excess(&self, units: &Columns, coordinate: f64) -> f64 {
        let gap = coordinate + self.trend - units.working(self.column, 0.0);
        self.scaled * (self.scaled - 2.0 * gap)
    }
}

impl<T: Lanes> Panel<'_, T> {
    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    /// What is left to apply.
    pub(super) fn units(&self) -> &Columns {
        &self.frame.rest
    }

    /// The entries of Z that row `i` has yet to lose.
    #[inline(always)]
    pub(super) fn terms(&self, i: usize) -> &[Term] {
        match self.block {
            Block::Dense(_) => &[],
            Block::Sparse(_) => self.source.terms(self.rows.start + i),
        }
    }

    /// Hands `visit` the stored entries of row `i`, if the rows are sparse.
    #[inline(always)]
    pub(super) fn for_each_entry(&self, i: usize, mut visit: impl FnMut(Entry)) {
        let Block::Sparse(rows) = self.block else {
            return;
        };
        let factors = &self.units().factors;
        let terms = self.terms(i);
        let mut visit_with = |column: usize, value: f64, trend: f64| {
            visit(Entry {
                column,
                value,
                scaled: value * factors[column],
                trend: trend * factors[column],
            });
        };
        let Some((trend, _)) = self.source.trend else {
            return rows
                .entries(i)
                .for_each(|(column, value)| visit_with(column, value, 0.0));
        };
        // Terms that the row lacks have no weight, so the loop has no branch.
        let [a, b, c] = std::array::from_fn(|t| terms.get(t).copied().unwrap_or_default());
        let [a_line, b_line, c_line] = [a, b, c].map(|term| trend.lines.row(term.line));
        for (j, value) in rows.entries(i) {
            visit_with(
                j,
                value,
                a.weight * a_line[j] + b.weight * b_line[j] + c.weight * c_line[j],
            );
        }
    }

    /// Writes each row's squared length in working units.
    pub(super) fn squares(&self, squares: &mut [f64]) -> Result<()> {
        squares.fill(0.0);
        let units = self.units();
        if let Block::Dense(view) = self.block {
            add_squares(view, units, squares);
            return Ok(());
        }
        let zeros = self.frame.zero_lengths.get_or_try(|| {
            let trend = self.source.trend.map(|(trend, _)| trend);
            ZeroDistances::new(units, trend, &Matrix::zeros(1, units.len())?, None)
        })?;
        for (i, square) in squares.iter_mut().enumerate() {
            let mut excess = 0.0;
            self.for_each_entry(i, |entry| excess += entry.excess(units, 0.0));
            *square = not_negative(zeros.of(self.terms(i), 0) + excess);
        }
        Ok(())
    }

    /// The squared distance of row `i` from the `k`th of some `points`. Sparse rows need their `zeros`.
    pub(super) fn distance(
        &self,
        i: usize,
        points: &Matrix,
        k: usize,
        zeros: &ZeroDistances,
    ) -> f64 {
        let units = self.units();
        let point = points.row(k);
        let Block::Dense(view) = self.block else {
            let mut excess = 0.0;
            self.for_each_entry(i, |entry| {
                excess += entry.excess(units, point[entry.column])
            });
            return not_negative(zeros.of(self.terms(i), k) + excess);
        };
        let Some(row) = view.row_slice(i) else {
            let gap = |j: usize| units.working(j, view.at(i, j).to_f64()) - point[j];
            return (0..point.len()).map(|j| gap(j).powi(2)).sum();
        };
        vectorized!(row_squares([row], units, Some(point))[0])
    }

    /// Writes some rising `columns` of row `i`, less their trend.
    pub(super) fn write_cells(&self, i: usize, columns: &[usize], out: &mut [f64]) {
        match self.block {
            Block::Dense(view) => match view.row_slice(i) {
                Some(row) => zip_with(out, columns, |_, j| row[j].to_f64()),
                None => zip_with(out, columns, |_, j| view.at(i, j).to_f64()),
            },
            Block::Sparse(rows) => {
                let lines = self.source.trend.map(|(trend, _)| &trend.lines);
                let trend = |j| lines.map_or(0.0, |lines| trend_at(lines, self.terms(i), j));
                zip_with(out, columns, |_, j| -trend(j));
                // Entries mostly come in order, and then each search ends where it starts.
                let mut place = 0;
                for (j, value) in rows.entries(i) {
                    let is_there = columns.get(place).is_none_or(|&next| j <= next)
                        && (place == 0 || columns[place - 1] < j);
                    if !is_there {
                        place = columns.partition_point(|&column| column < j);
                    }
                    if columns.get(place) == Some(&j) {
                        out[place] += value;
                    }
                }
            }
        }
    }

    /// Writes all of row `i` in working units.
    pub(super) fn write_row(&self, i: usize, out: &mut [f64]) {
        let units = self.units();
        let p = out.len();
        match self.block {
            Block::Dense(view) if view.has_contiguous_rows() => {
                let terms = view.row(i).iter().zip(&units.offsets).zip(&units.factors);
                vectorized!(
                    for (slot, ((x, offset), factor)) in out.iter_mut().zip(terms) {
                        *slot = (x.to_f64() - offset) * factor;
                    }
                );
            }
            Block::Dense(view) => {
                (0..p).for_each(|j| out[j] = units.working(j, view.at(i, j).to_f64()));
            }
            Block::Sparse(rows) => {
                out.fill(0.0);
                rows.entries(i).for_each(|(j, value)| out[j] = value);
                vectorized!(centre_row(
                    *self.source,
                    Some(units),
                    self.rows.start + i,
                    0..p,
                    out
                ));
            }
        }
    }
}
