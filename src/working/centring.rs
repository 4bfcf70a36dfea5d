//! Loads a dense block of rows without its trend, and in working units.

use std::ops::Range;

use super::Columns;
use crate::compute::kernels::{vectorized, zip_with};
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};
use crate::rows::{Source, Term};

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
pub(super) fn centre_row<T: Scalar>(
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
pub(super) fn trend_at(lines: &Matrix, terms: &[Term], j: usize) -> f64 {
    terms
        .iter()
        .map(|term| term.weight * lines[(term.line, j)])
        .sum()
}
