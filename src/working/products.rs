//! The small sides of a block's two products, with the map to working units folded in.

use super::Columns;
use super::dense_product::DenseProduct;
use super::panel::{Block, Panel};
use crate::backend::LinalgBackend;
use crate::compute::kernels::{
    CACHE_LINE, Lanes, add_scaled, combine, dot, dots, padded, total, vectorized, zip_with,
};
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};
use crate::rows::{Source, Trend};

pub(super) type Delegate<'a, T> = Option<&'a dyn LinalgBackend<T>>;

/// Whether `count` directions had best lie column by column. Scores then need no sums across a
/// vector, which more than pays for the padding of the lines once there are two dozen.
pub(super) fn prefers_columns<T>(
    source: Source<'_>,
    count: usize,
    delegate: Delegate<'_, T>,
) -> bool {
    source.is_sparse() || count >= 24 && delegate.is_none() && !source.is_column_major()
}

/// `count` vectors of P numbers that start on a cache line, since a load that straddles two costs
/// double.
struct Vectors<T> {
    storage: Vec<T>,
    start: usize,
    count: usize,
    p: usize,
    /// If they lie column by column, as sparse rows need them, the length of a column's line.
    width: Option<usize>,
}

impl<T: Lanes> Vectors<T> {
    fn zeros(count: usize, p: usize, by_column: bool) -> Result<Self> {
        let width = by_column.then(|| padded::<T>(count));
        let len = width.unwrap_or(count) * p;
        let mut storage = Matrix::<T>::zeros(1, len + CACHE_LINE)?.into_vec();
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        storage.truncate(start + len);
        Ok(Self {
            storage,
            start,
            count,
            p,
            width,
        })
    }

    fn values(&self) -> &[T] {
        &self.storage[self.start..]
    }

    fn values_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}

/// Calls `visit` with the line and place of each entry of `count` lines of `len`, and with the place
/// of its twin in a table that has a line of `width` for each of their columns.
#[inline(always)]
fn zip_transposed([count, len, width]: [usize; 3], mut visit: impl FnMut(usize, usize, usize)) {
    /// Lines of the table that stay in the L1 cache while all their entries are visited.
    const BAND: usize = 32;
    for first in (0..len).step_by(BAND) {
        for k in 0..count {
            for j in first..len.min(first + BAND) {
                visit(k, j, j * width + k);
            }
        }
    }
}

/// Directions in the units and precision of the blocks.
pub(super) struct Directions<T> {
    vectors: Vectors<T>,
    /// What to subtract from the products with each.
    shifts: Vec<f64>,
    /// For each line of the trend, the same for each unit of a row's weight on it.
    trend_shifts: Matrix,
}

impl<T: Lanes> Directions<T> {
    /// The `trend` is that which the rows have yet to lose.
    pub(super) fn new(
        directions: &Matrix,
        rest: &Columns,
        trend: Option<&Trend>,
        by_column: bool,
    ) -> Result<Self> {
        let count = directions.nrows();
        let p = rest.len();
        let mut vectors = Vectors::<T>::zeros(count, p, by_column)?;
        let mut shifts = vec![0.0; count];
        let width = vectors.width;
        let values = vectors.values_mut();
        let mut adapted = vec![0.0; p];
        let lines = trend.map(|trend| &trend.lines);
        let mut along_lines = Matrix::zeros(count, lines.map_or(0, Matrix::nrows))?;
        for (k, (direction, shift)) in directions.rows().zip(&mut shifts).enumerate() {
            for ((slot, entry), factor) in adapted.iter_mut().zip(direction).zip(&rest.factors) {
                *slot = T::from_f64(entry * factor).to_f64();
            }
            *shift = dot(&adapted, &rest.offsets);
            if let Some(lines) = lines {
                dots(
                    lines.view(),
                    MatView::of_rows(&adapted, p),
                    along_lines.row_mut(k),
                );
            }
            if width.is_none() {
                zip_with(&mut values[k * p..], &adapted, |_, x| T::from_f64(x));
            }
        }
        if let Some(width) = width {
            zip_transposed([count, p, width], |k, j, at| {
                values[at] = T::from_f64(directions[(k, j)] * rest.factors[j]);
            });
        }
        let trend_shifts = along_lines.transposed().to_matrix()?;
        Ok(Self {
            vectors,
            shifts,
            trend_shifts,
        })
    }

    /// The block's products: a line for each row if the directions lie by column, and otherwise one
    /// for each direction.
    fn multiply(
        &self,
        panel: &Panel<'_, T>,
        delegate: Delegate<'_, T>,
        raw: &mut Vec<T>,
    ) -> Result<()> {
        let count = &self.vectors.count;
        let p = &self.vectors.p;
        let width = self.vectors.width;
        let values = self.vectors.values();
        let line = width.unwrap_or(*count);
        raw.clear();
        raw.resize(line * panel.len(), T::default());
        match (panel.block, width) {
            (Block::Sparse(rows), _) => rows.project(values, line, raw),
            (Block::Dense(rows), Some(_)) => combine(rows, MatView::of_rows(values, line), raw),
            (Block::Dense(rows), None) => {
                DenseProduct { rows, delegate }.project(MatView::of_rows(values, *p), raw)?
            }
        }
        Ok(())
    }

    /// Writes the block's `scores`, a line for each direction. `raw` is scratch.
    pub(super) fn score(
        &self,
        panel: &Panel<'_, T>,
        delegate: Delegate<'_, T>,
        raw: &mut Vec<T>,
        scores: &mut [f64],
    ) -> Result<()> {
        self.multiply(panel, delegate, raw)?;
        let n = panel.len();
        let shifts = &self.shifts;
        if let Some(width) = self.vectors.width {
            zip_transposed([shifts.len(), n, width], |k, i, at| {
                scores[k * n + i] = raw[at].to_f64() - shifts[k];
            });
            for i in 0..n {
                for term in panel.terms(i) {
                    for (k, shift) in self.trend_shifts.row(term.line).iter().enumerate() {
                        scores[k * n + i] -= term.weight * shift;
                    }
                }
            }
            return Ok(());
        }
        for ((line, raw), shift) in scores.chunks_mut(n).zip(raw.chunks(n)).zip(shifts) {
            zip_with(line, raw, |_, raw| raw.to_f64() - shift);
        }
        Ok(())
    }

    /// The same with a line for each row.
    pub(super) fn score_rows<U: Scalar>(
        &self,
        panel: &Panel<'_, T>,
        delegate: Delegate<'_, T>,
        raw: &mut Vec<T>,
        scores: &mut [U],
    ) -> Result<()> {
        self.multiply(panel, delegate, raw)?;
        let n = panel.len();
        let shifts = &self.shifts;
        let Some(width) = self.vectors.width else {
            zip_transposed([shifts.len(), n, shifts.len()], |k, i, at| {
                scores[at] = U::from_f64(raw[k * n + i].to_f64() - shifts[k]);
            });
            return Ok(());
        };
        let lines = scores.chunks_mut(shifts.len().max(1));
        let mut own_shifts = Vec::new();
        for (i, (line, raw)) in lines.zip(raw.chunks(width.max(1))).enumerate() {
            let mut shifts = shifts;
            if !panel.terms(i).is_empty() {
                own_shifts.clone_from(shifts);
                for term in panel.terms(i) {
                    add_scaled(
                        &mut own_shifts,
                        term.weight,
                        self.trend_shifts.row(term.line),
                    );
                }
                shifts = &own_shifts;
            }
            vectorized!(
                for ((score, raw), shift) in line.iter_mut().zip(raw).zip(shifts) {
                    *score = U::from_f64(raw.to_f64() - shift);
                }
            );
        }
        Ok(())
    }
}

/// Weighted sums of the blocks' rows, in their precision until they are flushed.
pub(super) struct Sums<T> {
    vectors: Vectors<T>,

    narrow: Vec<T>,
}

impl<T: Lanes> Sums<T> {
    pub(super) fn new(count: usize, p: usize, is_sparse: bool) -> Result<Self> {
        Ok(Self {
            vectors: Vectors::zeros(count, p, is_sparse)?,

            narrow: Vec::new(),
        })
    }

    /// `weights` has a line for each sum, and is rounded to `T`. `masses` has a row for each sum too:
    /// the total of its weights, and then their total with each column of Z.
    pub(super) fn add(
        &mut self,
        panel: &Panel<'_, T>,
        delegate: Delegate<'_, T>,
        weights: &mut [f64],
        masses: &mut [f64],
    ) -> Result<()> {
        let n = panel.len();
        let count = self.vectors.count;
        let lines = masses.chunks_mut((masses.len() / count.max(1)).max(1));
        for (masses, line) in lines.zip(weights.chunks_mut(n)) {
            line.iter_mut()
                .for_each(|weight| *weight = T::from_f64(*weight).to_f64());
            masses[0] += total(line);
            if masses.len() > 1 {
                for (i, weight) in line.iter().enumerate() {
                    for term in panel.terms(i) {
                        masses[1 + term.line] += weight * term.weight;
                    }
                }
            }
        }
        let width = self.vectors.width.unwrap_or(count);
        let narrow = &mut self.narrow;
        narrow.clear();
        match panel.block {
            Block::Dense(rows) => {
                narrow.extend(weights.iter().map(|&weight| T::from_f64(weight)));
                DenseProduct { rows, delegate }
                    .gather(MatView::of_rows(narrow, n), self.vectors.values_mut())?;
            }
            Block::Sparse(rows) => {
                narrow.resize(n * width, T::default());
                zip_transposed([count, n, width], |k, i, at| {
                    narrow[at] = T::from_f64(weights[k * n + i])
                });
                rows.gather(narrow, width, self.vectors.values_mut());
            }
        }
        Ok(())
    }

    /// Adds the sums to the lines of `totals`, and starts again from 0.
    pub(super) fn flush(&mut self, totals: &mut [f64]) {
        let count = self.vectors.count;
        let p = self.vectors.p;
        let width = self.vectors.width;
        let values = self.vectors.values_mut();
        if let Some(width) = width {
            return zip_transposed([count, p, width], |k, j, at| {
                totals[k * p + j] += std::mem::take(&mut values[at]).to_f64();
            });
        }
        for (total, term) in totals.iter_mut().zip(values) {
            *total += std::mem::take(term).to_f64();
        }
    }
}

/// Takes the `totals` that [`Sums`] flushed to working units, given their `masses`.
pub(super) fn centre_totals(
    units: &Columns,
    trend: Option<&Trend>,
    masses: MatView<'_, f64>,
    totals: &mut [f64],
) -> Result<()> {
    if let Some(trend) = trend {
        let pulls = Matrix::from_fn(masses.nrows(), trend.lines.nrows(), |k, t| {
            -masses.at(k, 1 + t)
        })?;
        combine(pulls.view(), trend.lines.view(), totals);
    }
    for (k, total) in totals.chunks_mut(units.len()).enumerate() {
        let mass = masses.at(k, 0);
        for ((entry, offset), factor) in total.iter_mut().zip(&units.offsets).zip(&units.factors) {
            *entry = (*entry - mass * offset) * factor;
        }
    }
    Ok(())
}
