//! Catches a row of totals, which would otherwise pass for a far outlier.

use anyhow::{Result, bail};
use rmtwhiten::MatView;

use crate::input::number::is_among;
use crate::input::options::ReadOptions;
use crate::input::table::{Table, Values};
use crate::input::text::records::{Document, Record, lines};
use crate::input::wording::excerpt;

const LABELS: [&str; 13] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "mean",
    "average",
    "median",
    "summe",
    "gesamt",
    "mittelwert",
    "totale",
    "totaal",
    "moyenne",
];

/// With fewer rows or columns than these, the last row may be the sum of the others by chance.
const SUMMED_ROWS: usize = 4;
const SUMMED_COLUMNS: usize = 2;

/// Allows for the rounding of saved numbers.
const TOLERANCE: f64 = 1e-6;

/// Fails if the last row, `record`, is labelled as a summary or is the sum of the others.
pub fn refuse_totals<'a>(
    document: &Document<'a>,
    record: Record<'a>,
    table: &Table,
    options: &ReadOptions,
) -> Result<()> {
    let is_sum = || matches!(table.values(), Values::F64(values) if ends_with_sums(values));
    if options.skip_footer.is_some() || !(is_summary(document, record.text) || is_sum()) {
        return Ok(());
    }
    // A mean may stand above the total.
    let above = lines(&document.text[..record.offset]).rev();
    let summaries = above.take_while(|line| is_summary(document, line));
    bail!(
        "line {} ({}) looks like a row of totals; give --skip-footer {} to leave it out, or --skip-footer 0 to keep it",
        document.line_of(record),
        excerpt(record.text),
        summaries.count() + document.footer_from(record.offset, options)
    )
}

/// Whether `row` has a label such as `Total`.
pub fn is_summary<'a>(document: &Document<'a>, row: &'a str) -> bool {
    let label = document.cells(row).find(|cell| !cell.text.is_empty());
    is_among(
        label.unwrap_or_default().text.trim_end_matches(':'),
        &LABELS,
    )
}

fn ends_with_sums(values: MatView<'_, f64>) -> bool {
    let last = values.nrows() - 1;
    let total = |column| values.get(last, column).unwrap_or_default();
    let columns = 0..values.ncols();
    last >= SUMMED_ROWS
        && columns
            .clone()
            .filter(|&column| total(column) != 0.0)
            .count()
            >= SUMMED_COLUMNS
        && columns.into_iter().all(|column| {
            let above = (0..last).filter_map(|row| values.get(row, column));
            let sum: f64 = above.filter(|value| !value.is_nan()).sum();
            (sum - total(column)).abs() <= TOLERANCE * total(column).abs()
        })
}
