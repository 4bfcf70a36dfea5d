//! The first rows of a file, split and classified, from which the guesses are made.

use std::borrow::Borrow;
use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};

use rmtwhiten::labels::whole_number;

use crate::input::number::{Content, is_digits};
use crate::input::text::cells::Cell;
use crate::input::text::records::{Document, Record, RecordKind};
use crate::input::wording::excerpt;

const MOST_ROWS: usize = 1000;
const FEWEST_ROWS: usize = 6;
const MOST_CELLS: usize = 120_000;

/// A cell and what it holds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry<'a> {
    pub cell: Cell<'a>,
    pub content: Content,
}

#[derive(Debug)]
pub struct Row<'a> {
    pub record: Record<'a>,
    pub entries: Vec<Entry<'a>>,
}

#[derive(Debug)]
pub struct Sample<'a> {
    /// At least one. Comments and empty rows are not among them.
    pub rows: Vec<Row<'a>>,
    /// The last comment above the first row.
    pub comment: Option<Record<'a>>,
    /// The commonest number of cells in a row that has numbers.
    pub width: usize,
}

impl<'a> Sample<'a> {
    pub fn take(document: &Document<'a>) -> Result<Self> {
        let mut rows = Vec::new();
        let mut comment = None;
        let mut cells = 0;
        for record in document.records() {
            match record.kind {
                RecordKind::Comment if rows.is_empty() => comment = Some(record),
                RecordKind::Row => {
                    let row = Row::split(document, record)?;
                    cells += row.entries.len().min(MOST_CELLS / FEWEST_ROWS);
                    rows.push(row);
                    if rows.len() == MOST_ROWS || cells >= MOST_CELLS {
                        break;
                    }
                }
                _ => {}
            }
        }
        ensure!(
            !rows.is_empty() || comment.is_none(),
            "every line is a comment; if the rows start with #, give --no-comments"
        );
        ensure!(!rows.is_empty(), "there is no data in it");
        let mut widths = BTreeMap::new();
        for row in rows.iter().filter(|row| row.count(Content::Number) > 0) {
            *widths.entry(row.entries.len()).or_insert(0) += 1;
        }
        let commonest = widths.into_iter().max_by_key(|&(_, count)| count);
        let Some((width, _)) = commonest else {
            let first = rows[0].record;
            let message = format!(
                "no cell of its first rows is a number (line {} is {})",
                document.line_of(first),
                excerpt(first.text)
            );
            bail!("{message}; if the table starts further down, give --skip-rows");
        };
        Ok(Self {
            rows,
            comment,
            width,
        })
    }
}

impl<'a> Row<'a> {
    pub fn split(document: &Document<'a>, record: Record<'a>) -> Result<Self> {
        let entry = |cell: Cell<'a>| Entry {
            cell,
            content: Content::of(cell.text),
        };
        let entries = document.split(record)?.into_iter().map(entry).collect();
        Ok(Self { record, entries })
    }

    /// The entry in `column`, which is empty past the row's end.
    pub fn at(&self, column: usize) -> Entry<'a> {
        self.entries.get(column).copied().unwrap_or_default()
    }

    pub fn count(&self, content: Content) -> usize {
        let entries = self.entries.iter();
        entries.filter(|entry| entry.content == content).count()
    }

    pub fn to_names(&self) -> Vec<String> {
        Vec::from_iter(self.entries.iter().map(|entry| entry.cell.to_name()))
    }

    /// Those of the `numeric` columns in which it has `content`.
    pub fn columns_with(&self, content: Content, numeric: &[bool]) -> Vec<usize> {
        let holds = |&column: &usize| numeric[column] && self.at(column).content == content;
        (0..numeric.len()).filter(holds).collect()
    }

    /// The number of cells, not counting empty ones at the end.
    pub fn filled_width(&self) -> usize {
        let is_filled = |entry: &Entry<'_>| entry.content != Content::Empty;
        let last = self.entries.iter().rposition(is_filled);
        last.map_or(0, |last| last + 1)
    }
}

impl Entry<'_> {
    /// The value, if it is spelled as a row or column number would be.
    pub fn as_index(self) -> Option<u64> {
        is_digits(self.cell.text).then(|| self.cell.text.parse().ok())?
    }

    /// In any spelling, since pandas writes 17 as `17.0` in a table of floats.
    pub fn is_whole(self) -> bool {
        is_digits(self.cell.text) || whole_number(&self.cell.text.replace(',', ".")).is_some()
    }

    pub fn is_bare_number(self) -> bool {
        self.content == Content::Number && !self.cell.quoted
    }
}

/// How many of `rows` have `content` in `column`.
pub fn count_in<'a>(rows: &[impl Borrow<Row<'a>>], column: usize, content: Content) -> usize {
    let entries = rows.iter().map(|row| row.borrow().at(column));
    entries.filter(|entry| entry.content == content).count()
}

/// Whether the entries are `first`, `first + 1` and so on.
pub fn counts_from<'a>(first: u64, entries: impl IntoIterator<Item = Entry<'a>>) -> bool {
    let mut numbered = entries.into_iter().zip(first..);
    numbered.all(|(entry, index)| entry.as_index() == Some(index))
}

/// Whether `column` numbers the rows, starting with `first`.
pub fn numbers_rows(rows: &[Row<'_>], column: usize, first: u64) -> bool {
    counts_from(first, rows.iter().map(|row| row.at(column)))
}
