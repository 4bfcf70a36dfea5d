//! The one seam between the data and its products: a reader hands out dense or sparse blocks.

use std::ops::Range;

use super::load::SparseBuffer;
use super::source::Values;
use super::{Columns, Source};
use crate::compute::kernels::{Lanes, SparseRows};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

/// Subtracting an offset after a product costs the digits of offset / spread. `f64` spares two.
pub(super) const TOLERATED_OFFSET: f64 = 100.0;

/// Some rows, which their [`Frame`] has yet to take to working units.
#[derive(Clone, Copy)]
pub(super) enum Block<'a, T> {
    /// Has contiguous rows or columns.
    Dense(MatView<'a, T>),
    Sparse(SparseRows<'a, T>),
}

impl<T: Lanes> Block<'_, T> {
    pub(super) fn nrows(&self) -> usize {
        match self {
            Self::Dense(view) => view.nrows(),
            Self::Sparse(rows) => rows.nrows(),
        }
    }
}

/// The map to working units, in two parts: what is done to the rows as they are read, and the rest,
/// which is applied to the small side of each product.
pub(super) struct Frame {
    /// Of dense rows.
    early: Option<Columns>,
    /// Of sparse rows: the columns to move, and by how much.
    shifts: Vec<(u32, f64)>,
    pub(super) rest: Columns,
    /// The squared length, in working units, of a block's row of zeros.
    pub(super) origin: f64,
}

impl Frame {
    /// Leaves the rows as they are.
    pub(super) fn folded(columns: &Columns) -> Self {
        Self::new(None, Vec::new(), columns.clone())
    }

    /// Leaves no offset that costs `f64` its digits. A column's usual `spread` is in working units.
    ///
    /// Sparse rows are centred only in the columns whose offset is far beyond it. Those are stored
    /// in nearly every row or are few, so the rows stay sparse.
    pub(super) fn centred(columns: &Columns, is_sparse: bool, spread: f64) -> Self {
        if !is_sparse {
            let rest = Columns::about(vec![0.0; columns.len()]);
            return Self::new(Some(columns.clone()), Vec::new(), rest);
        }
        let (mut rest, mut shifts) = (columns.clone(), Vec::new());
        for (j, (offset, factor)) in rest.offsets.iter_mut().zip(&rest.factors).enumerate() {
            if (*offset * factor).abs() > TOLERATED_OFFSET * spread {
                shifts.push((j as u32, -std::mem::take(offset)));
            }
        }
        Self::new(None, shifts, rest)
    }

    /// The squared distance of a block's row of zeros from each of the `points`, with any `weights` on
    /// the columns. Only sparse blocks need them.
    pub(super) fn zero_distances(
        &self,
        points: &Matrix,
        is_sparse: bool,
        weights: Option<&[f64]>,
    ) -> Vec<f64> {
        let Columns { offsets, factors } = &self.rest;
        let distance = |point: &[f64]| {
            let weight = |j: usize| weights.map_or(1.0, |weights| weights[j]);
            let term = |j: usize| (offsets[j] * factors[j] + point[j]).powi(2) * weight(j);
            (0..point.len()).take_while(|_| is_sparse).map(term).sum()
        };
        points.rows().map(distance).collect()
    }

    fn new(early: Option<Columns>, shifts: Vec<(u32, f64)>, rest: Columns) -> Self {
        Self {
            early,
            shifts,
            origin: rest.offset_power(),
            rest,
        }
    }
}

/// One thread's way through a source.
pub(super) struct Reader<'a, T> {
    source: Source<'a>,
    frame: &'a Frame,
    dense: Vec<T>,
    sparse: SparseBuffer<T>,
}

impl<'a, T: Lanes> Reader<'a, T> {
    pub(super) fn new(source: Source<'a>, frame: &'a Frame) -> Self {
        Self {
            source,
            frame,
            dense: Vec::new(),
            sparse: SparseBuffer::default(),
        }
    }

    /// The `rows`, where they lie if the kernels can read them there.
    pub(super) fn read(&mut self, rows: Range<usize>) -> Result<Block<'_, T>> {
        let (source, Frame { early, shifts, .. }) = (&self.source, self.frame);
        if let Values::Sparse(x) = &source.values {
            let rows = source.load_sparse(x, rows, shifts, &mut self.sparse)?;
            return Ok(Block::Sparse(rows));
        }
        if let (None, Some(lines)) = (early, source.lines()) {
            return Ok(Block::Dense(lines.slice_rows(rows)));
        }
        let block = source.load(early.as_ref(), rows, 0..source.ncols(), &mut self.dense)?;
        Ok(Block::Dense(block))
    }
}
