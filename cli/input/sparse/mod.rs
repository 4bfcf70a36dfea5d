//! Sparse matrices and their formats. Nothing here makes one dense.

pub mod htseq;
pub mod matrix_market;
pub mod npz;

use anyhow::{Result, ensure};

use super::compressed::Compressed;
use super::limits;
use super::memory;
use super::table::Table;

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
        let advice = "save compressed rows of float32 as SciPy's .npz";
        memory::require(BYTES_EACH * count as u64)
            .map_err(|shortage| shortage.explain("its entries", advice))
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
