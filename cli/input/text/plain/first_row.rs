//! Tells a header from a first row of data.

use std::collections::HashSet;

use anyhow::{Result, bail};

use super::sample::{Entry, Row, counts_from, numbers_rows};
use super::unlike::{LONG_RUN, has_equal_steps, is_alone_in_order, is_unlike, lies_apart};
use crate::input::number::{Content, is_among, is_digits, value_of};
use crate::input::reshape::is_unassigned;
use crate::input::wording::excerpt;

/// From this many rows on, a column's few words are its categories.
const MANY_ROWS: usize = 10;
/// The rows right below a first row may be further headers, so it is not compared with them.
const FURTHER_HEADERS: usize = 2;
/// Fewer words than this may be unlike their columns by chance.
const MANY_HEADINGS: usize = 3;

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
pub fn judge(
    first: &Row<'_>,
    below: &[Row<'_>],
    numeric: &[bool],
    has_like_sizes: bool,
) -> Verdict {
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
    } else if (has_empty_corner && row.tops_an_index())
        || (row.is_whole() && headings >= MANY_HEADINGS)
        || (row.is_alone_in_steps()
            && (counts || headings > 0 || row.columns.len() >= LONG_RUN || row.lies_apart()))
    {
        Verdict::LikelyHeader
    } else if counts && row.columns.len() < 3 && !row.recurs() {
        Verdict::Unclear
    } else {
        match row.is_unlike(has_like_sizes) {
            true if headings > 0 => Verdict::LikelyHeader,
            true => Verdict::Unclear,
            false if headings > 0 || row.is_alone_in_steps() => Verdict::LikelyData,
            false => Verdict::Data,
        }
    }
}

/// Whether the first of the `rows` under a header is unlike the others.
pub fn may_be_second_header(rows: &[Row<'_>], numeric: &[bool], has_like_sizes: bool) -> bool {
    rows.split_first().is_some_and(|(first, below)| {
        NumericRow::new(first, below, numeric).is_unlike(has_like_sizes)
    })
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
    let tops_categories = below.len() >= MANY_ROWS && 3 * words.len() <= below.len();
    !words.contains(top.cell.text)
        && (is_among(top.cell.text, &NAME_HEADINGS) || tops_codes || tops_categories)
}

/// A first row whose numbers may be names: pandas' default ones, or measured ones such as wavelengths.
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

    /// Whether its numbers, at least three, go in equal steps while those of no row below do.
    fn is_alone_in_steps(&self) -> bool {
        has_equal_steps(&self.values_in(self.first))
            && !self
                .below
                .iter()
                .any(|row| has_equal_steps(&self.values_in(row)))
    }

    /// Whether each of its numbers also stands lower in its column.
    fn recurs(&self) -> bool {
        self.columns.iter().all(|&j| {
            self.below
                .iter()
                .any(|row| row.at(j).cell.text == self.first.at(j).cell.text)
        })
    }

    fn lies_apart(&self) -> bool {
        let others = Vec::from_iter(self.below.iter().map(|row| self.values_in(row)));
        others.len() > 1 && lies_apart(&self.values_in(self.first), &others)
    }

    fn is_unlike(&self, has_like_sizes: bool) -> bool {
        if is_unassigned(self.first.at(0).cell.text) {
            return false;
        }
        let skipped = FURTHER_HEADERS.min(self.below.len() / 3);
        let others = Vec::from_iter(self.below[skipped..].iter().map(|row| self.values_in(row)));
        let own = self.values_in(self.first);
        is_unlike(&own, &others, has_like_sizes)
            || (own.len() > 2
                && others.len() >= MANY_ROWS
                && self.tops_fractions()
                && is_alone_in_order(&own, &others))
    }

    fn entries(&self) -> impl Iterator<Item = Entry<'a>> {
        self.columns.iter().map(|&column| self.first.at(column))
    }

    fn is_whole(&self) -> bool {
        self.entries().all(|entry| is_digits(entry.cell.text))
    }

    fn values_in(&self, row: &Row<'_>) -> Vec<f64> {
        let value = |&column: &usize| value_of(row.at(column).cell.text);
        self.columns
            .iter()
            .map(|column| value(column).unwrap_or(f64::NAN))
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
