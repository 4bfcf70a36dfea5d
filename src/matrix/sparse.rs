//! Sparse matrices as compressed rows.

use std::fmt::Display;
use std::marker::PhantomData;
use std::ops::Range;

use super::{AnyView, Element, MatView};
use crate::error::{Error, Result, require_size, require_within};

/// An index of a sparse matrix: `i32`, `u32`, `i64`, `u64` or `usize`. The trait is sealed.
pub trait SparseIndex: Position {}

/// What the crate needs of an index. It is not exported, which seals [`SparseIndex`].
pub trait Position: bytemuck::Pod + Ord + Display + TryInto<usize> {}

macro_rules! indices {
    ($($index:ty),+) => {$(
        impl Position for $index {}
        impl SparseIndex for $index {}
    )+};
}
indices!(i32, u32, i64, u64, usize);

/// Indices that are known not to be negative.
#[derive(Clone, Copy)]
pub(crate) enum Indices<'a> {
    Short(&'a [u32]),
    Long(&'a [u64]),
}

impl<'a> Indices<'a> {
    fn new<I: SparseIndex>(indices: &'a [I]) -> Self {
        match size_of::<I>() == size_of::<u32>() {
            true => Self::Short(bytemuck::cast_slice(indices)),
            false => Self::Long(bytemuck::cast_slice(indices)),
        }
    }

    #[inline]
    fn at(&self, i: usize) -> usize {
        match self {
            Self::Short(indices) => indices[i] as usize,
            Self::Long(indices) => indices[i] as usize,
        }
    }
}

/// Checked compressed rows of any element.
#[derive(Clone, Copy)]
pub(crate) struct Compressed<'a> {
    pub(crate) nrows: usize,
    pub(crate) ncols: usize,
    starts: Indices<'a>,
    columns: Indices<'a>,
    /// One row that holds them all.
    pub(crate) values: AnyView<'a>,
    /// The numbers of the first entry and of the first column.
    first: usize,
    base: usize,
    /// Whether the columns of every row rise, so that none is repeated.
    pub(crate) is_sorted: bool,
}

impl<'a> Compressed<'a> {
    /// Where the entries of `rows` lie among all.
    #[inline]
    pub(crate) fn entries(&self, rows: Range<usize>) -> Range<usize> {
        self.starts.at(rows.start) - self.first..self.starts.at(rows.end) - self.first
    }

    /// The entries of a `row` that lie in a `span` of columns, if the rows are sorted.
    pub(crate) fn entries_within(&self, row: usize, span: &Range<usize>) -> Range<usize> {
        let first_from = |column: usize| {
            let Range { mut start, mut end } = self.entries(row..row + 1);
            while start < end {
                let middle = start.midpoint(end);
                match self.column(middle) < column {
                    true => start = middle + 1,
                    false => end = middle,
                }
            }
            start
        };
        first_from(span.start)..first_from(span.end)
    }

    pub(crate) fn n_stored(&self) -> usize {
        self.entries(0..self.nrows).len()
    }

    /// With other `columns` for its entries, which are in the same order among `ncols`.
    pub(crate) fn with_columns(self, columns: &'a [u32], ncols: usize) -> Self {
        Self {
            columns: Indices::Short(columns),
            base: 0,
            ncols,
            ..self
        }
    }

    #[inline]
    pub(crate) fn column(&self, entry: usize) -> usize {
        self.columns.at(entry) - self.base
    }

    /// The columns of all entries, if the kernels can read them where they lie.
    pub(crate) fn plain_columns(&self) -> Option<&'a [u32]> {
        match self.columns {
            Indices::Short(columns) if self.base == 0 && self.is_sorted => Some(columns),
            _ => None,
        }
    }

    pub(crate) fn append_columns(&self, entries: Range<usize>, out: &mut Vec<u32>) {
        let base = self.base as u32;
        match self.columns {
            Indices::Short(all) => out.extend(all[entries].iter().map(|&j| j - base)),
            Indices::Long(all) => out.extend(all[entries].iter().map(|&j| j as u32 - base)),
        }
    }
}

impl std::fmt::Debug for Compressed<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Compressed")
            .field("shape", &(self.nrows, self.ncols))
            .field("stored", &self.n_stored())
            .finish()
    }
}

/// A borrowed sparse matrix in compressed rows (CSR). Making one checks the indices and copies
/// nothing, and no fit makes it dense.
///
/// As in SciPy, a row's columns may come in any order, repeated ones add up, and a stored zero is a
/// zero.
///
/// ```
/// use rmtwhiten::CsrView;
///
/// // 1 0 2
/// // 0 0 3
/// let x = CsrView::new(2, 3, &[0, 2, 3], &[0, 2, 2], &[1.0, 2.0, 3.0])?;
/// assert_eq!(x.n_stored(), 3);
/// assert!(CsrView::new(2, 3, &[0, 2, 3], &[0, 2, 3], &[1.0, 2.0, 3.0]).is_err());
/// # Ok::<(), rmtwhiten::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct CsrView<'a, T> {
    pub(crate) compressed: Compressed<'a>,
    element: PhantomData<&'a T>,
}

impl<'a, T: Element> CsrView<'a, T> {
    /// Views the matrix whose row `i` has the entries `row_starts[i]..row_starts[i + 1]` of
    /// `columns` and `values`. SciPy calls these `indptr`, `indices` and `data`.
    ///
    /// # Errors
    /// [`Error::Shape`] unless there are `nrows + 1` starts, [`Error::InvalidSparse`] if they fall
    /// or an index is out of range, and [`Error::LimitExceeded`] past 2³² − 1 columns.
    pub fn new<S: SparseIndex, I: SparseIndex>(
        nrows: usize,
        ncols: usize,
        row_starts: &'a [S],
        columns: &'a [I],
        values: &'a [T],
    ) -> Result<Self> {
        Self::counted_from((0, 0), (nrows, ncols), row_starts, columns, values)
    }

    /// [`new`](Self::new) where entries and columns are counted from 1, as in Fortran.
    ///
    /// # Errors
    /// As `new`.
    pub fn one_based<S: SparseIndex, I: SparseIndex>(
        nrows: usize,
        ncols: usize,
        row_starts: &'a [S],
        columns: &'a [I],
        values: &'a [T],
    ) -> Result<Self> {
        Self::counted_from((1, 1), (nrows, ncols), row_starts, columns, values)
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.compressed.nrows
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.compressed.ncols
    }

    /// The number of stored entries, with any repeats and zeros.
    pub fn n_stored(&self) -> usize {
        self.compressed.n_stored()
    }

    /// `bases` are the numbers of the first entry and of the first column.
    pub(crate) fn counted_from<S: SparseIndex, I: SparseIndex>(
        bases: (usize, usize),
        shape: (usize, usize),
        starts: &'a [S],
        columns: &'a [I],
        values: &'a [T],
    ) -> Result<Self> {
        Self::checked(BY_ROWS, bases, shape, starts, columns, values)
    }

    pub(super) fn checked<S: SparseIndex, I: SparseIndex>(
        names: Names,
        bases @ (origin, base): (usize, usize),
        shape @ (nrows, ncols): (usize, usize),
        starts: &'a [S],
        indices: &'a [I],
        values: &'a [T],
    ) -> Result<Self> {
        let Names { line, across, .. } = names;
        require_size(names.starts, nrows.saturating_add(1), starts.len())?;
        require_within(names.width, ncols, MOST_COLUMNS)?;
        let stored = indices.len().min(values.len());
        let start = |i: usize| match counted(starts[i], origin) {
            Some(at) if at <= stored => Ok(at),
            _ => Err(invalid(format!(
                "{line} start {i} is {}, but there are {} indices and {} values, counted from {origin}",
                starts[i],
                indices.len(),
                values.len()
            ))),
        };
        let is_outside = |&&index: &&I| counted(index, base).is_none_or(|index| index >= ncols);
        let mut first = start(0)?;
        let mut is_sorted = true;
        for i in 0..nrows {
            let end = start(i + 1)?;
            let number = i + base;
            let own = indices
                .get(first..end)
                .ok_or_else(|| invalid(format!("{line} {number} ends before it starts")))?;
            // With no early exit this is compiled to SIMD.
            let neighbours = own.iter().zip(own.iter().skip(1));
            let rises = neighbours.fold(true, |all, (a, b)| all & (a < b));
            let outside = match rises {
                true => own.first().into_iter().chain(own.last()).find(is_outside),
                false => own.iter().find(is_outside),
            };
            if let Some(index) = outside {
                return Err(invalid(format!(
                    "{line} {number} has the {across} index {index}, but there are {ncols} \
                     {across}s, counted from {base}"
                )));
            }
            (first, is_sorted) = (end, is_sorted && rises);
        }
        let view = Self::trusted(shape, starts, indices, values, bases, is_sorted);
        Ok(view)
    }

    pub(super) fn trusted<S: SparseIndex, I: SparseIndex>(
        (nrows, ncols): (usize, usize),
        starts: &'a [S],
        columns: &'a [I],
        values: &'a [T],
        (first, base): (usize, usize),
        is_sorted: bool,
    ) -> Self {
        Self {
            compressed: Compressed {
                nrows,
                ncols,
                starts: Indices::new(starts),
                columns: Indices::new(columns),
                values: T::erase(MatView::of_rows(values, values.len())),
                first,
                base,
                is_sorted,
            },
            element: PhantomData,
        }
    }
}

/// `index` less the `first` one; `None` if it is below that, or too large for `usize`.
fn counted<I: SparseIndex>(index: I, first: usize) -> Option<usize> {
    index.try_into().ok()?.checked_sub(first)
}

/// The kernels take 32-bit columns.
pub(super) const MOST_COLUMNS: usize = u32::MAX as usize;

/// The words of an error.
pub(super) struct Names {
    line: &'static str,
    across: &'static str,
    starts: &'static str,
    pub(super) width: &'static str,
}

pub(super) const BY_ROWS: Names = Names {
    line: "row",
    across: "column",
    starts: "the number of row starts",
    width: "the number of columns of a sparse matrix",
};
pub(super) const BY_COLUMNS: Names = Names {
    line: "column",
    across: "row",
    starts: "the number of column starts",
    width: "the number of rows of compressed columns",
};

pub(super) fn invalid(message: String) -> Error {
    Error::InvalidSparse { message }
}
