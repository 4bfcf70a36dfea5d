//! Sparse matrices and their formats. Nothing here makes one dense.

pub mod matrix_market;
pub mod npz;
pub mod ten_x;

use anyhow::{Result, ensure};

use super::array::Array;
use super::limits;
use super::memory::{self, Shortage};
use super::table::Table;

/// A stored value's row and column, and its index among the values.
pub type Place = (usize, usize, usize);

/// Compressed rows. A row's columns may come in any order, and repeated ones add up.
#[derive(Debug)]
pub struct Compressed {
    /// Where each row starts in the other two, and where the last ends.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Array,
}

impl Compressed {
    /// Sorts into rows the `values` that `places` lists.
    pub fn new(
        nrows: usize,
        values: &Array,
        places: impl Iterator<Item = Place> + Clone,
    ) -> Result<Self, Shortage> {
        // A row's start is kept one slot late, where filling the row turns it into the next's.
        let mut starts: Vec<usize> = memory::zeros(nrows + 2)?;
        places.clone().for_each(|(row, ..)| starts[row + 2] += 1);
        (2..starts.len()).for_each(|slot| starts[slot] += starts[slot - 1]);
        let len = starts.pop().unwrap_or(0);
        let mut columns = memory::zeros(len)?;
        let moves = places.map(|(row, column, from)| {
            let to = starts[row + 1];
            starts[row + 1] += 1;
            columns[to] = column as u32;
            (from, to)
        });
        let values = values.rearranged(len, moves)?;
        Ok(Self {
            starts,
            columns,
            values,
        })
    }

    pub fn places(&self) -> impl Iterator<Item = Place> + Clone {
        let rows = self.starts.windows(2).enumerate();
        rows.flat_map(move |(row, ends)| {
            (ends[0]..ends[1]).map(move |index| (row, self.columns[index] as usize, index))
        })
    }
}

/// Stored values in the order of a file.
#[derive(Debug, Default)]
pub struct Entries {
    places: Vec<[u32; 2]>,
    values: Vec<f64>,
}

impl Entries {
    /// Fails unless there is room to collect and compress `count` entries.
    pub fn require_room(count: usize) -> Result<()> {
        const BYTES_EACH: u64 = 32;
        memory::require(BYTES_EACH * count as u64).map_err(|shortage| {
            shortage.explain(
                "its entries",
                "save compressed rows of float32 as SciPy's .npz",
            )
        })
    }

    pub fn push(&mut self, row: usize, column: usize, value: f64) {
        self.places.push([row as u32, column as u32]);
        self.values.push(value);
    }

    /// The matrix, whose shape must hold every entry.
    pub fn into_table(self, nrows: usize, ncols: usize) -> Result<Table> {
        check_shape(nrows, ncols)?;
        let places = self.places.iter().enumerate();
        let places = places.map(|(index, &[row, column])| (row as usize, column as usize, index));
        let rows = Compressed::new(nrows, &self.values.into(), places)?;
        Ok(Table::sparse(rows, ncols))
    }
}

fn check_shape(nrows: usize, ncols: usize) -> Result<()> {
    ensure!(
        nrows > 0 && ncols > 0,
        "the matrix is empty ({nrows}×{ncols})"
    );
    ensure!(
        nrows.max(ncols) <= limits::SPARSE_SIDE,
        "the matrix is {nrows}×{ncols}, past the limit of {} rows or columns",
        limits::SPARSE_SIDE
    );
    Ok(())
}
