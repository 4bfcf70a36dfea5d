//! Writes tables as text in which numbers stay exact and names stay text.

use std::borrow::Cow;
use std::fmt::{self, Debug};
use std::io::{self, Write};

use anyhow::{Result, ensure};

/// The names to write around a table. A `.npy` file has no place for them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Names<'a> {
    pub columns: Option<&'a [String]>,
    pub rows: Option<&'a [String]>,
    /// The header's cell above the row names.
    pub row_heading: Option<&'a str>,
}

impl Names<'_> {
    pub(super) fn check(self, nrows: usize, ncols: usize) -> Result<()> {
        ensure!(
            self.rows.is_none_or(|names| names.len() == nrows)
                && self.columns.is_none_or(|names| names.len() == ncols),
            "the names do not fit a table of {nrows}×{ncols}"
        );
        Ok(())
    }
}

/// A cell that is an integer or a name.
pub struct Word(pub String);

impl Debug for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.parse::<i64>() {
            Ok(_) => f.write_str(&self.0),
            Err(_) => f.write_str(&quoted(&self.0)),
        }
    }
}

pub fn write<Row: IntoIterator<Item: Debug>>(
    sink: &mut impl Write,
    delimiter: char,
    names: Names<'_>,
    rows: impl Iterator<Item = Row>,
) -> io::Result<()> {
    if let Some(columns) = names.columns {
        let corner = names.rows.map(|_| names.row_heading.unwrap_or_default());
        let headings = corner.into_iter().chain(columns.iter().map(String::as_str));
        let headings = Vec::from_iter(headings.map(quoted));
        writeln!(sink, "{}", headings.join(&delimiter.to_string()))?;
    }
    let mut row_names = names.rows.unwrap_or_default().iter();
    for row in rows {
        if let Some(name) = row_names.next() {
            write!(sink, "{}{delimiter}", quoted(name))?;
        }
        for (index, value) in row.into_iter().enumerate() {
            if index > 0 {
                write!(sink, "{delimiter}")?;
            }
            // `Debug` gives a float its shortest exact digits, with an exponent where that helps.
            write!(sink, "{value:?}")?;
        }
        writeln!(sink)?;
    }
    Ok(())
}

/// Quotes any name but a plain word, so that no reader takes it for a number or a comment.
fn quoted(name: &str) -> Cow<'_, str> {
    let is_number = name.parse::<f64>().is_ok_and(f64::is_finite);
    let is_in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '-');
    if name.starts_with(char::is_alphabetic) && name.chars().all(is_in_word) {
        return name.into();
    }
    // A spreadsheet evaluates these even in quotes, unless an apostrophe comes first.
    let is_formula = name.trim_start().starts_with(['=', '+', '-', '@']) && !is_number;
    let guard = if is_formula { "'" } else { "" };
    format!("\"{guard}{}\"", name.replace('"', "\"\"")).into()
}
