//! The classes or batches of the rows, from a file or from a column of the data.

use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::data::{Data, print_note, read_text};
use crate::input::wording::{file_name, label};
use crate::input::{KnownLabels, ReadOptions, RowBatches, column_named};

impl Data {
    pub fn read_labels(&self, source: &Path, options: &ReadOptions) -> Result<KnownLabels> {
        let read = || {
            if let Some(column) = column_named(source) {
                return KnownLabels::of_labels(self.table.labels_in(&column)?);
            }
            let text = read_text(source, usize::MAX, options.encoding)?;
            let Some(all) = &self.before_min_counts else {
                return KnownLabels::parse(&text, self.table.nrows(), self.table.row_names());
            };
            let mut known = KnownLabels::parse(&text, all.count, all.names.as_deref())?;
            known.of_rows = all.kept.iter().map(|&row| known.of_rows[row]).collect();
            Ok(known)
        };
        let known =
            read().with_context(|| format!("cannot read labels from {}", file_name(source)))?;
        if let Some(header) = &known.header {
            print_note(&format!(
                "took the first line of the labels for a header: {header}"
            ));
        }
        Ok(known)
    }

    pub fn read_batches(&self, source: &Path, options: &ReadOptions) -> Result<RowBatches> {
        let KnownLabels {
            classes, of_rows, ..
        } = self.read_labels(source, options)?;
        if let Some(row) = of_rows.iter().position(Option::is_none) {
            bail!(
                "{} has no batch in {}; give it one, or drop it",
                label("sample", row, self.table.row_names()),
                file_name(source)
            );
        }
        Ok(RowBatches {
            numbers: of_rows.into_iter().flatten().collect(),
            names: classes,
        })
    }
}
