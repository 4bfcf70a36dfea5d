//! The one seam between the data and its products: a reader hands out dense or sparse blocks.

use std::ops::Range;

use super::load::SparseBuffer;
use super::source::Values;
use super::{Columns, Source};
use crate::compute::kernels::{Lanes, SparseRows};
use crate::error::Result;
use crate::matrix::MatView;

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
        let p = columns.len();
        if !is_sparse {
            let (offsets, factors) = (vec![0.0; p], vec![1.0; p]);
            return Self::new(
                Some(columns.clone()),
                Vec::new(),
                Columns { offsets, factors },
            );
        }
        let (mut rest, mut shifts) = (columns.clone(), Vec::new());
        for (j, (offset, factor)) in rest.offsets.iter_mut().zip(&rest.factors).enumerate() {
            if (*offset * factor).abs() > TOLERATED_OFFSET * spread {
                shifts.push((j as u32, -std::mem::take(offset)));
            }
        }
        Self::new(None, shifts, rest)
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
            return source
                .load_sparse(x, rows, shifts, &mut self.sparse)
                .map(Block::Sparse);
        }
        if let (None, Some(lines)) = (early, source.lines()) {
            return Ok(Block::Dense(lines.slice_rows(rows)));
        }
        let (span, by_columns) = (0..source.ncols(), source.is_column_major());
        source
            .load(early.as_ref(), rows, span, by_columns, &mut self.dense)
            .map(Block::Dense)
    }
}
