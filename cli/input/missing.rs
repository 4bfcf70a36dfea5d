//! Puts a column's mean in each of its missing cells, which hold NaN until then.

use anyhow::{Result, bail};
use bytemuck::Pod;
use rmtwhiten::Scalar;

use super::table::{Buffer, Shape, Storage, Table};
use super::wording::{column_label, counted, short_list};

/// Where the means come from.
#[derive(Clone, Copy, Debug)]
pub enum Means<'a> {
    /// The cells that are not missing.
    OfData,
    /// One for each column, if the model knows them.
    OfModel(Option<&'a [f64]>),
}

/// Fills the table, and notes how many cells that took. A complete table is not copied.
pub fn fill_missing(table: &mut Table, means: Means<'_>) -> Result<()> {
    let (count, valueless) = match &mut table.storage {
        Storage::F32(buffer) => fill(buffer, table.shape, means, |mean| mean as f32)?,
        Storage::F64(buffer) => fill(buffer, table.shape, means, |mean| mean)?,
    };
    if count > 0 {
        let (cells, all) = (
            counted(count, "missing cell"),
            table.nrows() * table.ncols(),
        );
        let whose = match means {
            Means::OfData => "the",
            Means::OfModel(_) => "the model's",
        };
        table
            .notes
            .push(format!("filled {cells} of {all} with {whose} column means"));
    }
    if !valueless.is_empty() {
        let label = |&column: &usize| column_label(column, table.column_names());
        let list = short_list(valueless.iter().map(label));
        table
            .notes
            .push(format!("filled with 0 for having no value at all: {list}"));
    }
    Ok(())
}

/// Gives the number of cells filled, and the columns that had no mean.
fn fill<T: Scalar + Pod + Into<f64>>(
    buffer: &mut Buffer<T>,
    shape: Shape,
    means: Means<'_>,
    narrow: fn(f64) -> T,
) -> Result<(usize, Vec<usize>)> {
    let is_missing = |value: T| value.into().is_nan();
    let count = buffer
        .as_slice()
        .iter()
        .filter(|&&value| is_missing(value))
        .count();
    let (means, valueless) = match means {
        _ if count == 0 => return Ok((0, Vec::new())),
        Means::OfData => means_of(buffer.as_slice(), shape),
        Means::OfModel(Some(means)) => (means.to_vec(), Vec::new()),
        Means::OfModel(None) => bail!(
            "the model does not hold the column means that --fill-missing needs; fit it again on the data"
        ),
    };
    let values = buffer.make_mut().map_err(|shortage| {
        shortage.explain("a copy to fill", "save the array without missing cells")
    })?;
    for (value, column) in values.iter_mut().zip(column_of_each(shape)) {
        if is_missing(*value) {
            *value = narrow(means[column]);
        }
    }
    Ok((count, valueless))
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
