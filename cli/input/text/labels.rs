//! A file of known labels: one for each row with blanks, or the names and labels of some rows.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, bail, ensure};
use unicode_normalization::UnicodeNormalization;

use super::cells::{Cell, Cells, Quoting};
use crate::input::delimiter::Delimiter;
use crate::input::number::is_among;
use crate::input::wording::{counted, excerpt};

const DELIMITERS: [Delimiter; 4] = [
    Delimiter::TAB,
    Delimiter::COMMA,
    Delimiter::SEMICOLON,
    Delimiter::BLANKS,
];
const UNKNOWN: [&str; 9] = ["", "-1", "NA", "N/A", "#N/A", "<NA>", "NaN", "None", "?"];

#[derive(Debug)]
pub struct KnownLabels {
    /// In numerical order if all are integers, and otherwise in alphabetical order.
    pub classes: Vec<String>,
    pub of_rows: Vec<Option<usize>>,
    /// The first line, if it was taken for a header.
    pub header: Option<String>,
}

impl KnownLabels {
    /// For data with so many `rows`, and perhaps their `names`.
    pub fn parse(text: &str, rows: usize, names: Option<&[String]>) -> Result<Self> {
        // "é" is one character or two, by the system that wrote it.
        let text = String::from_iter(text.replace("\r\n", "\n").replace('\r', "\n").nfc());
        let split = |delimiter: Delimiter| {
            let cells = |line| Cells::new(line, delimiter, Quoting::Csv).map(Cell::to_name);
            Vec::from_iter(text.lines().map(|line| Vec::from_iter(cells(line))))
        };
        let mut places = HashMap::<String, Vec<usize>>::new();
        for (row, name) in names.into_iter().flatten().enumerate() {
            places.entry(name.nfc().collect()).or_default().push(row);
        }
        // A label may itself hold a space or a comma.
        let has_pairs = |&delimiter: &Delimiter| {
            let lines = split(delimiter);
            let are_all_pairs = lines.iter().all(|cells| cells.len() == 2);
            let names_a_row = |cells: &Vec<String>| {
                cells.len() > 1 && cells[..2].iter().any(|cell| places.contains_key(cell))
            };
            (are_all_pairs && delimiter != Delimiter::BLANKS) || lines.iter().any(names_a_row)
        };
        let (labels, has_header) = match DELIMITERS.into_iter().find(has_pairs) {
            Some(delimiter) if !text.is_empty() => by_name(split(delimiter), rows, &places)?,
            _ => {
                let lines = split(Delimiter::TAB);
                in_order(lines.iter().map(|cells| cells.join(" ")).collect(), rows)?
            }
        };

        // pandas writes integers as 1.0 once a column has blanks.
        let labels = Vec::from_iter(labels.iter().map(|label| match label.strip_suffix(".0") {
            Some(whole) if whole.parse::<i64>().is_ok() => whole,
            _ => label,
        }));
        let known = BTreeSet::from_iter(labels.iter().filter(|label| !is_among(label, &UNKNOWN)));
        let mut classes = Vec::from_iter(known.into_iter().map(|class| class.to_string()));
        classes.sort_by_key(|class| class.parse::<i64>().unwrap_or(i64::MAX));
        let class_of = |label: &&str| classes.iter().position(|class| class == label);
        Ok(Self {
            of_rows: labels.iter().map(class_of).collect(),
            header: text.lines().next().filter(|_| has_header).map(excerpt),
            classes,
        })
    }
}

/// Each row's label, and whether the first line is a header.
fn in_order(mut lines: Vec<String>, rows: usize) -> Result<(Vec<String>, bool)> {
    let found = lines.len();
    let headings = ["label", "labels", "class", "x", "y"];
    let is_headed = found > 0 && is_among(&lines[0], &headings);
    while is_headed && lines.len() > rows + 1 && lines.pop_if(|last| last.is_empty()).is_some() {}
    // With a blank last line, it may be that line which is one too many.
    let has_header = lines.len() == rows + 1 && (is_headed || !lines[rows].is_empty());
    lines.drain(..usize::from(has_header));
    ensure!(
        lines.len() == rows,
        "it has {}, but the data has {}; give a line for each, which is blank if the class is unknown, and no header but `label`",
        counted(found, "line"),
        counted(rows, "row")
    );
    Ok((lines, has_header))
}

/// The same from lines of a name and a label. `places` has the rows of each name in the data.
fn by_name(
    lines: Vec<Vec<String>>,
    rows: usize,
    places: &HashMap<String, Vec<usize>>,
) -> Result<(Vec<String>, bool)> {
    ensure!(
        !places.is_empty(),
        "it has names and labels, but the data has no row names; give one label for each row"
    );
    let (mut labels, mut has_header) = (vec![String::new(); rows], false);
    let has_names_in = |column: usize| {
        let mut cells = lines.iter().filter_map(|cells| cells.get(column));
        cells.any(|cell| places.contains_key(cell))
    };
    let is_swapped = !has_names_in(0) && has_names_in(1);
    for (number, mut cells) in (1..).zip(lines) {
        if cells.iter().all(String::is_empty) {
            continue;
        }
        while cells.len() > 2 && cells.pop_if(|last| last.is_empty()).is_some() {}
        if is_swapped {
            cells.reverse();
        }
        let Ok([name, label]) = <[String; 2]>::try_from(cells) else {
            bail!("line {number} must hold a name and a label");
        };
        let shown = excerpt(&name);
        match places.get(&name).map(Vec::as_slice) {
            Some(&[row]) if labels[row].is_empty() || labels[row] == label => labels[row] = label,
            Some([_]) => bail!("line {number} gives {shown} a second class"),
            Some(_) => bail!("line {number} names {shown}, which is the name of several rows"),
            None if number == 1 => has_header = true,
            None => bail!("line {number} names {shown}, but no row of the data has that name"),
        }
    }
    Ok((labels, has_header))
}
