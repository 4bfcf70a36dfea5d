//! The user's rows, of any element and storage, with what was learnt to read them.

use std::ops::Range;

use super::{Filler, Term, Terms, Trend};
use crate::error::{Error, Result, require, require_size};
use crate::matrix::{AnyView, Compressed, Element, MatView, Matrix, Scalar};
use crate::random::hash;

/// Bytes of a panel that is read twice from the L2 cache.
const ROW_PANEL_BYTES: usize = 256 << 10;
/// Column-major panels are sized for L3 instead, since short runs of a column read slowly.
const COLUMN_PANEL_BYTES: usize = 3 << 20;
/// Runs shorter than this read so slowly that two passes over tall panels are quicker.
const SHORTEST_RUN_BYTES: usize = 768;
const TALL_PANEL_ROWS: usize = 1024;
/// A sparse panel has about this many entries in a column, among which the fetching of that column's
/// directions is shared.
const ENTRIES_PER_COLUMN: usize = 32;
/// But it has no more entries than this, since it may have to be copied.
const SPARSE_PANEL_ENTRIES: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Values<'a> {
    Dense(AnyView<'a>),
    Sparse(Compressed<'a>),
}

/// This rank's rows, or some of them. It hides how they are stored, so that the estimators are
/// compiled once and know of one kind of data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source<'a> {
    pub(crate) values: Values<'a>,
    /// The rows that are not empty, if some are, and any chosen among those.
    pub(crate) used: Option<&'a [usize]>,
    pub(crate) subset: Option<&'a [usize]>,
    /// The batch of each of all rows, as the user gave them.
    pub(crate) batches: Option<&'a [usize]>,
    /// The value that stands for a missing cell, beside NaN.
    pub(crate) code: Option<f64>,
    /// Each row's total, if cells are read as the square roots of their shares of it.
    pub(crate) totals: Option<&'a [f64]>,
    /// What predicts NaNs, and each row's scores for it.
    pub(crate) gaps: Option<(&'a Filler, &'a Matrix)>,
    /// B, and each row of Z.
    pub(crate) trend: Option<(&'a Trend, &'a [Terms])>,
    /// Receives the number of cells that are read.
    #[cfg(test)]
    pub(crate) cells_read: Option<&'a std::sync::atomic::AtomicUsize>,
}

impl<'a> Source<'a> {
    pub(crate) fn new<T: Element>(view: MatView<'a, T>) -> Self {
        Self::of_values(Values::Dense(T::erase(view)))
    }

    pub(crate) fn of_values(values: Values<'a>) -> Self {
        Self {
            values,
            used: None,
            subset: None,
            batches: None,
            code: None,
            totals: None,
            gaps: None,
            trend: None,
            #[cfg(test)]
            cells_read: None,
        }
    }

    pub(crate) fn only(mut self, rows: &'a [usize]) -> Self {
        self.subset = Some(rows);
        self
    }

    /// What [`only`](Self::only) takes to keep these of its `rows`, if it may have a subset already.
    pub(crate) fn narrowed(&self, rows: &[usize]) -> Vec<usize> {
        rows.iter()
            .map(|&row| self.subset.map_or(row, |subset| subset[row]))
            .collect()
    }

    /// As if it had no others than these `rows`.
    pub(crate) fn using(mut self, rows: &'a [usize]) -> Self {
        self.used = Some(rows);
        self
    }

    pub(crate) fn coded(self, code: Option<f64>) -> Self {
        // The user wrote it in decimal, and the data may have rounded it.
        let code = match self.precision() > f64::PRECISION {
            true => code.map(|code| f64::from(code as f32)),
            false => code,
        };
        Self { code, ..self }
    }

    pub(crate) fn rooted(self, totals: Option<&'a [f64]>) -> Self {
        Self { totals, ..self }
    }

    pub(crate) fn filled(self, gaps: Option<(&'a Filler, &'a Matrix)>) -> Self {
        Self { gaps, ..self }
    }

    /// `terms` is Z for all rows. With no `trend` it keeps its own.
    pub(crate) fn trended(self, trend: Option<&'a Trend>, terms: &'a [Terms]) -> Self {
        Self {
            trend: trend.map(|trend| (trend, terms)).or(self.trend),
            ..self
        }
    }

    /// The entries of Z in a `row`.
    #[inline(always)]
    pub(crate) fn terms(&self, row: usize) -> &'a [Term] {
        self.trend
            .map_or(&[], |(_, terms)| terms[self.place(row)].as_slice())
    }

    /// Of all rows, whatever the subset.
    pub(crate) fn shape(&self) -> (usize, usize) {
        match &self.values {
            Values::Dense(view) => view.shape(),
            Values::Sparse(rows) => (rows.nrows, rows.ncols),
        }
    }

    pub(crate) fn nrows(&self) -> usize {
        self.subset
            .or(self.used)
            .map_or(self.shape().0, <[usize]>::len)
    }

    pub(crate) fn ncols(&self) -> usize {
        self.shape().1
    }

    /// Where a row lies among all.
    #[inline(always)]
    pub(crate) fn place(&self, row: usize) -> usize {
        let row = self.subset.map_or(row, |subset| subset[row]);
        self.used.map_or(row, |used| used[row])
    }

    fn elements(&self) -> AnyView<'a> {
        match self.values {
            Values::Dense(view) => view,
            Values::Sparse(rows) => rows.values,
        }
    }

    /// A matrix with a row for each row of the data, from one for the `used` rows. The others are 0.
    pub(crate) fn for_all_rows(&self, used: Matrix) -> Result<Matrix> {
        if self.used.is_none() {
            return Ok(used);
        }
        let mut all = Matrix::mostly_zeros(self.shape().0, used.ncols())?;
        for (row, values) in used.rows().enumerate() {
            all.row_mut(self.place(row)).copy_from_slice(values);
        }
        Ok(all)
    }

    /// The entries of `all`, which has one for each row of the data, for the rows that are used.
    pub(crate) fn of_used<T: Copy>(&self, all: &[T]) -> Vec<T> {
        (0..self.nrows()).map(|row| all[self.place(row)]).collect()
    }

    pub(crate) fn check_batches(&self) -> Result<()> {
        let n = self.shape().0;
        require_size(
            "the number of rows with a batch",
            n,
            self.batches.map_or(n, <[usize]>::len),
        )
    }

    /// `when` ends the message.
    pub(crate) fn require_no_batches(&self, when: &str) -> Result<()> {
        require(
            self.batches.is_none(),
            "batches",
            format_args!("left out {when}"),
        )
    }

    /// Each row's total, if cells are read as counts.
    pub(crate) fn depths(&self) -> Vec<f64> {
        self.totals
            .map_or_else(Vec::new, |totals| self.of_used(totals))
    }

    #[cfg(test)]
    pub(crate) fn note_read(&self, cells: usize) {
        if let Some(count) = self.cells_read {
            count.fetch_add(cells, std::sync::atomic::Ordering::Relaxed);
        }
    }

    /// The relative spacing of the user's numbers.
    pub(crate) fn precision(&self) -> f64 {
        self.elements().precision()
    }

    /// Whether `f32` holds the user's numbers exactly.
    pub(crate) fn is_single(&self) -> bool {
        self.elements().is_single()
    }

    pub(crate) fn is_sparse(&self) -> bool {
        matches!(self.values, Values::Sparse(_))
    }

    /// The entries stored for all its rows.
    pub(crate) fn n_stored(&self) -> f64 {
        let Values::Sparse(rows) = &self.values else {
            return self.nrows() as f64 * self.ncols() as f64;
        };
        (0..self.nrows())
            .map(|i| rows.entries(self.place(i)..self.place(i) + 1).len() as f64)
            .sum()
    }

    /// The entries stored for a row, on average, and at least 1.
    pub(crate) fn row_len(&self) -> usize {
        match &self.values {
            Values::Dense(_) => self.ncols().max(1),
            Values::Sparse(rows) => rows.n_stored() / rows.nrows.max(1) + 1,
        }
    }

    pub(crate) fn check_finite(&self) -> Result<()> {
        self.for_each_row(0..self.nrows(), |row, line| {
            let column = line.first(|value| !value.is_finite());
            column.map_or(Ok(()), |column| Err(Error::NonFinite { row, column }))
        })
    }

    /// Why a result computed from these rows is not finite.
    pub(crate) fn blame(&self) -> Error {
        self.check_finite().err().unwrap_or(Error::OutOfRange)
    }

    /// An entry as it is stored.
    #[inline]
    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        let row = self.place(row);
        match &self.values {
            Values::Dense(view) => view.at(row, column),
            Values::Sparse(rows) => {
                let own = rows
                    .entries(row..row + 1)
                    .filter(|&at| rows.column(at) == column);
                own.map(|at| rows.values.at(0, at)).sum()
            }
        }
    }

    /// Dense copies of the `rows`, as they are read.
    pub(crate) fn copy_rows(&self, rows: &[usize]) -> Result<Matrix> {
        let mut copies = Matrix::zeros(rows.len(), self.ncols())?;
        for (&row, copy) in rows.iter().zip(copies.rows_mut()) {
            self.for_each_entry(row..row + 1, |_, j, value| copy[j] = value)?;
        }
        Ok(copies)
    }

    /// A number that equal rows share, however they are stored, and other rows all but never.
    pub(crate) fn digest(&self, row: usize) -> u64 {
        /// It spreads a column's number over all 64 bits.
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let mut digest = 0u64;
        // A row that memory cannot hold has failed the scan.
        let _ = self.for_each_entry(row..row + 1, |_, j, value| {
            if value != 0.0 {
                digest =
                    digest.wrapping_add(hash([value.to_bits() ^ (j as u64).wrapping_mul(ODD)]));
            }
        });
        digest
    }

    /// Whether panels keep their columns contiguous, as the values do.
    pub(crate) fn is_column_major(&self) -> bool {
        let by_columns = |view: AnyView<'_>| {
            !view.has_contiguous_rows() && view.transpose().has_contiguous_rows()
        };
        self.subset.or(self.used).is_none()
            && matches!(self.values, Values::Dense(view) if by_columns(view))
    }

    /// Whether the rows are read as they are stored.
    pub(crate) fn is_plain(&self) -> bool {
        self.subset.or(self.used).is_none()
            && self.totals.is_none()
            && self.gaps.is_none()
            && self.code.is_none()
    }

    /// The values, if the dense kernels can read them where they lie.
    pub(crate) fn lines<T: Scalar>(&self) -> Option<MatView<'a, T>> {
        match self.values {
            Values::Dense(view)
                if self.is_plain()
                    && self.trend.is_none()
                    && (view.has_contiguous_rows() || self.is_column_major()) =>
            {
                view.downcast()
            }
            _ => None,
        }
    }

    /// The rows of a panel of `T` that is not centred.
    pub(crate) fn unpacked_panel_rows<T: Scalar>(&self) -> usize {
        let rows = self.panel_rows(size_of::<T>());
        let is_short = self.is_column_major() && rows * size_of::<T>() < SHORTEST_RUN_BYTES;
        // A panel that is read where it lies takes no memory.
        let is_tall = is_short && self.lines::<T>().is_some();
        if is_tall { TALL_PANEL_ROWS } else { rows }
    }

    /// The rows of a panel of `T` that is gone through once.
    pub(crate) fn run_rows<T: Scalar>(&self) -> usize {
        match self.lines::<T>() {
            Some(_) => self.nrows().max(1),
            None => self.panel_rows(size_of::<T>()),
        }
    }

    /// The rows of a panel whose entries take `entry_bytes`.
    pub(crate) fn panel_rows(&self, entry_bytes: usize) -> usize {
        let row_bytes = self.row_len().saturating_mul(entry_bytes);
        if self.is_sparse() {
            let entries = ENTRIES_PER_COLUMN.saturating_mul(self.ncols());
            (entries.min(SPARSE_PANEL_ENTRIES) / self.row_len()).clamp(8, TALL_PANEL_ROWS)
        } else if self.is_column_major() {
            (COLUMN_PANEL_BYTES / row_bytes).clamp(32, TALL_PANEL_ROWS) / 32 * 32
        } else {
            (ROW_PANEL_BYTES / row_bytes).clamp(8, 256) / 8 * 8
        }
    }
}

/// The first `count` rows without the rising `others`.
pub(crate) fn rows_but(count: usize, others: &[usize]) -> Vec<usize> {
    without(0..count, others).collect()
}

pub(super) fn without(rows: Range<usize>, others: &[usize]) -> impl Iterator<Item = usize> + Clone {
    rows.filter(|row| others.binary_search(row).is_err())
}
