//! The ways that one matrix can lie in memory.

use super::dense::Dense;
use crate::matrix::{MatView, Scalar};

#[derive(Clone, Copy)]
pub(super) enum Layout {
    RowMajor,
    ColumnMajor,
    PaddedRows,
    PaddedColumns,
    Strided,
    Reversed,
    /// Every row at one address, so only for a matrix whose rows are equal.
    Broadcast,
}

impl Layout {
    /// The layouts that can hold any matrix.
    pub(super) const ALL: [Self; 6] = [
        Self::RowMajor,
        Self::ColumnMajor,
        Self::PaddedRows,
        Self::PaddedColumns,
        Self::Strided,
        Self::Reversed,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::RowMajor => "row-major",
            Self::ColumnMajor => "column-major",
            Self::PaddedRows => "padded row-major",
            Self::PaddedColumns => "padded column-major",
            Self::Strided => "strided",
            Self::Reversed => "reversed",
            Self::Broadcast => "broadcast",
        }
    }

    /// Rounds `m` to `T` and lays it out. Gaps hold NaN, so that reading one spoils the result.
    pub(super) fn store<T: Scalar>(self, m: &Dense) -> Stored<T> {
        let nrows = m.nrows as isize;
        let ncols = m.ncols as isize;
        let (down, across) = match self {
            Self::RowMajor => (ncols, 1),
            Self::ColumnMajor => (1, nrows),
            Self::PaddedRows => (ncols + 3, 1),
            Self::PaddedColumns => (1, nrows + 3),
            Self::Strided => (2 * ncols + 1, 2),
            Self::Reversed => (-ncols, -1),
            Self::Broadcast => (0, 1),
        };
        let len = nrows * down.abs() + ncols * across.abs();
        let origin = if across < 0 { (len - 1).max(0) } else { 0 };
        let mut values = vec![T::from_f64(f64::NAN); len as usize];
        for i in 0..m.nrows {
            for (j, &value) in m.row(i).iter().enumerate() {
                let index = origin + i as isize * down + j as isize * across;
                values[index as usize] = T::from_f64(value);
            }
        }
        Stored {
            values,
            origin,
            shape: m.shape(),
            strides: (down, across),
        }
    }
}

pub(super) struct Stored<T> {
    values: Vec<T>,
    origin: isize,
    shape: (usize, usize),
    strides: (isize, isize),
}

impl<T: Scalar> Stored<T> {
    pub(super) fn view(&self) -> MatView<'_, T> {
        let (nrows, ncols) = self.shape;
        let (down, across) = self.strides;
        let origin = self.values.as_ptr().wrapping_offset(self.origin);
        // SAFETY: `Layout::store` wrote every entry at this offset, through a checked index.
        unsafe { MatView::from_raw_parts(origin, nrows, ncols, down, across) }
    }
}
