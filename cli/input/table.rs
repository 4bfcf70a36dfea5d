//! The matrix that was read, with its names and the reader's notes.

use anyhow::Context;
use rmtwhiten::{CsrView, MatView, Rows};

use super::array::{Array, with_slice};
use super::compressed::{Compressed, Place};
use super::memory::{self, Shortage};

#[derive(Debug)]
pub(super) enum Storage {
    /// Holds exactly a value for each cell.
    Dense {
        values: Array,
        column_major: bool,
    },
    Sparse(Compressed),
}

/// A matrix with a sample a row, and at least one row and one column.
#[derive(Debug)]
pub struct Table {
    pub(super) storage: Storage,
    pub(super) nrows: usize,
    pub(super) ncols: usize,
    pub(super) column_names: Option<Vec<String>>,
    /// What tells columns apart where their names may not.
    pub(super) column_ids: Option<Vec<String>>,
    pub(super) row_names: Option<Vec<String>>,
    pub(super) row_name_heading: Option<String>,
    pub(super) notes: Vec<String>,
    /// The columns of classes or batches that were asked for, by name.
    pub(super) labels: Vec<(String, Vec<String>)>,
    /// The place of each column in the file, unless the file has just these.
    pub(super) array_columns: Option<Vec<usize>>,
    pub(super) is_transposed: bool,
    /// Whether its format is one for counts.
    pub(super) is_of_counter: bool,
}

impl Table {
    pub(super) fn dense(values: Array, nrows: usize, ncols: usize, column_major: bool) -> Self {
        let storage = Storage::Dense {
            values,
            column_major,
        };
        Self::new(storage, nrows, ncols)
    }

    pub(super) fn sparse(rows: Compressed, ncols: usize) -> Self {
        let nrows = rows.starts.len() - 1;
        Self::new(Storage::Sparse(rows), nrows, ncols)
    }

    fn new(storage: Storage, nrows: usize, ncols: usize) -> Self {
        Self {
            storage,
            nrows,
            ncols,
            column_names: None,
            column_ids: None,
            row_names: None,
            row_name_heading: None,
            notes: Vec::new(),
            labels: Vec::new(),
            array_columns: None,
            is_transposed: false,
            is_of_counter: false,
        }
    }

    /// The numbers where they lie, in the type that the file has.
    pub fn rows(&self) -> rmtwhiten::Result<Rows<'_>> {
        let nrows = self.nrows;
        let ncols = self.ncols;
        Ok(match &self.storage {
            Storage::Dense {
                values,
                column_major,
            } => with_slice!(values, |slice| {
                Rows::dense(if *column_major {
                    MatView::from_column_major(slice, nrows, ncols)?
                } else {
                    MatView::from_row_major(slice, nrows, ncols)?
                })
            }),
            Storage::Sparse(rows) => with_slice!(rows.values, |values| {
                CsrView::new(nrows, ncols, &rows.starts, &rows.columns, values)?.into()
            }),
        })
    }

    /// Whether its format is one for counts, and nobody has normalized them since.
    pub fn holds_counts(&self) -> bool {
        let is_count = |value: f64| value.is_nan() || value >= 0.0 && value.fract() == 0.0;
        self.is_of_counter
            && self
                .places()
                .all(|(_, _, at)| is_count(self.values().get(at)))
    }

    pub fn is_sparse(&self) -> bool {
        matches!(self.storage, Storage::Sparse(_))
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        match &self.storage {
            Storage::Dense {
                values,
                column_major: true,
            } => values.get(column * self.nrows + row),
            Storage::Dense { values, .. } => values.get(row * self.ncols + column),
            Storage::Sparse(rows) => (rows.starts[row]..rows.starts[row + 1])
                .filter(|&index| rows.columns[index] as usize == column)
                .fold(0.0, |sum, index| sum + rows.values.get(index)),
        }
    }

    /// The row, the column and the index of each stored value.
    pub(super) fn places(&self) -> Box<dyn Iterator<Item = Place> + '_> {
        let n = self.nrows;
        let p = self.ncols;
        match &self.storage {
            Storage::Dense {
                column_major: true, ..
            } => Box::new((0..n * p).map(move |at| (at % n, at / n, at))),
            Storage::Dense { .. } => Box::new((0..n * p).map(move |at| (at / p, at % p, at))),
            Storage::Sparse(rows) => Box::new(rows.places()),
        }
    }

    pub(super) fn values(&self) -> &Array {
        let (Storage::Dense { values, .. } | Storage::Sparse(Compressed { values, .. })) =
            &self.storage;
        values
    }

    /// For each row, the sum of the `term`s of its stored values.
    pub fn row_sums(&self, term: impl Fn(f64) -> f64) -> Result<Vec<f64>, Shortage> {
        let mut sums = memory::zeros(self.nrows)?;
        self.places()
            .for_each(|(row, _, at)| sums[row] += term(self.values().get(at)));
        Ok(sums)
    }

    /// The number of samples.
    pub fn nrows(&self) -> usize {
        self.nrows
    }

    /// The number of features.
    pub fn ncols(&self) -> usize {
        self.ncols
    }

    /// A distinct name for each column, if the file had names.
    pub fn column_names(&self) -> Option<&[String]> {
        self.column_names.as_deref()
    }

    pub fn column_ids(&self) -> Option<&[String]> {
        self.column_ids.as_deref()
    }

    /// A name for each row, if the file had names.
    pub fn row_names(&self) -> Option<&[String]> {
        self.row_names.as_deref()
    }

    /// What the header called the column of row names, if anything.
    pub fn row_name_heading(&self) -> Option<&str> {
        self.row_name_heading.as_deref()
    }

    /// The cells of a column that was asked for as labels.
    pub fn labels_in(&self, name: &str) -> anyhow::Result<&[String]> {
        let found = self
            .labels
            .iter()
            .find(|(other, _)| other == name && !self.is_transposed);
        let (_, labels) = found.context(
            "there is no such file, and no such column in a table with a sample in each row",
        )?;
        Ok(labels)
    }

    /// The number by which `--columns` and `--exclude` know a feature, or its place among the features if those are rows of the file.
    pub fn column_number(&self, column: usize) -> usize {
        1 + if self.is_transposed {
            column
        } else {
            self.position_in_array(0, column).1
        }
    }

    /// What the user should know about how the file was read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub fn add_note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// Where an entry lies in the array that it came from. Only those need locating after
    /// the read, because text with a bad number is refused at once.
    pub fn position_in_array(&self, row: usize, column: usize) -> (usize, usize) {
        let (row, column) = if self.is_transposed {
            (column, row)
        } else {
            (row, column)
        };
        let chosen = self.array_columns.as_ref().and_then(|all| all.get(column));
        (row, chosen.copied().unwrap_or(column))
    }
}
