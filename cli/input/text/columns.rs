//! Gives each column of a file its role: a feature, the row names, or nothing.

use anyhow::{Result, ensure};

use super::super::wording::{column_label, short_list};
use super::super::{ReadOptions, selection};
use super::header::Head;
use super::sample::{Content, Row, count_in, numbers_rows};

/// Headings under which programs and people number their rows.
const INDEX_HEADINGS: [&str; 9] = [
    "index", "id", "row", "no", "nr", "#", "level_0", "...1", "rowname",
];

/// What pandas calls an unnamed first column that it has read.
const REREAD_INDEX: &str = "Unnamed: 0";

/// Fewer rows than this may count upwards by chance.
const COUNTED_ROWS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The matrix column that the values go to.
    Feature(usize),
    RowName,
    /// Left out for having no numbers in the first rows, so a number further down is an error.
    NoNumbers,
    Ignored,
}

#[derive(Debug)]
pub struct Columns<'a> {
    pub roles: Vec<Role>,
    /// For each matrix column, its column in the file. There is at least one.
    pub features: Vec<usize>,
    pub names: Option<&'a [String]>,
}

impl<'a> Columns<'a> {
    pub fn assign(
        head: &'a Head,
        rows: &[Row<'_>],
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let names = head.names.as_deref();
        let name = |column: usize| names.map(|names| names[column].as_str());
        let count = |column, content| count_in(rows, column, content);
        let is_empty = |column| count(column, Content::Empty) == rows.len();
        let chosen = selection::choose(options, head.width, names)?;
        let is_listed = !options.columns.is_empty();

        // A spreadsheet's table may start some columns in.
        let first = (0..head.width)
            .find(|&column| !is_empty(column))
            .unwrap_or(0);
        let is_asked_for =
            is_listed && chosen.contains(&first) && count(first, Content::Number) > 0;
        let has_row_names = options.has_row_names().unwrap_or_else(|| {
            first + 1 < head.width && !is_asked_for && holds_row_names(rows, first, name(first))
        });
        // An index that was saved again or moved, or a further level of the first.
        let index_levels = (0..head.width)
            .take_while(|&column| name(column) == Some(""))
            .count();
        let is_further_index = |column: usize| {
            column != first
                && (column < index_levels
                    || (name(column) == Some("") && counts_rows(rows, column))
                    || name(column).is_some_and(|name| name.starts_with(REREAD_INDEX)))
        };
        let mut roles = vec![Role::Ignored; head.width];
        let (mut features, mut wordy, mut indices) = (Vec::new(), Vec::new(), Vec::new());
        for column in chosen {
            if has_row_names && column == first {
                continue;
            }
            let is_text = count(column, Content::Number) == 0 && count(column, Content::Word) > 0;
            if !is_listed && (is_text || is_empty(column)) {
                roles[column] = Role::NoNumbers;
                if is_text || name(column) != Some("") {
                    wordy.push(column);
                }
            } else if !is_listed && is_further_index(column) {
                indices.push(column);
            } else {
                roles[column] = Role::Feature(features.len());
                features.push(column);
            }
        }

        let label = column_label(first, names);
        if has_row_names {
            roles[first] = Role::RowName;
            if !options.row_names {
                let has_numbers = count(first, Content::Number) > 0;
                let advice = if has_numbers {
                    "; if it is data, give --no-row-names"
                } else {
                    ""
                };
                notes.push(format!("took {label} for row names{advice}"));
            }
        } else if !options.no_row_names
            && !is_listed
            && features.len() > 1
            && features[0] == first
            && (counts_rows(rows, first)
                || (rows.len() > 1 && numbers_rows(rows, first, 0))
                || name(first).is_some_and(is_index_heading))
        {
            notes.push(format!(
                "took {label} for data; if it names the rows, give --row-names"
            ));
        }
        let looks_like_index = |&&column: &&usize| {
            column != first
                && name(column).is_some_and(|name| name.is_empty() || is_index_heading(name))
        };
        if !is_listed && let Some(&column) = features.iter().find(looks_like_index) {
            notes.push(format!(
                "took {} for data; if it numbers the rows, give --exclude {}",
                column_label(column, names),
                column + 1
            ));
        }
        for (columns, reason) in [
            (wordy, "having no numbers"),
            (indices, "being an unnamed index"),
        ] {
            if !columns.is_empty() {
                let list = short_list(columns.iter().map(|&column| column_label(column, names)));
                notes.push(format!("left out for {reason}: {list}"));
            }
        }
        ensure!(
            !features.is_empty(),
            "no column of numbers is left; check --delimiter, --columns and --no-row-names"
        );
        Ok(Self {
            roles,
            features,
            names,
        })
    }

    pub fn has_row_names(&self) -> bool {
        self.roles.contains(&Role::RowName)
    }

    pub fn feature_names(&self) -> Option<Vec<String>> {
        let names = self.names?;
        Some(
            self.features
                .iter()
                .map(|&column| names[column].clone())
                .collect(),
        )
    }

    pub fn row_name_heading(&self) -> Option<String> {
        let column = self.roles.iter().position(|&role| role == Role::RowName)?;
        Some(self.names?[column].clone()).filter(|heading| !is_unnamed(heading))
    }
}

fn holds_row_names(rows: &[Row<'_>], column: usize, heading: Option<&str>) -> bool {
    let is_text =
        count_in(rows, column, Content::Number) == 0 && count_in(rows, column, Content::Word) > 0;
    // Programs that quote text but not numbers mark `"17"` as a name. `"1,5"` needs its quotes.
    let is_quoted_as_text = rows.iter().all(|row| {
        let entry = row.at(column);
        let is_text = match entry.content {
            Content::Number => entry.cell.quoted && !entry.cell.text.contains(','),
            _ => true,
        };
        is_text && row.entries.iter().any(|entry| entry.is_bare_number())
    }) && rows.iter().any(|row| row.at(column).cell.quoted);
    let is_index = match heading {
        Some(heading) if is_unnamed(heading) => true,
        Some(heading) => is_index_heading(heading) && counts_rows(rows, column),
        None => rows.len() >= COUNTED_ROWS && numbers_rows(rows, column, 0),
    };
    is_text || is_quoted_as_text || is_index
}

fn is_index_heading(heading: &str) -> bool {
    INDEX_HEADINGS
        .iter()
        .any(|known| heading.eq_ignore_ascii_case(known))
}

fn counts_rows(rows: &[Row<'_>], column: usize) -> bool {
    rows.len() >= COUNTED_ROWS && (numbers_rows(rows, column, 0) || numbers_rows(rows, column, 1))
}

/// Whether `heading` is what pandas writes above its index, at once or after reading it back.
fn is_unnamed(heading: &str) -> bool {
    heading.is_empty() || heading.starts_with(REREAD_INDEX)
}
