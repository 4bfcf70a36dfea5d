//! A sparse matrix as compressed rows.

use anyhow::{Result, ensure};
use rmtwhiten::limits::EMPTY_ROWS;

use super::array::Array;
use super::memory;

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
    ) -> Result<Self> {
        // A tiny file can announce any number of rows, and each would need its start and its results.
        ensure!(
            nrows <= EMPTY_ROWS || values.len() >= nrows / 64,
            "nearly all of its {nrows} rows are empty; save the matrix without those"
        );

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

    /// The transpose of this matrix, which has `ncols` columns.
    pub fn transposed(&self, ncols: usize) -> Result<Self> {
        let places = self.places().map(|(row, column, at)| (column, row, at));
        Self::new(ncols, &self.values, places)
    }

    pub fn places(&self) -> impl Iterator<Item = Place> + Clone {
        let rows = self.starts.windows(2).enumerate();
        rows.flat_map(move |(row, ends)| {
            (ends[0]..ends[1]).map(move |index| (row, self.columns[index] as usize, index))
        })
    }
}
