//! Reads a table of numbers from delimited text or a `.npy` file.
//!
//! A guess that changes which numbers are read leaves a note on the [`Table`]. A file with two
//! plausible readings is refused, with the flag that chooses between them.

pub mod limits;
mod npy;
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

pub use options::ReadOptions;
use source::Bytes;
pub use table::{Table, Values};

/// Receives the bytes done and, if known, their total. The count starts again with each stage:
/// receiving from a pipe, decompressing, parsing.
pub type Progress<'a> = &'a (dyn Fn(u64, Option<u64>) + Sync);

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
    ensure!(!bytes.starts_with(npy::MAGIC), "it is a .npy array");
    ensure!(
        bytes.len() <= most_bytes,
        "it has {} bytes, past the limit of {most_bytes}",
        bytes.len()
    );
    let mut notes = Vec::new();
    let bytes = text::decode::to_utf8(bytes, None, &mut notes)?;
    Ok((text::decode::as_text(&bytes)?.to_owned(), notes))
}

/// Reads a table from the content of a file.
pub fn parse(
    bytes: impl Into<Bytes>,
    options: &ReadOptions,
    progress: Progress<'_>,
) -> Result<Table> {
    let bytes = source::unpack(bytes.into(), progress)?;
    let mut table = if bytes.starts_with(npy::MAGIC) {
        npy::parse(bytes, options)?
    } else {
        text::parse(bytes, options, progress)?
    };
    if options.transpose {
        table = table.transpose();
    }
    Ok(table.with_distinct_column_names())
}
