//! Tells a header from a first row of data.

use std::collections::HashSet;

use anyhow::{Result, bail};

use super::sample::{Entry, Row, counts_from, numbers_rows};
use crate::input::number::{Content, is_among, is_digits, value_of};
use crate::input::wording::excerpt;

/// From this many cells on, a row of data is hardly in order by chance. From this many rows on,
/// a column hardly lacks whole numbers by chance.
const LONG_RUN: usize = 10;
/// Fewer words than this may be unlike their columns by chance.
const MANY_HEADINGS: usize = 3;
const YEARS: std::ops::RangeInclusive<f64> = 1900.0..=2100.0;

/// A row of `0,1,2` that the columns would give less often than this is pandas' header.
const RARE: f64 = 0.01;

/// What people call a column of row names.
const NAME_HEADINGS: [&str; 10] = [
    "id", "id_ref", "name", "sample", "subject", "gene", "genes", "gene_id", "probe", "symbol",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Header,
    LikelyHeader,
    Unclear,
    LikelyData,
    /// Including a damaged row, whose fault is reported when it is parsed.
    Data,
}

impl Verdict {
    /// Decides on `row`, which is on `line`, and tells the user of any doubt.
    pub fn is_header(self, line: usize, row: &Row<'_>, notes: &mut Vec<String>) -> Result<bool> {
        match self {
            Self::Header | Self::Data => {}
            Self::LikelyHeader => notes.push(format!(
                "took line {line} for column names; if it is data, give --no-header"
            )),
            Self::LikelyData => notes.push(format!(
                "took line {line} for data; if it names the columns, give --header"
            )),
            Self::Unclear => bail!(
                "line {line} ({}) could be column names or data; give --header or --no-header",
                excerpt(row.record.text)
            ),
        }
        Ok(matches!(self, Self::Header | Self::LikelyHeader))
    }
}

/// Judges `first` by its cells in the columns that are `numeric` in the rows `below`.
pub fn judge(first: &Row<'_>, below: &[Row<'_>], numeric: &[bool]) -> Verdict {
    if below.is_empty() {
        return Verdict::Data;
    }
    let words = first.columns_with(Content::Word, numeric);
    let row = NumericRow::new(first, below, numeric);
    if row.columns.is_empty() {
        return match words[..] {
            [] if first.count(Content::Number) == 0 && !numeric.contains(&true) => Verdict::Header,
            [] => Verdict::Data,
            [only] if is_mistyped_number(first.at(only)) => Verdict::Data,
            _ => Verdict::Header,
        };
    }
    let is_quoted_as_name = |Entry { cell, .. }| cell.quoted && !cell.text.contains(',');
    let is_bare_below = |&column: &usize| below.iter().all(|row| row.at(column).is_bare_number());
    if row.entries().all(is_quoted_as_name) && row.columns.iter().any(is_bare_below) {
        return Verdict::Header;
    }
    let is_name = |&&column: &&usize| !is_mistyped_number(first.at(column));
    if words.iter().filter(is_name).count() > row.columns.len() {
        return Verdict::LikelyHeader;
    }
    let has_empty_corner = first.at(0).content == Content::Empty;
    let counts = counts_from(0, row.entries());
    let headings = (0..numeric.len())
        .filter(|&column| !numeric[column] && is_heading(first.at(column), below, column))
        .count();
    if has_empty_corner && counts && numbers_rows(below, 0, 0) {
        Verdict::Header
    } else if (has_empty_corner && row.tops_an_index()) || row.has_names_beside(headings) {
        Verdict::LikelyHeader
    } else if counts {
        row.judge_count()
    } else {
        match row.judge_values() {
            Verdict::Data if headings > 0 => Verdict::LikelyData,
            verdict => verdict,
        }
    }
}

/// Whether the first of the `rows` under a `header` has numbers that would be doubted on top.
pub fn may_be_second_header(header: &Row<'_>, rows: &[Row<'_>], numeric: &[bool]) -> bool {
    let is_numeric = header.count(Content::Number) > 0;
    rows.len() > if is_numeric { 1 } else { LONG_RUN }
        && NumericRow::new(&rows[0], &rows[1..], numeric).judge_values() != Verdict::Data
}

/// How many of the first `rows` are in order along their length, as wavelengths are, if they are
/// several and stand above more rows that are not.
pub fn count_axes(rows: &[Row<'_>], numeric: &[bool]) -> Option<usize> {
    let is_axis = |row: &&Row<'_>| {
        let values = NumericRow::new(row, &[], numeric).values_in(row);
        values.len() >= LONG_RUN && is_ordered(&values)
    };
    let count = rows.iter().take_while(is_axis).count();
    (count > 1 && rows.len() > 2 * count && !rows[count..].iter().any(|row| is_axis(&row)))
        .then_some(count)
}

/// Whether `top` is a word of another kind than those in the rows `below`: a usual heading,
/// `Gene` above `g1` and `g2`, or `call` above many an `A` and `P`.
fn is_heading(top: Entry<'_>, below: &[Row<'_>], column: usize) -> bool {
    if top.content != Content::Word {
        return false;
    }
    let words: HashSet<_> = below.iter().map(|row| row.at(column).cell.text).collect();
    let has_digit = |word: &str| word.contains(|c: char| c.is_ascii_digit());
    let tops_codes =
        words.len() > 1 && !has_digit(top.cell.text) && words.iter().all(|word| has_digit(word));
    let tops_categories = below.len() >= LONG_RUN && 3 * words.len() <= below.len();
    !words.contains(top.cell.text)
        && (is_among(top.cell.text, &NAME_HEADINGS) || tops_codes || tops_categories)
}

/// A first row whose numbers may be names: pandas' default ones, years or wavelengths.
struct NumericRow<'s, 'a> {
    first: &'s Row<'a>,
    below: &'s [Row<'a>],
    /// Where it has numbers above numbers.
    columns: Vec<usize>,
}

impl<'s, 'a> NumericRow<'s, 'a> {
    fn new(first: &'s Row<'a>, below: &'s [Row<'a>], numeric: &[bool]) -> Self {
        Self {
            first,
            below,
            columns: first.columns_with(Content::Number, numeric),
        }
    }

    /// Whether an empty first cell is the heading of an index rather than a missing value.
    fn tops_an_index(&self) -> bool {
        let counts = counts_from(0, self.entries());
        // An index that starts at 1 may have lost its 0 to a damaged row of data.
        let is_unlike_data = counts || numbers_rows(self.below, 0, 0) || self.tops_fractions();
        (counts && self.columns.len() > 1) || (is_unlike_data && is_index(self.below))
    }

    /// Whether its numbers are names, given that so many of its words look like `headings`.
    fn has_names_beside(&self, headings: usize) -> bool {
        let values = self.values_in(self.first);
        let is_only_run = || is_evenly_spaced(&values) && self.none_below(is_evenly_spaced);
        self.is_whole() && (headings >= MANY_HEADINGS || (headings > 0 && is_only_run()))
    }

    fn none_below(&self, is_alike: fn(&[f64]) -> bool) -> bool {
        !self.below.iter().any(|row| is_alike(&self.values_in(row)))
    }

    /// Judges `0,1,2…`.
    fn judge_count(&self) -> Verdict {
        let is_rare =
            self.columns.len() >= LONG_RUN || (self.columns.len() > 1 && self.chance() < RARE);
        if !self.starts_a_grid() && (self.tops_fractions() || is_rare) {
            Verdict::LikelyHeader
        } else {
            Verdict::LikelyData
        }
    }

    fn judge_values(&self) -> Verdict {
        let values = self.values_in(self.first);
        let is_long_run =
            values.len() >= LONG_RUN && is_ordered(&values) && self.none_below(is_ordered);
        let is_year_run = is_years(&values) && self.none_below(is_years);
        let tops_many_fractions = self.below.len() >= LONG_RUN && self.tops_fractions();
        if is_evenly_spaced(&values) && (is_long_run || is_year_run || tops_many_fractions) {
            Verdict::LikelyHeader
        } else if is_long_run && self.below.len() >= LONG_RUN {
            Verdict::Unclear
        } else if is_long_run
            || (is_evenly_spaced(&values) && self.none_below(is_evenly_spaced))
            || (values.len() > 1 && (is_year_run || self.tops_fractions()))
        {
            Verdict::LikelyData
        } else {
            Verdict::Data
        }
    }

    fn entries(&self) -> impl Iterator<Item = Entry<'a>> {
        self.columns.iter().map(|&column| self.first.at(column))
    }

    fn is_whole(&self) -> bool {
        self.entries().all(|entry| is_digits(entry.cell.text))
    }

    fn values_in(&self, row: &Row<'_>) -> Vec<f64> {
        let value = |&column: &usize| value_of(row.at(column).cell.text);
        self.columns.iter().filter_map(value).collect()
    }

    /// The numbers in `column`, from the first row down.
    fn values_down(&self, column: usize) -> Vec<f64> {
        let rows = std::iter::once(self.first).chain(self.below);
        rows.filter_map(|row| value_of(row.at(column).cell.text))
            .collect()
    }

    /// Whether it is all whole numbers, and a column has none below it.
    fn tops_fractions(&self) -> bool {
        let is_fraction = |entry: Entry<'_>| {
            entry.content == Content::Number && entry.cell.text.contains(['.', ',', 'e', 'E'])
        };
        let has_fractions = |&j: &usize| self.below.iter().all(|row| is_fraction(row.at(j)));
        self.is_whole() && self.columns.iter().any(has_fractions)
    }

    /// Whether the rows below carry its count on, as a time axis or `arange` does.
    fn starts_a_grid(&self) -> bool {
        let next = self.values_in(&self.below[0]);
        let next_counts = next.windows(2).all(|pair| pair[1] - pair[0] == 1.0);
        let steps_down = is_evenly_spaced(&self.values_down(self.columns[0]));
        match self.columns.len() {
            1 | 2 => steps_down || (self.below.len() == 1 && next_counts && !self.tops_fractions()),
            _ => next_counts && !self.tops_fractions(),
        }
    }

    /// Roughly how often independent columns of whole numbers like these would give this row.
    fn chance(&self) -> f64 {
        let chance_in = |&column: &usize| {
            let values = self.values_down(column);
            let (top, rest) = (values[0], &values[1..]);
            let repeats = rest.iter().filter(|&&value| value == top).count();
            let spread = rest.iter().fold(0.0, |far, x| (x - top).abs().max(far));
            let rows = values.len() as f64;
            match repeats {
                0 => 1.0 / rows.max(spread + 1.0),
                _ => repeats as f64 / rows,
            }
        };
        self.columns.iter().map(chance_in).product()
    }
}

fn is_ordered(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)
}

/// Whether there are three values or more, in equal steps but for rounding.
fn is_evenly_spaced(values: &[f64]) -> bool {
    let [first, second, _, ..] = values else {
        return false;
    };
    let step = second - first;
    let is_even = |pair: &[f64]| (pair[1] - pair[0] - step).abs() < 1e-6 * step.abs();
    values.windows(2).all(is_even)
}

fn is_years(values: &[f64]) -> bool {
    let is_year = |value: &f64| value.fract() == 0.0 && YEARS.contains(value);
    is_ordered(values) && values.iter().all(is_year)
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
    let signs = ['-', '+', '.', '<', '>', '('];
    let unsigned = entry.cell.text.trim_start_matches(signs);
    !entry.cell.quoted && unsigned.starts_with(|c: char| c.is_ascii_digit())
}
