//! Reads a table of numbers from text, an array or a sparse matrix.
//!
//! A guess that changes which numbers are read leaves a note on the [`Table`]. A file with two
//! plausible readings is refused, with the flag that chooses between them.

mod array;
mod batches;
mod compressed;
mod decode;
mod delimiter;
mod hint;
mod limits;
mod lines;
pub mod memory;
mod npy;
mod number;
mod options;
mod reshape;
mod selection;
mod source;
mod sparse;
mod table;
mod ten_x;
#[cfg(test)]
mod tests;
mod text;
pub mod wording;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use encoding_rs::Encoding;

pub use batches::{RowBatches, column_named};
pub use options::ReadOptions;
use source::{Bytes, NPY_MAGIC, Progress, ZIP_MAGIC};
use sparse::{htseq, matrix_market, npz};
pub use table::Table;
pub use text::labels::KnownLabels;

/// Reads the table at `path`, or on standard input if that is `-`. The content tells the format.
pub fn read(path: &Path, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    let table = match ten_x::files(path) {
        Ok(Some(files)) => ten_x::read(&files, options, progress)
            .and_then(Table::without_unassigned_reads)
            .map(Table::with_distinct_column_names),
        Ok(None) => source::load(path, progress)
            .and_then(|bytes| parse(bytes, options, progress))
            .and_then(|table| htseq::with_names(table, path)),
        Err(error) => Err(error),
    };
    table.with_context(|| format!("cannot read {}", wording::file_name(path)))
}

/// The files that [`read`] opens for `path`.
pub fn files_at(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    files.extend(ten_x::files(path).ok().flatten().into_iter().flatten());
    files
}

/// Reads a file of text that is no table, in any form that a table may come in, with the notes
/// on its encoding.
pub fn read_text(
    path: &Path,
    most_bytes: usize,
    encoding: Option<&'static Encoding>,
) -> Result<(String, Vec<String>)> {
    let unwatched = &|_, _| {};
    let bytes = source::unpack(source::load(path, unwatched)?, unwatched)?;
    ensure!(!bytes.starts_with(NPY_MAGIC), "it is a .npy array");
    ensure!(
        bytes.len() <= most_bytes,
        "it has {} bytes, past the limit of {most_bytes}",
        bytes.len()
    );
    let mut notes = Vec::new();
    let text = decode::decode(&bytes, encoding, &mut notes)?;
    Ok((decode::unmarked(&text).to_owned(), notes))
}

/// Reads a table from the content of a file. Cells that are still to be filled hold NaN.
pub fn parse(
    bytes: impl Into<Bytes>,
    options: &ReadOptions,
    progress: Progress<'_>,
) -> Result<Table> {
    let bytes = source::unpack(bytes.into(), progress)?;
    let table = if bytes.starts_with(NPY_MAGIC) {
        choose_columns(npy::parse(bytes)?, "a .npy file", options)?
    } else if bytes.starts_with(ZIP_MAGIC) {
        choose_columns(npz::parse(&bytes, progress)?, "a .npz file", options)?
    } else {
        parse_text(bytes, options, progress)?
    };
    let transposes = options.transpose && !table.is_transposed;
    Ok(table.transpose_if(transposes)?.with_distinct_column_names())
}

fn parse_text(bytes: Bytes, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    let mut notes = Vec::new();
    let text = decode::decode(&bytes, options.encoding, &mut notes)?;
    let text = decode::unmarked(&text);
    if matrix_market::is_one(text) {
        let mut table = matrix_market::parse(text, options.fill_missing, progress)?;
        let advice = "if the samples are its columns, give --transpose";
        let (nrows, ncols) = (table.nrows(), table.ncols());
        table.notes.push(match options.transpose {
            true => format!("took each of its {ncols} columns for a sample"),
            false => format!("took each of its {nrows} rows for a sample; {advice}"),
        });
        return choose_columns(table, "a Matrix Market file", options);
    }
    let mut table = text::parse(text, options, progress)?;
    table.notes.splice(0..0, notes);
    table.without_unassigned_reads()
}

/// Applies the flags to a `format` that has nothing but numbers.
fn choose_columns(mut table: Table, format: &str, options: &ReadOptions) -> Result<Table> {
    options.refuse_layout_flags(format)?;
    if !options.columns.is_empty() || !options.exclude.is_empty() {
        let chosen = selection::choose(options, table.ncols(), None, &[])?;
        table = table.select_columns(&chosen)?;
        table.array_columns = Some(chosen);
    }
    Ok(table)
}
