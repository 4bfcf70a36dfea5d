//! How much of the map to working units is applied to the rows as they are read.

use super::zeros::ZeroDistances;
use super::{Cached, Columns};

/// Subtracting an offset after a product costs the digits of offset / spread. `f64` spares two.
pub(super) const TOLERATED_OFFSET: f64 = 100.0;

/// The map to working units, in two parts: what is done to the rows as they are read, and the rest,
/// which is applied to the small side of each product. Dense rows lose their trend as they are read,
/// and for sparse ones it is part of the rest.
pub(super) struct Frame {
    /// Of dense rows.
    pub(super) early: Option<Columns>,
    /// Of sparse rows: the columns to move, and by how much.
    pub(super) shifts: Vec<(u32, f64)>,
    pub(super) rest: Columns,
    /// What the lengths of sparse rows start from.
    pub(super) zero_lengths: Cached<ZeroDistances>,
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
        let mut rest = columns.clone();
        let mut shifts = Vec::new();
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
            zero_lengths: Cached::default(),
            rest,
        }
    }
}
