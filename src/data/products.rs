//! The small sides of a block's two products, with the map to working units folded in.

use super::reader::Block;
use super::{Columns, Panel, Source};
use crate::backend::LinalgBackend;
use crate::compute::kernels::{CACHE_LINE, Lanes, combine, dot, padded, total, zip_with};
use crate::error::Result;
use crate::matrix::{MatView, Matrix, Scalar};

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
}

impl<T: Lanes> Directions<T> {
    pub(super) fn new(directions: &Matrix, rest: &Columns, by_column: bool) -> Result<Self> {
        let (count, p) = (directions.nrows(), rest.len());
        let (mut vectors, mut shifts) =
            (Vectors::<T>::zeros(count, p, by_column)?, vec![0.0; count]);
        let (width, values) = (vectors.width, vectors.values_mut());
        let mut adapted = vec![0.0; p];
        for (k, (direction, shift)) in directions.rows().zip(&mut shifts).enumerate() {
            for ((slot, entry), factor) in adapted.iter_mut().zip(direction).zip(&rest.factors) {
                *slot = T::from_f64(entry * factor).to_f64();
            }
            *shift = dot(&adapted, &rest.offsets);
            if width.is_none() {
                zip_with(&mut values[k * p..], &adapted, |_, x| T::from_f64(x));
            }
        }
        if let Some(width) = width {
            zip_transposed([count, p, width], |k, j, at| {
                values[at] = T::from_f64(directions[(k, j)] * rest.factors[j]);
            });
        }
        Ok(Self { vectors, shifts })
    }

    /// The block's products: a line for each row if the directions lie by column, and otherwise one
    /// for each direction.
    fn multiply(
        &self,
        block: Block<'_, T>,
        delegate: Delegate<'_, T>,
        raw: &mut Vec<T>,
    ) -> Result<()> {
        let (count, p, width) = (&self.vectors.count, &self.vectors.p, self.vectors.width);
        let values = self.vectors.values();
        let line = width.unwrap_or(*count);
        raw.clear();
        raw.resize(line * block.nrows(), T::default());
        match (block, width) {
            (Block::Sparse(rows), _) => rows.project(values, line, raw),
            (Block::Dense(rows), Some(_)) => combine(rows, MatView::of_rows(values, line), raw),
            (Block::Dense(rows), None) => {
                Panel { rows, delegate }.project(MatView::of_rows(values, *p), raw)?
            }
        }
        Ok(())
    }

    /// Writes the block's `scores`, a line for each direction. `raw` is scratch.
    pub(super) fn score(
        &self,
        block: Block<'_, T>,
        delegate: Delegate<'_, T>,
        raw: &mut Vec<T>,
        scores: &mut [f64],
    ) -> Result<()> {
        self.multiply(block, delegate, raw)?;
        let (n, shifts) = (block.nrows(), &self.shifts);
        if let Some(width) = self.vectors.width {
            zip_transposed([shifts.len(), n, width], |k, i, at| {
                scores[k * n + i] = raw[at].to_f64() - shifts[k];
            });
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
        block: Block<'_, T>,
        delegate: Delegate<'_, T>,
        raw: &mut Vec<T>,
        scores: &mut [U],
    ) -> Result<()> {
        self.multiply(block, delegate, raw)?;
        let (n, shifts) = (block.nrows(), &self.shifts);
        let Some(width) = self.vectors.width else {
            zip_transposed([shifts.len(), n, shifts.len()], |k, i, at| {
                scores[at] = U::from_f64(raw[k * n + i].to_f64() - shifts[k]);
            });
            return Ok(());
        };
        let lines = scores.chunks_mut(shifts.len().max(1));
        for (line, raw) in lines.zip(raw.chunks(width.max(1))) {
            for ((score, raw), shift) in line.iter_mut().zip(raw).zip(shifts) {
                *score = U::from_f64(raw.to_f64() - shift);
            }
        }
        Ok(())
    }
}

/// Weighted sums of the blocks' rows, in their precision until they are flushed.
pub(super) struct Sums<T> {
    vectors: Vectors<T>,
    /// The sum of each line of weights.
    masses: Vec<f64>,
    narrow: Vec<T>,
}

impl<T: Lanes> Sums<T> {
    pub(super) fn new(count: usize, p: usize, is_sparse: bool) -> Result<Self> {
        Ok(Self {
            vectors: Vectors::zeros(count, p, is_sparse)?,
            masses: vec![0.0; count],
            narrow: Vec::new(),
        })
    }

    /// `weights` has a line for each sum, and is rounded to `T`.
    pub(super) fn add(
        &mut self,
        block: Block<'_, T>,
        delegate: Delegate<'_, T>,
        weights: &mut [f64],
    ) -> Result<()> {
        let (n, count) = (block.nrows(), self.vectors.count);
        for (mass, line) in self.masses.iter_mut().zip(weights.chunks_mut(n)) {
            line.iter_mut()
                .for_each(|weight| *weight = T::from_f64(*weight).to_f64());
            *mass += total(line);
        }
        let (width, narrow) = (self.vectors.width.unwrap_or(count), &mut self.narrow);
        narrow.clear();
        match block {
            Block::Dense(rows) => {
                narrow.extend(weights.iter().map(|&weight| T::from_f64(weight)));
                Panel { rows, delegate }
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
        let (count, p, width) = (self.vectors.count, self.vectors.p, self.vectors.width);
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

    /// Takes the flushed `totals` to working units.
    pub(super) fn finish(self, Columns { offsets, factors }: &Columns, totals: &mut [f64]) {
        for (total, mass) in totals.chunks_mut(self.vectors.p).zip(self.masses) {
            for ((entry, offset), factor) in total.iter_mut().zip(offsets).zip(factors) {
                *entry = (*entry - mass * offset) * factor;
            }
        }
    }
}
