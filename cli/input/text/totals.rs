//! Catches a row of totals, which would otherwise pass for a far outlier.

use anyhow::{Result, ensure};

use super::super::wording::excerpt;
use super::records::{Document, Record};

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
    values: &[f64],
    ncols: usize,
) -> Result<()> {
    let first_cell = document
        .cells(record.text)
        .find(|cell| !cell.text.is_empty());
    let label = first_cell.unwrap_or_default().text.trim_end_matches(':');
    let is_labelled = LABELS.iter().any(|known| label.eq_ignore_ascii_case(known));
    ensure!(
        !is_labelled && !ends_with_sums(values, ncols),
        "line {} ({}) looks like a row of totals; give --skip-footer 1 to leave it out, or --skip-footer 0 to keep it",
        document.line_of(record),
        excerpt(record.text)
    );
    Ok(())
}

fn ends_with_sums(values: &[f64], ncols: usize) -> bool {
    let (above, last) = values.split_at(values.len().saturating_sub(ncols));
    above.len() >= SUMMED_ROWS * ncols
        && last.iter().filter(|&&total| total != 0.0).count() >= SUMMED_COLUMNS
        && last.iter().enumerate().all(|(column, total)| {
            let sum: f64 = above[column..].iter().step_by(ncols).sum();
            (sum - total).abs() <= TOLERANCE * total.abs()
        })
}
