//! Puts a column's mean in each of its missing cells, which hold NaN until then.

use anyhow::{Result, bail};
use bytemuck::Pod;
use rmtwhiten::Scalar;

use super::table::{Buffer, Shape, Storage, Table};
use super::wording::{counted, label, short_list};

/// Where the means come from.
#[derive(Clone, Copy, Debug)]
pub enum Means<'a> {
    /// The cells that are not missing.
    OfData,
    /// One for each column, if the model knows them.
    OfModel(Option<&'a [f64]>),
}

/// What was missing from a table.
#[derive(Default)]
struct Gaps {
    cells: usize,
    /// Those that had no mean to be filled with.
    empty_columns: Vec<usize>,
    /// Such a row may be no sample at all, but a line of units.
    empty_rows: Vec<usize>,
}

/// Fills the table, and notes how many cells that took. A complete table is not copied.
pub fn fill_missing(table: &mut Table, means: Means<'_>) -> Result<()> {
    let gaps = match &mut table.storage {
        Storage::F32(buffer) => fill(buffer, table.shape, means, |mean| mean as f32)?,
        Storage::F64(buffer) => fill(buffer, table.shape, means, |mean| mean)?,
    };
    if gaps.cells == 0 {
        return Ok(());
    }
    let cells = counted(gaps.cells, "missing cell");
    let all = table.nrows() * table.ncols();
    let whose = match means {
        Means::OfData => "the",
        Means::OfModel(_) => "the model's",
    };
    let note = format!("filled {cells} of {all} with {whose} column means");
    table.notes.push(note);
    for (filling, noun, indices, names) in [
        ("0", "column", gaps.empty_columns, &table.column_names),
        ("means", "sample", gaps.empty_rows, &table.row_names),
    ] {
        if !indices.is_empty() {
            let labels = indices
                .into_iter()
                .map(|index| label(noun, index, names.as_deref()));
            let list = short_list(labels);
            let note = format!("filled with {filling} for having no value at all: {list}");
            table.notes.push(note);
        }
    }
    Ok(())
}

fn fill<T: Scalar + Pod + Into<f64>>(
    buffer: &mut Buffer<T>,
    shape: Shape,
    means: Means<'_>,
    narrow: fn(f64) -> T,
) -> Result<Gaps> {
    let is_missing = |value: &T| (*value).into().is_nan();
    let values = buffer.as_slice();
    let cells = values.iter().copied().filter(is_missing).count();
    let (means, empty_columns) = match means {
        _ if cells == 0 => return Ok(Gaps::default()),
        Means::OfData => means_of(values, shape),
        Means::OfModel(Some(means)) => (means.to_vec(), Vec::new()),
        Means::OfModel(None) => bail!(
            "the model does not hold the column means that --fill-missing needs; fit it again on the data"
        ),
    };
    let (row_step, column_step) = if shape.column_major {
        (1, shape.nrows)
    } else {
        (shape.ncols, 1)
    };
    let is_empty = |row: &usize| {
        (0..shape.ncols).all(|column| is_missing(&values[row * row_step + column * column_step]))
    };
    let empty_rows = (0..shape.nrows).filter(is_empty).collect();

    let values = buffer.make_mut().map_err(|shortage| {
        shortage.explain("a copy to fill", "save the array without missing cells")
    })?;
    for (value, column) in values.iter_mut().zip(column_of_each(shape)) {
        if is_missing(value) {
            *value = narrow(means[column]);
        }
    }
    Ok(Gaps {
        cells,
        empty_columns,
        empty_rows,
    })
}

/// The mean of each column's finite values, and the columns that have none.
fn means_of<T: Copy + Into<f64>>(values: &[T], shape: Shape) -> (Vec<f64>, Vec<usize>) {
    let (mut means, mut counts) = (vec![0.0; shape.ncols], vec![0.0; shape.ncols]);
    for (&value, column) in values.iter().zip(column_of_each(shape)) {
        let value: f64 = value.into();
        if value.is_finite() {
            // Unlike a sum, this cannot overflow, and keeps a constant column exactly constant.
            counts[column] += 1.0;
            means[column] += value / counts[column] - means[column] / counts[column];
        }
    }
    let valueless = (0..shape.ncols).filter(|&column| counts[column] == 0.0);
    (means, valueless.collect())
}

/// The column of each value, in the order of storage.
fn column_of_each(shape: Shape) -> impl Iterator<Item = usize> {
    let run = if shape.column_major { shape.nrows } else { 1 };
    (0..shape.ncols)
        .cycle()
        .flat_map(move |column| std::iter::repeat_n(column, run))
}
