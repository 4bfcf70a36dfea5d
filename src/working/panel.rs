//! The one loop over the rows, and the panels that it hands out. A panel is a run of rows that fits in
//! the cache.

use std::ops::Range;

use super::Columns;
use super::frame::Frame;
use super::zeros::ZeroDistances;
use crate::compute::kernels::{Lanes, SparseRows, vectorized, zip_with};
use crate::compute::pieces;
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};
use crate::rows::{Source, SparseBuffer, Term, Values};

/// Rows of column-major data whose sums stay in the L1 cache while all columns go by.
const ROWS_PER_RUN: usize = 2048;
/// Rows that share each load of the units.
const ROWS_TOGETHER: usize = 4;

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

/// Fills `buffer` with a dense block less its trend, in the storage order of the values, and in any
/// working `units`.
pub(super) fn load_centred<T: Scalar>(
    source: Source<'_>,
    units: Option<&Columns>,
    rows: Range<usize>,
    span: Range<usize>,
    buffer: &mut Vec<T>,
) -> Result<()> {
    source.load(rows.clone(), span.clone(), buffer)?;
    if buffer.is_empty() {
        return Ok(());
    }
    if source.is_column_major() {
        vectorized!(
            for (j, line) in span.zip(buffer.chunks_exact_mut(rows.len())) {
                centre_column(source, units, rows.clone(), j, line);
            }
        );
    } else {
        vectorized!(
            for (row, line) in rows.zip(buffer.chunks_exact_mut(span.len())) {
                centre_row(source, units, row, span.clone(), line);
            }
        );
    }
    Ok(())
}

/// A view of what [`load_centred`] wrote.
pub(super) fn stored_as<'b, T: Scalar>(
    source: Source<'_>,
    buffer: &'b [T],
    height: usize,
    width: usize,
) -> Result<MatView<'b, T>> {
    match source.is_column_major() {
        true => MatView::from_column_major(buffer, height, width),
        false => MatView::from_row_major(buffer, height, width),
    }
}

#[inline(always)]
fn centre_row<T: Scalar>(
    source: Source<'_>,
    units: Option<&Columns>,
    row: usize,
    span: Range<usize>,
    line: &mut [T],
) {
    if let Some((trend, _)) = source.trend {
        for term in source.terms(row) {
            let entries = &trend.lines.row(term.line)[span.clone()];
            zip_with(line, entries, |x, entry| {
                T::from_f64(x.to_f64() - term.weight * entry)
            });
        }
    }
    if let Some(Columns { offsets, factors }) = units {
        let units = offsets[span.clone()].iter().zip(&factors[span]);
        for (value, (offset, factor)) in line.iter_mut().zip(units) {
            *value = T::from_f64((value.to_f64() - offset) * factor);
        }
    }
}

#[inline(always)]
fn centre_column<T: Scalar>(
    source: Source<'_>,
    units: Option<&Columns>,
    rows: Range<usize>,
    j: usize,
    line: &mut [T],
) {
    if let Some((trend, _)) = source.trend {
        for (row, value) in rows.zip(line.iter_mut()) {
            *value = T::from_f64(value.to_f64() - trend_at(&trend.lines, source.terms(row), j));
        }
    }
    if let Some(Columns { offsets, factors }) = units {
        let offset = offsets[j];
        let factor = factors[j];
        for value in line {
            *value = T::from_f64((value.to_f64() - offset) * factor);
        }
    }
}

#[inline(always)]
fn trend_at(lines: &Matrix, terms: &[Term], j: usize) -> f64 {
    terms
        .iter()
        .map(|term| term.weight * lines[(term.line, j)])
        .sum()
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

/// Rounding may leave a sum of squares just under 0. Unlike `max`, this lets a NaN through.
pub(super) fn not_negative(square: f64) -> f64 {
    if square < 0.0 { 0.0 } else { square }
}

/// `view` has contiguous rows or columns.
fn add_squares<T: Scalar>(view: MatView<'_, T>, columns: &Columns, squares: &mut [f64]) {
    vectorized!({
        if view.has_contiguous_rows() {
            let (groups, rest) = squares.as_chunks_mut::<ROWS_TOGETHER>();
            for (first, squares) in (0..).step_by(ROWS_TOGETHER).zip(&mut *groups) {
                let mut rows: [&[T]; ROWS_TOGETHER] = [&[]; ROWS_TOGETHER];
                for (row, i) in rows.iter_mut().zip(first..) {
                    *row = view.row(i);
                }
                *squares = row_squares(rows, columns, None);
            }
            for (i, square) in (ROWS_TOGETHER * groups.len()..).zip(rest) {
                [*square] = row_squares([view.row(i)], columns, None);
            }
            return;
        }
        for rows in pieces(0..view.nrows(), ROWS_PER_RUN) {
            let lines = view.slice_rows(rows.clone()).transpose();
            for j in 0..view.ncols() {
                let offset = columns.offsets[j];
                let factor = columns.factors[j];
                let line = lines.row(j);
                for (square, value) in squares[rows.clone()].iter_mut().zip(line) {
                    let entry = (value.to_f64() - offset) * factor;
                    *square += entry * entry;
                }
            }
        }
    });
}

/// About `point`, or else about the origin.
#[inline(always)]
fn row_squares<T: Scalar, const M: usize>(
    rows: [&[T]; M],
    Columns { offsets, factors }: &Columns,
    point: Option<&[f64]>,
) -> [f64; M] {
    const CHAINS: usize = 8;
    let square = |value: T, offset: f64, factor: f64, entry: f64| {
        let gap = (value.to_f64() - offset) * factor - if point.is_some() { entry } else { 0.0 };
        gap * gap
    };
    let p = offsets.len();
    let point = point.unwrap_or(factors);
    let whole = p / CHAINS;
    let mut sums = [[0.0; CHAINS]; M];
    // Cut here, where the compiler sees it, so that the loop has no bounds to check.
    let units = [&offsets[..], factors, point].map(|line| &line.as_chunks::<CHAINS>().0[..whole]);
    let chunks = rows.map(|row| &row.as_chunks::<CHAINS>().0[..whole]);
    for j in 0..whole {
        for (sums, chunks) in sums.iter_mut().zip(&chunks) {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum += square(chunks[j][i], units[0][j][i], units[1][j][i], units[2][j][i]);
            }
        }
    }
    // The compiler would otherwise arrange the loop above for the sums below, one lane at a time.
    let sums = std::hint::black_box(sums);
    std::array::from_fn(|m| {
        let rest =
            (whole * CHAINS..p).map(|j| square(rows[m][j], offsets[j], factors[j], point[j]));
        sums[m].iter().sum::<f64>() + rest.sum::<f64>()
    })
}
