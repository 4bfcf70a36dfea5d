//! The matrix that was read, with its names and the reader's notes.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use anyhow::{Result, ensure};
use rmtwhiten::{MatView, Scalar};

use super::memory::{self, Shortage};
use super::source::Bytes;
use super::wording::{excerpt, short_list};

/// A table's numbers, in the precision that they are kept in.
#[derive(Clone, Copy, Debug)]
pub enum Values<'a> {
    F32(MatView<'a, f32>),
    F64(MatView<'a, f64>),
}

/// Where the numbers of one type live.
#[derive(Debug)]
pub(super) enum Buffer<T> {
    Owned(Vec<T>),
    /// A part of the file, which casts to `[T]`.
    InPlace(Bytes, Range<usize>),
}

#[derive(Debug)]
pub(super) enum Storage {
    F32(Buffer<f32>),
    F64(Buffer<f64>),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub nrows: usize,
    pub ncols: usize,
    pub column_major: bool,
}

/// A matrix with a sample a row, and at least one row and one column.
#[derive(Debug)]
pub struct Table {
    // Invariant: holds exactly `shape.nrows * shape.ncols` values.
    pub(super) storage: Storage,
    pub(super) shape: Shape,
    pub(super) column_names: Option<Vec<String>>,
    pub(super) row_names: Option<Vec<String>>,
    pub(super) row_name_heading: Option<String>,
    pub(super) notes: Vec<String>,
    /// The columns of a `.npy` array that were chosen, if not all.
    pub(super) array_columns: Option<Vec<usize>>,
    pub(super) is_transposed: bool,
}

impl Table {
    pub(super) fn new(storage: Storage, shape: Shape) -> Self {
        Self {
            storage,
            shape,
            column_names: None,
            row_names: None,
            row_name_heading: None,
            notes: Vec::new(),
            array_columns: None,
            is_transposed: false,
        }
    }

    /// The numbers.
    pub fn values(&self) -> Values<'_> {
        match &self.storage {
            Storage::F32(buffer) => Values::F32(buffer.view(self.shape)),
            Storage::F64(buffer) => Values::F64(buffer.view(self.shape)),
        }
    }

    /// The number of samples.
    pub fn nrows(&self) -> usize {
        self.shape.nrows
    }

    /// The number of features.
    pub fn ncols(&self) -> usize {
        self.shape.ncols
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

    /// Where an entry lies in the `.npy` array that it came from. Only those need locating after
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

    /// Keeps the columns at `indices`, in that order. Keeping all as they are copies nothing.
    pub fn select_columns(mut self, indices: &[usize]) -> Result<Self> {
        let ncols = self.ncols();
        if indices.iter().copied().eq(0..ncols) {
            return Ok(self);
        }
        ensure!(
            !indices.is_empty() && indices.iter().all(|&index| index < ncols),
            "the columns to keep must be among the table's {ncols}"
        );
        self.storage = match &self.storage {
            Storage::F32(buffer) => Storage::F32(buffer.gather(self.shape, indices)?),
            Storage::F64(buffer) => Storage::F64(buffer.gather(self.shape, indices)?),
        };
        self.shape.ncols = indices.len();
        if let Some(names) = &mut self.column_names {
            *names = indices.iter().map(|&index| names[index].clone()).collect();
        }
        Ok(self)
    }

    pub(super) fn transpose(mut self) -> Self {
        self.shape = Shape {
            nrows: self.ncols(),
            ncols: self.nrows(),
            column_major: !self.shape.column_major,
        };
        std::mem::swap(&mut self.row_names, &mut self.column_names);
        self.row_name_heading = None;
        self.is_transposed = true;
        self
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

impl<T: Scalar + bytemuck::Pod> Buffer<T> {
    pub fn as_slice(&self) -> &[T] {
        match self {
            Self::Owned(values) => values,
            Self::InPlace(bytes, range) => bytemuck::cast_slice(&bytes[range.clone()]),
        }
    }

    /// The values, copied first if they lie in the file.
    pub fn make_mut(&mut self) -> Result<&mut [T], Shortage> {
        match self {
            Self::Owned(values) => Ok(values),
            Self::InPlace(..) => {
                let mut copy = Vec::new();
                memory::reserve(&mut copy, self.as_slice().len())?;
                copy.extend_from_slice(self.as_slice());
                *self = Self::Owned(copy);
                self.make_mut()
            }
        }
    }

    fn view(&self, shape: Shape) -> MatView<'_, T> {
        let view = if shape.column_major {
            MatView::from_column_major(self.as_slice(), shape.nrows, shape.ncols)
        } else {
            MatView::from_row_major(self.as_slice(), shape.nrows, shape.ncols)
        };
        view.expect("a table holds as many values as its shape says")
    }

    /// Copies the columns at `indices`, keeping the storage order.
    fn gather(&self, shape: Shape, indices: &[usize]) -> Result<Self> {
        let values = self.as_slice();
        let mut kept = Vec::new();
        memory::reserve(&mut kept, shape.nrows.saturating_mul(indices.len())).map_err(
            |shortage| {
                shortage.explain(
                    "a copy of the chosen columns",
                    "save a file of just those, in order",
                )
            },
        )?;
        if shape.column_major {
            for index in indices {
                kept.extend_from_slice(&values[index * shape.nrows..][..shape.nrows]);
            }
        } else {
            for row in values.chunks_exact(shape.ncols) {
                kept.extend(indices.iter().map(|&index| row[index]));
            }
        }
        Ok(Self::Owned(kept))
    }
}
