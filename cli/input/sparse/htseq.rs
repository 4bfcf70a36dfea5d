//! The names that HTSeq writes beside its Matrix Market output, whose last features are totals of reads.

use std::path::Path;

use anyhow::Result;

use crate::input::lines::lines;
use crate::input::table::Table;
use crate::input::{limits, read_text};

/// The `table` from `path`, with its features named and those totals left out, if it has such a list.
pub fn with_names(mut table: Table, path: &Path) -> Result<Table> {
    let Some(stem) = path.to_str().and_then(|path| path.strip_suffix(".mtx")) else {
        return Ok(table);
    };
    let list = format!("{stem}_features.tsv");
    if !Path::new(&list).is_file() {
        return Ok(table);
    }
    let (text, _) = read_text(Path::new(&list), limits::LIST_BYTES, None)?;
    let names = Vec::from_iter(
        lines(&text)
            .filter_map(|line| line.split('\t').next())
            .map(str::to_owned),
    );
    let names = names.strip_prefix(&["id".to_owned()]).unwrap_or(&names);
    let chosen = match &table.array_columns {
        Some(columns) => columns
            .iter()
            .map(|&column| names.get(column).cloned())
            .collect(),
        None => Some(names.to_vec()),
    };
    let (slot, len) = match table.is_transposed {
        true => (&mut table.row_names, table.nrows),
        false => (&mut table.column_names, table.ncols),
    };
    *slot = chosen.filter(|names| names.len() == len);
    table.without_unassigned_reads()
}
