//! ARFF's sparse rows, as in `{0 1.5, 7 'a b'}`. Dense rows may stand among them.

use anyhow::{Result, ensure};

use crate::input::delimiter::Delimiter;
use crate::input::sparse::Entries;
use crate::input::table::Table;
use crate::input::text::body::Body;
use crate::input::text::cells::{Cell, Cells, Quoting};
use crate::input::text::columns::Role;
use crate::input::text::escapes::split_before;
use crate::input::text::records::Record;

/// `omitted` has the value of each column in a row that does not list it.
pub fn parse(body: &Body<'_, '_>, omitted: &[f64], notes: Vec<String>) -> Result<Table> {
    let features = &body.columns.features;
    let mut names = Vec::new();
    let shifted = Vec::from_iter((0..features.len()).filter(|&j| omitted[features[j]] != 0.0));
    let most = |row: Record<'_>| row.text.len() / 4 + shifted.len();
    Entries::require_room(body.document.rows().map(most).sum())?;
    let mut entries = Entries::default();
    for (row, record) in body.document.rows().enumerate() {
        names.push(String::new());
        // Entries add up, so a listed value is stored less the omitted one.
        for &j in &shifted {
            entries.push(row, j, omitted[features[j]]);
        }
        for (column, cell) in listed(body, record)? {
            match body.columns.roles[column] {
                Role::Feature(feature) => {
                    let value = body.value(record, column, cell.text)?;
                    entries.push(row, feature, value - omitted[column]);
                }
                Role::RowName => names[row] = cell.to_name(),
                _ => {}
            }
        }
    }
    let table = entries.into_table(names.len(), features.len())?;
    Ok(body.columns.name(table, names, notes))
}

fn listed<'a>(body: &Body<'_, 'a>, record: Record<'a>) -> Result<Vec<(usize, Cell<'a>)>> {
    let width = body.columns.roles.len();
    let mut cells = Vec::new();
    let Some(inner) = record.text.trim_start().strip_prefix('{') else {
        cells.extend(body.document.cells(record.text).enumerate());
        cells.pop_if(|(column, cell)| *column == width && cell.text.is_empty());
        ensure!(
            cells.len() == width,
            body.ragged(record, cells.len().min(width))
        );
        return Ok(cells);
    };
    let fault = |reason| format!("line {}: {reason}", body.document.line_of(record));
    let (mut rest, end) = split_before(inner, b"}");
    ensure!(!end.is_empty(), fault("the row has no closing }"));
    while !rest.trim().is_empty() {
        let (entry, after) = split_before(rest, b",");
        let mut words = Cells::new(entry, Delimiter::BLANKS, Quoting::Arff);
        let least = cells.last().map_or(0, |(last, _)| last + 1);
        let index = words.next().and_then(|index| index.text.parse().ok());
        let index = index.filter(|index| (least..width).contains(index));
        let pair = index.zip(words.next());
        let reason = "each entry must be an attribute's index, rising from 0, and a value";
        ensure!(pair.is_some() && words.next().is_none(), fault(reason));
        cells.extend(pair);
        rest = after.get(1..).unwrap_or_default();
    }
    Ok(cells)
}
