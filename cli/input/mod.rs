//! Reads a table of numbers from text or a `.npy` file.
//!
//! A guess that changes which numbers are read leaves a note on the [`Table`]. A file with two
//! plausible readings is refused, with the flag that chooses between them.

mod decode;
mod delimiter;
mod limits;
pub mod memory;
mod missing;
mod npy;
mod number;
mod options;
mod selection;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text;
pub mod wording;

use std::path::Path;

use anyhow::{Context, Result, ensure};

pub use missing::{Means, fill_missing};
pub use options::ReadOptions;
use source::{Bytes, NPY_MAGIC, Progress};
pub use table::{Table, Values};

/// Reads the table at `path`, or on standard input if that is `-`. The content tells the format.
pub fn read(path: &Path, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    source::load(path, progress)
        .and_then(|bytes| parse(bytes, options, progress))
        .with_context(|| format!("cannot read {}", wording::file_name(path)))
}

/// Reads a file of text that is no table, in any form that a table may come in, with the notes
/// on its encoding.
pub fn read_text(path: &Path, most_bytes: usize) -> Result<(String, Vec<String>)> {
    let unwatched = &|_, _| {};
    let bytes = source::unpack(source::load(path, unwatched)?, unwatched)?;
    ensure!(!bytes.starts_with(NPY_MAGIC), "it is a .npy array");
    ensure!(
        bytes.len() <= most_bytes,
        "it has {} bytes, past the limit of {most_bytes}",
        bytes.len()
    );
    let mut notes = Vec::new();
    let bytes = decode::to_utf8(bytes, None, &mut notes)?;
    Ok((decode::as_text(&bytes)?.to_owned(), notes))
}

/// Reads a table from the content of a file. Cells that are still to be filled hold NaN.
pub fn parse(
    bytes: impl Into<Bytes>,
    options: &ReadOptions,
    progress: Progress<'_>,
) -> Result<Table> {
    let bytes = source::unpack(bytes.into(), progress)?;
    let mut table = if bytes.starts_with(NPY_MAGIC) {
        npy::parse(bytes, options)?
    } else {
        text::parse(bytes, options, progress)?
    };
    if options.transpose && !table.is_transposed {
        table = table.transpose();
    }
    Ok(table.with_distinct_column_names())
}
