//! Copies of small parts of the rows: converted, rooted and filled.

use std::ops::Range;

use super::source::Values;
use super::{Filler, Source};
use crate::compute::kernels::{Lanes, MARKS, SparseRows, places_where, vectorized, zip_with};
use crate::compute::pieces;
use crate::error::{Error, Result};
use crate::matrix::{AnyView, Compressed, Scalar};

/// One row in `f64`: all its cells, or the stored ones.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    columns: Option<&'a [u32]>,
    pub(crate) values: &'a [f64],
}

impl Line<'_> {
    #[inline(always)]
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        let column = |at: usize| self.columns.map_or(at, |columns| columns[at] as usize);
        let values = self.values.iter().enumerate();
        values.map(move |(at, &value)| (column(at), value))
    }

    /// The first column whose value `is_sought`.
    pub(crate) fn first(&self, is_sought: impl Fn(f64) -> bool) -> Option<usize> {
        let sought = self.entries().filter(|&(_, value)| is_sought(value));
        sought.map(|(j, _)| j).min()
    }
}

/// The memory of a sparse panel.
#[derive(Default)]
pub(crate) struct SparseBuffer<T> {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
    /// Where each column was last put in a row. Stale places fail to match, so it is never cleared.
    places: Vec<u32>,
}

impl<T: Scalar> SparseBuffer<T> {
    /// Adds up the repeated columns of the last row, which begins at `start`.
    fn merge(&mut self, start: usize, ncols: usize) -> Result<()> {
        resize(&mut self.places, 1, ncols)?;
        let columns = &mut self.columns[start..];
        let values = &mut self.values[start..];
        let mut kept = 0;
        for at in 0..columns.len() {
            let j = columns[at];
            let value = values[at];
            let place = self.places[j as usize] as usize;
            if place < kept && columns[place] == j {
                values[place] += value;
            } else {
                (columns[kept], values[kept], self.places[j as usize]) = (j, value, kept as u32);
                kept += 1;
            }
        }
        self.columns.truncate(start + kept);
        self.values.truncate(start + kept);
        Ok(())
    }
}

impl<'a> Source<'a> {
    /// A dense block in the storage order of the values.
    pub(crate) fn load<U: Scalar>(
        &self,
        rows: Range<usize>,
        span: Range<usize>,
        buffer: &mut Vec<U>,
    ) -> Result<()> {
        let height = rows.len();
        let width = span.len();
        resize(buffer, height, width)?;
        #[cfg(test)]
        self.note_read(height * width);
        match &self.values {
            _ if buffer.is_empty() => {}
            Values::Dense(view) if self.is_column_major() && height > 1 => {
                let lines = span.zip(buffer.chunks_exact_mut(height));
                vectorized!(for (j, line) in lines {
                    view.transpose().copy_row(j, rows.clone(), line);
                    self.finish_column(j, line, rows.clone());
                });
            }
            Values::Dense(view) => {
                let rows = rows.map(|row| self.place(row));
                vectorized!(
                    for (row, line) in rows.zip(buffer.chunks_exact_mut(width)) {
                        view.copy_row(row, span.clone(), line);
                        self.finish_row(row, line, |at| span.start + at);
                    }
                );
            }
            Values::Sparse(compressed) => {
                let mut sparse = SparseBuffer::<f64>::default();
                for (row, line) in rows.zip(buffer.chunks_exact_mut(width)) {
                    let stored = self.load_span(compressed, row, &span, &mut sparse)?;
                    line.fill(U::default());
                    for (j, value) in stored.entries(0).filter(|(j, _)| span.contains(j)) {
                        line[j - span.start] = U::from_f64(value);
                    }
                }
            }
        }
        Ok(())
    }

    /// [`finish_row`](Self::finish_row) for some `rows` of column `j`. There is no subset.
    #[inline(always)]
    fn finish_column<U: Scalar>(&self, j: usize, line: &mut [U], rows: Range<usize>) {
        self.decode(line);
        if let Some(totals) = self.totals {
            zip_with(line, &totals[rows.clone()], root);
        }
        if let Some((filler, scores)) = self.gaps {
            fill(line, filler, |at| (scores.row(rows.start + at), j));
        }
    }

    /// Turns the code for a missing cell into NaN.
    #[inline(always)]
    fn decode<U: Scalar>(&self, values: &mut [U]) {
        if let Some(code) = self.code.map(U::from_f64) {
            let nan = U::from_f64(f64::NAN);
            for value in values {
                *value = if *value == code { nan } else { *value };
            }
        }
    }

    /// Takes the roots of a row's `values` and fills them, as this source asks.
    #[inline(always)]
    fn finish_row<U: Scalar>(&self, row: usize, values: &mut [U], column: impl Fn(usize) -> usize) {
        self.decode(values);
        if let Some(totals) = self.totals {
            let total = totals[row];
            values
                .iter_mut()
                .for_each(|value| *value = root(*value, total));
        }
        if let Some((filler, scores)) = self.gaps {
            let scores = scores.row(row);
            fill(values, filler, |at| (scores, column(at)));
        }
    }

    /// The entries of one `row` within a `span` of columns, and if they are out of order, all others too.
    fn load_span<'b>(
        &self,
        x: &Compressed<'a>,
        row: usize,
        span: &Range<usize>,
        buffer: &'b mut SparseBuffer<f64>,
    ) -> Result<SparseRows<'b, f64>>
    where
        'a: 'b,
    {
        if !x.is_sorted {
            return self.load_sparse(x, row..row + 1, &[], buffer);
        }
        let row = self.place(row);
        let entries = x.entries_within(row, span);
        buffer.columns.clear();
        x.append_columns(entries.clone(), &mut buffer.columns);
        buffer.values.resize(entries.len(), 0.0);
        x.values.copy_row(0, entries, &mut buffer.values);
        vectorized!(self.finish_row(row, &mut buffer.values, |at| buffer.columns[at] as usize));
        buffer.starts.clear();
        buffer.starts.extend([0, buffer.values.len()]);
        Ok(SparseRows {
            starts: &buffer.starts,
            columns: &buffer.columns,
            values: &buffer.values,
        })
    }

    /// A sparse panel, where it lies if it can be. Every row has each of the `shifts` added.
    pub(crate) fn load_sparse<'b, T: Lanes>(
        &self,
        x: &Compressed<'a>,
        rows: Range<usize>,
        shifts: &[(u32, f64)],
        buffer: &'b mut SparseBuffer<T>,
    ) -> Result<SparseRows<'b, T>>
    where
        'a: 'b,
    {
        buffer.starts.clear();
        if self.is_plain()
            && shifts.is_empty()
            && let (Some(columns), Some(values)) = (x.plain_columns(), x.values.downcast::<T>())
        {
            let starts = (rows.start..=rows.end).map(|i| x.entries(i..i).start);
            buffer.starts.extend(starts);
            return Ok(SparseRows {
                starts: &buffer.starts,
                columns,
                values: values.row(0),
            });
        }
        buffer.starts.push(0);
        buffer.columns.clear();
        buffer.values.clear();
        for row in rows.map(|row| self.place(row)) {
            let entries = x.entries(row..row + 1);
            let start = buffer.columns.len();
            x.append_columns(entries.clone(), &mut buffer.columns);
            buffer.values.resize(buffer.columns.len(), T::default());
            x.values.copy_row(0, entries, &mut buffer.values[start..]);
            if !x.is_sorted {
                buffer.merge(start, x.ncols)?;
                if let AnyView::Bool(_) = x.values {
                    // True and true is true.
                    for value in &mut buffer.values[start..] {
                        *value = T::from_f64(value.to_f64().min(1.0));
                    }
                }
            }
            let columns = &buffer.columns[start..];
            let values = &mut buffer.values[start..];
            vectorized!(self.finish_row(row, values, |at| columns[at] as usize));
            if !shifts.is_empty() {
                for &(j, shift) in shifts {
                    buffer.columns.push(j);
                    buffer.values.push(T::from_f64(shift));
                }
                buffer.merge(start, x.ncols)?;
            }
            buffer.starts.push(buffer.columns.len());
        }
        Ok(SparseRows {
            starts: &buffer.starts,
            columns: &buffer.columns,
            values: &buffer.values,
        })
    }

    /// Hands `visit` each of `rows` and its number, in the user's units.
    pub(crate) fn for_each_row(
        &self,
        rows: impl Iterator<Item = usize>,
        mut visit: impl FnMut(usize, Line<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut dense = Vec::new();
        let mut sparse = SparseBuffer::default();
        for row in rows.take_while(|_| self.ncols() > 0) {
            let (columns, values) = match &self.values {
                Values::Dense(_) => {
                    self.load(row..row + 1, 0..self.ncols(), &mut dense)?;
                    (None, &dense[..])
                }
                Values::Sparse(x) => {
                    let stored = self.load_sparse(x, row..row + 1, &[], &mut sparse)?.row(0);
                    (Some(stored.0), stored.1)
                }
            };
            visit(row, Line { columns, values })?;
        }
        Ok(())
    }

    /// The same for each of their cells, or their stored ones: its row, its column and its value.
    pub(crate) fn for_each_entry(
        &self,
        rows: impl Iterator<Item = usize>,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        self.for_each_row(rows, |row, line| {
            line.entries().for_each(|(j, value)| visit(row, j, value));
            Ok(())
        })
    }

    /// The panels of `rows` in `f64`.
    pub(crate) fn panels(&self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        pieces(rows, self.panel_rows(size_of::<f64>()))
    }
}

fn resize<T: Clone + Default>(buffer: &mut Vec<T>, rows: usize, columns: usize) -> Result<()> {
    let len = rows.saturating_mul(columns);
    buffer
        .try_reserve(len.saturating_sub(buffer.len()))
        .map_err(|_| Error::OutOfMemory { rows, columns })?;
    buffer.resize(len, T::default());
    Ok(())
}

/// The square root of a share. The compiler takes that of an `f32` in `f32`.
#[inline(always)]
fn root<U: Scalar>(count: U, total: f64) -> U {
    U::from_f64((count / U::from_f64(total)).to_f64().sqrt())
}

/// `cell` gives the scores of a value's row, and its column.
#[inline(always)]
fn fill<'a, U: Scalar>(
    values: &mut [U],
    filler: &Filler,
    cell: impl Fn(usize) -> (&'a [f64], usize),
) {
    for (start, run) in (0..).step_by(MARKS).zip(values.chunks_mut(MARKS)) {
        for at in places_where(run, |value| value.to_f64().is_nan()) {
            let (scores, column) = cell(start + at);
            run[at] = U::from_f64(filler.predict(scores, column));
        }
    }
}
