//! The matrix that was read, with its names and the reader's notes.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, ensure};
use rmtwhiten::{CsrView, MatView, Rows};

use super::array::{Array, with_slice};
use super::compressed::Compressed;
use super::memory::{self, Shortage};
use super::wording::{excerpt, short_list};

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
    pub(super) row_names: Option<Vec<String>>,
    pub(super) row_name_heading: Option<String>,
    pub(super) notes: Vec<String>,
    /// The columns of an array that were chosen, if not all.
    pub(super) array_columns: Option<Vec<usize>>,
    pub(super) is_transposed: bool,
}

impl Table {
    pub(super) fn dense(values: Array, nrows: usize, ncols: usize, column_major: bool) -> Self {
        Self::new(
            Storage::Dense {
                values,
                column_major,
            },
            nrows,
            ncols,
        )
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
            row_names: None,
            row_name_heading: None,
            notes: Vec::new(),
            array_columns: None,
            is_transposed: false,
        }
    }

    /// The numbers where they lie, in the type that the file has.
    pub fn rows(&self) -> rmtwhiten::Result<Rows<'_>> {
        let (nrows, ncols) = (self.nrows, self.ncols);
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

    /// How many cells of each row are NaN.
    pub fn missing_cells(&self) -> Result<Vec<usize>, Shortage> {
        let mut counts = memory::zeros(self.nrows)?;
        match &self.storage {
            Storage::Dense {
                values,
                column_major,
            } => {
                for index in (0..values.len()).filter(|&index| values.get(index).is_nan()) {
                    counts[if *column_major {
                        index % self.nrows
                    } else {
                        index / self.ncols
                    }] += 1;
                }
            }
            Storage::Sparse(rows) => rows.places().for_each(|(row, _, index)| {
                counts[row] += usize::from(rows.values.get(index).is_nan());
            }),
        }
        Ok(counts)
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

    /// A name for each row, if the file had names.
    pub fn row_names(&self) -> Option<&[String]> {
        self.row_names.as_deref()
    }

    /// What the header called the column of row names, if anything.
    pub fn row_name_heading(&self) -> Option<&str> {
        self.row_name_heading.as_deref()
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

    /// Keeps the columns at the distinct `indices`, in that order. Keeping all as they are copies nothing.
    pub fn select_columns(mut self, indices: &[usize]) -> Result<Self> {
        let ncols = self.ncols();
        if indices.iter().copied().eq(0..ncols) {
            return Ok(self);
        }
        ensure!(
            !indices.is_empty() && indices.iter().all(|&index| index < ncols),
            "the columns to keep must be among the table's {ncols}"
        );
        self.storage = self.gather(indices).map_err(|shortage| {
            shortage.explain(
                "a copy of the chosen columns",
                "save a file of just those, in order",
            )
        })?;
        self.ncols = indices.len();
        if let Some(names) = &mut self.column_names {
            *names = indices.iter().map(|&index| names[index].clone()).collect();
        }
        Ok(self)
    }

    /// Copies the columns at `indices`, keeping the kind and order of storage.
    fn gather(&self, indices: &[usize]) -> Result<Storage, Shortage> {
        let (nrows, ncols) = (self.nrows, self.ncols);
        match &self.storage {
            &Storage::Dense {
                ref values,
                column_major,
            } => {
                let len = nrows * indices.len();
                let values = if column_major {
                    let sources = indices.iter().flat_map(|j| j * nrows..(j + 1) * nrows);
                    values.rearranged(len, sources.zip(0..))
                } else {
                    let sources =
                        (0..nrows).flat_map(|i| indices.iter().map(move |j| i * ncols + j));
                    values.rearranged(len, sources.zip(0..))
                }?;
                Ok(Storage::Dense {
                    values,
                    column_major,
                })
            }
            Storage::Sparse(rows) => {
                // Each column's new position counted from 1, or 0 if it is left out.
                let mut targets: Vec<usize> = memory::zeros(ncols)?;
                indices
                    .iter()
                    .zip(1..)
                    .for_each(|(&index, target)| targets[index] = target);
                let places = rows.places().filter_map(|(row, column, index)| {
                    Some((row, targets[column].checked_sub(1)?, index))
                });
                Compressed::new(nrows, &rows.values, places).map(Storage::Sparse)
            }
        }
    }

    pub(super) fn transpose(mut self) -> Result<Self> {
        match &mut self.storage {
            Storage::Dense { column_major, .. } => *column_major = !*column_major,
            Storage::Sparse(rows) => {
                let places = rows
                    .places()
                    .map(|(row, column, index)| (column, row, index));
                *rows = Compressed::new(self.ncols, &rows.values, places)?;
            }
        }
        std::mem::swap(&mut self.nrows, &mut self.ncols);
        std::mem::swap(&mut self.row_names, &mut self.column_names);
        self.row_name_heading = None;
        self.is_transposed = true;
        Ok(self)
    }

    /// Renames a second `a` to `a.1`, as R and pandas do, so that a name finds one column.
    pub(super) fn with_distinct_column_names(mut self) -> Self {
        let Some(names) = &mut self.column_names else {
            return self;
        };
        let taken: HashSet<&str> = names.iter().map(String::as_str).collect();
        if taken.len() == names.len() {
            return self;
        }
        let mut next_suffix = HashMap::new();
        let mut renamed = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let suffix = next_suffix.entry(name).or_insert(0_usize);
            if *suffix > 0 {
                while taken.contains(format!("{name}.{suffix}").as_str()) {
                    *suffix += 1;
                }
                renamed.push((index, format!("{name}.{suffix}")));
            }
            *suffix += 1;
        }
        let list = short_list(renamed.iter().map(|(_, name)| excerpt(name)));
        self.notes
            .push(format!("repeated column names became {list}"));
        for (index, name) in renamed {
            names[index] = name;
        }
        self
    }
}
