//! The user's rows in either precision, and centred copies of small parts of them.

use std::ops::Range;

use super::{Columns, pieces};
use crate::error::{Error, Result, require_size};
use crate::kernels::vectorized;
use crate::matrix::{MatView, Scalar};

/// Bytes of a panel that is read twice from the L2 cache.
const ROW_PANEL_BYTES: usize = 256 << 10;
/// Column-major panels are sized for L3 instead, since short runs of a column read slowly.
const COLUMN_PANEL_BYTES: usize = 3 << 20;
/// Runs shorter than this read so slowly that two passes over tall panels are quicker.
const SHORTEST_RUN_BYTES: usize = 768;
const TALL_PANEL_ROWS: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub(super) enum Values<'a> {
    Single(MatView<'a, f32>),
    Double(MatView<'a, f64>),
}

/// Evaluates `$body` with `$view` bound to the values in their own precision.
macro_rules! with_values {
    ($source:expr, $view:ident => $body:expr) => {
        match $source.values {
            $crate::sweep::source::Values::Single($view) => $body,
            $crate::sweep::source::Values::Double($view) => $body,
        }
    };
}
pub(super) use with_values;

/// This rank's rows, or some of them. It hides the precision, so that the estimators are
/// compiled once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source<'a> {
    pub(super) values: Values<'a>,
    pub(super) subset: Option<&'a [usize]>,
}

impl<'a> Source<'a> {
    pub(crate) fn new<T: Scalar>(view: MatView<'a, T>) -> Self {
        let values = match (view.downcast(), view.downcast()) {
            (Some(single), _) => Values::Single(single),
            (_, Some(double)) => Values::Double(double),
            _ => unreachable!("Scalar is sealed"),
        };
        Self {
            values,
            subset: None,
        }
    }

    pub(crate) fn only(self, rows: &'a [usize]) -> Self {
        Self {
            subset: Some(rows),
            ..self
        }
    }

    pub(crate) fn nrows(&self) -> usize {
        self.subset
            .map_or(with_values!(self, view => view.nrows()), <[usize]>::len)
    }

    pub(crate) fn ncols(&self) -> usize {
        with_values!(self, view => view.ncols())
    }

    pub(crate) fn precision(&self) -> f64 {
        match self.values {
            Values::Single(_) => f32::PRECISION,
            Values::Double(_) => f64::PRECISION,
        }
    }

    pub(crate) fn check_finite(&self) -> Result<()> {
        with_values!(self, view => view.check_finite())
    }

    /// Why a result computed from these rows is not finite.
    pub(crate) fn blame(&self) -> Error {
        self.check_finite().err().unwrap_or(Error::OutOfRange)
    }

    #[inline]
    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        let row = self.subset.map_or(row, |subset| subset[row]);
        with_values!(self, view => view.at(row, column).to_f64())
    }

    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = f64> {
        (0..self.ncols()).map(move |column| self.entry(row, column))
    }

    /// Whether panels keep their columns contiguous, as the values do.
    pub(super) fn is_column_major(&self) -> bool {
        self.subset.is_none()
            && with_values!(self, view => !view.has_contiguous_rows() && view.transpose().has_contiguous_rows())
    }

    /// Whether the kernels can read the values where they lie.
    pub(super) fn has_lines(&self) -> bool {
        self.is_column_major()
            || self.subset.is_none() && with_values!(self, view => view.has_contiguous_rows())
    }

    /// The rows of a panel that is read where it lies, and so takes no memory.
    pub(super) fn unpacked_panel_rows(&self) -> usize {
        let entry_bytes = match self.values {
            Values::Single(_) => size_of::<f32>(),
            Values::Double(_) => size_of::<f64>(),
        };
        match self.panel_rows(entry_bytes) {
            rows if self.is_column_major() && rows * entry_bytes < SHORTEST_RUN_BYTES => {
                TALL_PANEL_ROWS
            }
            rows => rows,
        }
    }

    /// The rows of a panel whose entries take `entry_bytes`.
    pub(super) fn panel_rows(&self, entry_bytes: usize) -> usize {
        let row_bytes = self.ncols().max(1) * entry_bytes;
        if self.is_column_major() {
            (COLUMN_PANEL_BYTES / row_bytes).clamp(32, TALL_PANEL_ROWS) / 32 * 32
        } else {
            (ROW_PANEL_BYTES / row_bytes).clamp(8, 256) / 8 * 8
        }
    }

    /// A block in working units, in the storage order of the values.
    pub(crate) fn pack<'b>(
        &self,
        columns: &Columns,
        rows: Range<usize>,
        span: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> Result<MatView<'b, f64>> {
        self.pack_as(columns, rows, span, buffer)
    }

    pub(super) fn pack_as<'b, U: Scalar>(
        &self,
        columns: &Columns,
        rows: Range<usize>,
        span: Range<usize>,
        buffer: &'b mut Vec<U>,
    ) -> Result<MatView<'b, U>> {
        let (height, width) = (rows.len(), span.len());
        buffer
            .try_reserve((height * width).saturating_sub(buffer.len()))
            .map_err(|_| Error::OutOfMemory {
                rows: height,
                columns: width,
            })?;
        buffer.resize(height * width, U::default());
        if self.is_column_major() {
            with_values!(self, view => pack_columns(view.slice_rows(rows), columns, span, buffer));
            MatView::from_column_major(buffer, height, width)
        } else {
            let rows = rows.map(|row| self.subset.map_or(row, |subset| subset[row]));
            with_values!(self, view => pack_rows(view, columns, rows, span, buffer));
            MatView::from_row_major(buffer, height, width)
        }
    }

    /// Hands `visit` each panel of fresh rows in a fitted model's working units, on this thread.
    pub(crate) fn for_each_panel(
        &self,
        columns: &Columns,
        mut visit: impl FnMut(Range<usize>, MatView<'_, f64>) -> Result<()>,
    ) -> Result<()> {
        require_size("the number of columns", columns.len(), self.ncols())?;
        let mut buffer = Vec::new();
        for rows in pieces(0..self.nrows(), self.panel_rows(size_of::<f64>())) {
            visit(
                rows.clone(),
                self.pack(columns, rows, 0..self.ncols(), &mut buffer)?,
            )?;
        }
        Ok(())
    }
}

fn pack_rows<T: Scalar, U: Scalar>(
    view: MatView<'_, T>,
    columns: &Columns,
    rows: impl Iterator<Item = usize>,
    span: Range<usize>,
    buffer: &mut [U],
) {
    let (offsets, factors) = (
        &columns.offsets[span.clone()],
        &columns.factors[span.clone()],
    );
    vectorized(
        #[inline(always)]
        || {
            for (row, line) in rows.zip(buffer.chunks_exact_mut(span.len())) {
                let entries = line.iter_mut().zip(offsets).zip(factors);
                if let Some(values) = view.row_slice(row) {
                    for (((out, offset), factor), value) in entries.zip(&values[span.clone()]) {
                        *out = U::from_f64((value.to_f64() - offset) * factor);
                    }
                } else {
                    for (((out, offset), factor), column) in entries.zip(span.clone()) {
                        *out = U::from_f64((view.at(row, column).to_f64() - offset) * factor);
                    }
                }
            }
        },
    );
}

fn pack_columns<T: Scalar, U: Scalar>(
    view: MatView<'_, T>,
    columns: &Columns,
    span: Range<usize>,
    buffer: &mut [U],
) {
    vectorized(
        #[inline(always)]
        || {
            for (column, line) in span.zip(buffer.chunks_exact_mut(view.nrows().max(1))) {
                let (offset, factor) = (columns.offsets[column], columns.factors[column]);
                let values = view.transpose().row_slice(column).unwrap_or_default();
                for (out, value) in line.iter_mut().zip(values) {
                    *out = U::from_f64((value.to_f64() - offset) * factor);
                }
            }
        },
    );
}
