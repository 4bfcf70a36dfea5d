//! Guesses the decimal mark, and whether the other mark separates thousands.

use anyhow::{Result, ensure};

use super::sample::Row;
use crate::input::delimiter::Delimiter;
use crate::input::number::{Decimal, NumberStyle, read};
use crate::input::options::ReadOptions;
use crate::input::text::columns::Columns;
use crate::input::text::records::Document;
use crate::input::wording::excerpt;

/// The cells that can be read with only one of the marks.
#[derive(Default)]
struct Evidence {
    cells: usize,
    groups_thousands: bool,
}

pub fn settle(
    document: &Document<'_>,
    rows: &[Row<'_>],
    columns: &Columns,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<NumberStyle> {
    if let Some(decimal) = options.decimal {
        return Ok(NumberStyle::stated(decimal));
    }
    let mut point = Evidence::default();
    let mut comma = Evidence::default();
    let mut ambiguous = None;
    let mut has_integers = false;
    for row in rows {
        for &column in &columns.features {
            let text = row.at(column).cell.text;
            if !text.contains(['.', ',']) {
                has_integers = true;
                continue;
            }
            let (evidence, reading) = match (read(text, Decimal::Point), read(text, Decimal::Comma))
            {
                (Some(reading), None) => (&mut point, reading),
                (None, Some(reading)) => (&mut comma, reading),
                (Some(_), Some(_)) => {
                    ambiguous.get_or_insert((row.record, column, text));
                    continue;
                }
                (None, None) => continue,
            };
            evidence.cells += 1;
            evidence.groups_thousands |= reading.grouped;
        }
    }
    let (decimal, evidence) = if comma.cells > point.cells {
        (Decimal::Comma, comma)
    } else {
        (Decimal::Point, point)
    };
    let mut style = NumberStyle {
        decimal,
        groups_thousands: evidence.groups_thousands,
    };
    let Some((record, column, text)) = ambiguous.filter(|_| evidence.cells == 0) else {
        return Ok(style);
    };
    // Semicolons come from the countries where 1.234 is a thousand and more, and 1,234 is not.
    let has_semicolons =
        document.delimiter == Delimiter::SEMICOLON && document.cells(record.text).nth(1).is_some();
    ensure!(
        !(has_semicolons && has_integers),
        "line {}, {}: {} could have a fraction or separated thousands; give --decimal point or --decimal comma",
        document.line_of(record),
        columns.label(column),
        excerpt(text)
    );
    // Between other delimiters, an unsettled 1,234 is refused when it is parsed.
    if has_semicolons || (has_integers && text.contains('.')) {
        let (mark, other) = if text.contains(',') {
            style.decimal = Decimal::Comma;
            ("comma", "point")
        } else {
            ("point", "comma")
        };
        notes.push(format!(
            "read the {mark} in {} as a decimal mark; if it separates thousands, give --decimal {other}",
            excerpt(text)
        ));
    }
    Ok(style)
}
