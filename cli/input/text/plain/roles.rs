//! Guesses the role of each column.

use std::collections::HashSet;

use anyhow::Result;

use super::header::Head;
use super::identifiers::{identifiers, marks_identifier};
use super::sample::{Row, count_in, numbers_rows};
use crate::input::hint::{Flag, advice};
use crate::input::number::{Content, is_among};
use crate::input::options::ReadOptions;
use crate::input::selection;
use crate::input::text::columns::{Columns, REREAD_INDEX, Role, is_unnamed};
use crate::input::wording::only_if;

/// Headings under which programs and people number their rows.
const INDEX_HEADINGS: [&str; 9] = [
    "index", "id", "row", "no", "nr", "#", "level_0", "...1", "rowname",
];

/// Fewer rows than this may count upwards by chance.
const COUNTED_ROWS: usize = 4;

pub fn assign(
    head: &Head,
    rows: &[Row<'_>],
    attributes: &[&str],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Columns> {
    let names = head.names.as_deref();
    let name = |column: usize| names.map(|names| names[column].as_str());
    let count = |column, content| count_in(rows, column, content);
    let is_empty = |column| count(column, Content::Empty) == rows.len();
    let mut chosen = selection::choose(options, head.width, names, &[])?;
    let is_listed = !options.columns.is_empty();

    // A spreadsheet's table may start some columns in.
    let filled = (0..head.width).find(|&column| !is_empty(column));
    let identifiers = names.and_then(identifiers).unwrap_or_default();
    let mut columns = Columns::new(head.width, head.names.clone(), options);
    chosen.retain(|&column| !columns.holds_labels(column));
    let is_numbered = |&column: &usize| {
        name(column).is_some_and(marks_identifier)
            && rows.len() >= COUNTED_ROWS
            && rows.iter().all(|row| row.at(column).is_whole())
            && distinct_cells(rows, column) == rows.len()
    };
    let numbered = Vec::from_iter(
        (0..head.width)
            .filter(|_| !options.no_row_names)
            .filter(is_numbered),
    );
    let named =
        filled.filter(|&column| options.row_names || holds_row_names(rows, column, name(column)));
    let first = identifiers
        .first()
        .copied()
        .or(named)
        .or(numbered.first().copied())
        .or(filled)
        .unwrap_or(0);
    let is_asked_for = is_listed
        && chosen.contains(&first)
        && count(first, Content::Number) >= count(first, Content::Word).max(1);
    let has_row_names = options.has_row_names().unwrap_or_else(|| {
        let is_guessed = first + 1 < head.width && holds_row_names(rows, first, name(first));
        !is_asked_for && (is_guessed || !identifiers.is_empty() || numbered.contains(&first))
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
    let [mut numberless, mut indices, mut described] = [const { Vec::new() }; 3];
    chosen.retain(|&column| !has_row_names || column != first);
    for column in chosen {
        let is_margin = name(column) == Some("") || (has_row_names && column < first);
        if is_listed {
            columns.add_feature(column);
        } else if ((identifiers.contains(&column) || numbered.contains(&column)) && column != first)
            || name(column).is_some_and(|name| attributes.contains(&name))
        {
            described.push(column);
        } else if count(column, Content::Number) == 0 && count(column, Content::Word) > 0 {
            columns.roles[column] = Role::Text;
            numberless.push(column);
        } else if is_empty(column) && (is_margin || !options.fill_missing) {
            columns.roles[column] = if is_margin { Role::Text } else { Role::Empty };
            numberless.extend((name(column) != Some("")).then_some(column));
        } else if is_further_index(column) {
            indices.push(column);
        } else {
            columns.add_feature(column);
        }
    }

    let label = columns.label(first);
    if has_row_names {
        columns.roles[first] = Role::RowName;
        if !options.row_names {
            let may_be_data = count(first, Content::Number) == rows.len();
            let advice = only_if(may_be_data, "; if it is data, give --no-row-names");
            notes.push(format!("took {label} for row names{advice}"));
        }
    }
    let mut doubt = |column, flag| {
        let label = columns.label(column);
        notes.push(format!("took {label} for data{}", advice(&[flag])));
    };
    let features: &[usize] = if is_listed { &[] } else { &columns.features };
    let counts = counts_rows(rows, first) || (rows.len() > 1 && numbers_rows(rows, first, 0));
    let may_name_rows =
        !options.no_row_names && (counts || name(first).is_some_and(is_index_heading));
    if may_name_rows && features.len() > 1 && features[0] == first {
        doubt(first, Flag::RowNames);
    }
    let is_index = |j| name(j).is_some_and(|name| name.is_empty() || is_index_heading(name));
    if let Some(&column) = features.iter().find(|&&j| j != first && is_index(j)) {
        doubt(column, Flag::Exclude(column));
    }
    let has_empty = columns.roles.contains(&Role::Empty);
    let advice = only_if(has_empty, "; to keep the empty ones, give --fill-missing");
    let note = columns.left_out(&numberless, "having no numbers");
    notes.extend(note.map(|note| note + advice));
    notes.extend(columns.left_out(&indices, "being an unnamed index"));
    notes.extend(columns.left_out(&described, "holding no measurements"));
    Ok(columns)
}

fn holds_row_names(rows: &[Row<'_>], column: usize, heading: Option<&str>) -> bool {
    // Among words and gene symbols, some are numbers.
    let is_text = count_in(rows, column, Content::Word) > count_in(rows, column, Content::Number);
    // A category, such as a species, names no row.
    if is_text && rows.len() >= COUNTED_ROWS && 2 * distinct_cells(rows, column) <= rows.len() {
        return false;
    }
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

fn distinct_cells(rows: &[Row<'_>], column: usize) -> usize {
    HashSet::<_>::from_iter(rows.iter().map(|row| row.at(column).cell.text)).len()
}

fn is_index_heading(heading: &str) -> bool {
    is_among(heading, &INDEX_HEADINGS)
}

fn counts_rows(rows: &[Row<'_>], column: usize) -> bool {
    rows.len() >= COUNTED_ROWS && (numbers_rows(rows, column, 0) || numbers_rows(rows, column, 1))
}
