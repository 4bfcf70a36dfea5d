//! Tells a header from a first row of data.

use std::collections::HashSet;

use super::number::{is_digits, value_of};
use super::sample::{Content, Entry, Row, counts_from, numbers_rows};

/// From this many cells on, a row of data is hardly in order by chance.
const LONG_RUN: usize = 10;
const YEARS: std::ops::RangeInclusive<f64> = 1900.0..=2100.0;

#[derive(Clone, Copy, Debug)]
pub enum Verdict {
    Header,
    LikelyHeader,
    Unclear,
    LikelyData,
    /// Including a damaged row, whose fault is reported when it is parsed.
    Data,
}

/// Judges `first` by its cells in the columns that are `numeric` in the rows `below`.
pub fn judge(first: &Row<'_>, below: &[Row<'_>], numeric: &[bool]) -> Verdict {
    if below.is_empty() {
        return Verdict::Data;
    }
    let holding = |content| -> Vec<usize> {
        (0..numeric.len())
            .filter(|&column| numeric[column] && first.at(column).content == content)
            .collect()
    };
    let (words, numbers) = (holding(Content::Word), holding(Content::Number));
    if numbers.is_empty() {
        return match words[..] {
            [] if first.count(Content::Number) == 0 && !numeric.contains(&true) => Verdict::Header,
            [] => Verdict::Data,
            [only] if is_mistyped_number(first.at(only)) => Verdict::Unclear,
            _ => Verdict::Header,
        };
    }
    let is_quoted_as_names = |&column: &usize| first.at(column).cell.quoted;
    let is_bare_below = |&column: &usize| below.iter().all(|row| row.at(column).is_bare_number());
    if numbers.iter().all(is_quoted_as_names)
        && numbers.iter().any(is_bare_below)
        && !numbers
            .iter()
            .any(|&column| first.at(column).cell.text.contains(','))
    {
        return Verdict::Header;
    }
    if words
        .iter()
        .filter(|&&column| !is_mistyped_number(first.at(column)))
        .count()
        > numbers.len()
    {
        return Verdict::LikelyHeader;
    }
    judge_numbers(first, below, &numbers, !words.is_empty())
}

/// Judges a row by the numbers in `columns`: pandas' default names, years or wavelengths.
fn judge_numbers(
    first: &Row<'_>,
    below: &[Row<'_>],
    columns: &[usize],
    has_words: bool,
) -> Verdict {
    let entries = || columns.iter().map(|&column| first.at(column));
    let counts = counts_from(0, entries());
    let is_fraction =
        |entry: Entry<'_>| entry.content == Content::Number && entry.cell.text.contains(['.', ',']);
    let integers_top_fractions = entries().all(|entry| is_digits(entry.cell.text))
        && columns
            .iter()
            .any(|&column| below.iter().all(|row| is_fraction(row.at(column))));

    if first.at(0).content == Content::Empty && is_index(below) {
        // An index that starts at 1 may have lost its 0 to a damaged row of data.
        if counts || numbers_rows(below, 0, 0) {
            return Verdict::Header;
        } else if integers_top_fractions {
            return Verdict::LikelyHeader;
        }
    }
    if counts {
        return match columns.len() {
            _ if integers_top_fractions => Verdict::LikelyHeader,
            LONG_RUN.. => Verdict::LikelyHeader,
            3.. => Verdict::Unclear,
            _ if has_words => Verdict::Data,
            _ => Verdict::LikelyData,
        };
    }

    let values_in = |row: &Row<'_>| -> Vec<f64> {
        columns
            .iter()
            .filter_map(|&column| value_of(row.at(column).cell.text))
            .collect()
    };
    let is_ordered =
        |values: &[f64]| values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b);
    let is_years = |values: &[f64]| {
        values
            .iter()
            .all(|value| value.fract() == 0.0 && YEARS.contains(value))
    };
    let values = values_in(first);
    if values.len() < 2 || !is_ordered(&values) {
        return Verdict::Data;
    }
    let is_long_run = values.len() >= LONG_RUN
        && below.len() >= 3
        && !below.iter().any(|row| is_ordered(&values_in(row)));
    let is_even_run = values.len() >= 3
        && values
            .windows(3)
            .all(|run| run[1] - run[0] == run[2] - run[1]);
    let is_year_run = is_years(&values) && !is_years(&values_in(&below[0]));
    if is_long_run || is_year_run || (is_even_run && integers_top_fractions) {
        Verdict::Unclear
    } else if integers_top_fractions && !has_words {
        Verdict::LikelyData
    } else {
        Verdict::Data
    }
}

/// Whether the first column could be an index: distinct words or whole numbers.
fn is_index(rows: &[Row<'_>]) -> bool {
    let mut seen = HashSet::new();
    rows.iter().map(|row| row.at(0)).all(|entry| {
        (entry.content == Content::Word || entry.as_index().is_some())
            && seen.insert(entry.cell.text)
    })
}

fn is_mistyped_number(entry: Entry<'_>) -> bool {
    !entry.cell.quoted
        && entry
            .cell
            .text
            .trim_start_matches(['-', '+', '.', '<', '>'])
            .starts_with(|c: char| c.is_ascii_digit())
}
