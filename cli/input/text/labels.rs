//! A file of known labels: one for each row with blanks, or the names and labels of some rows.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Context, Result, bail, ensure};
use unicode_normalization::UnicodeNormalization;

use super::cells::{Cells, Quoting};
use crate::input::delimiter::Delimiter;
use crate::input::number::is_among;
use crate::input::wording::{counted, excerpt};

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
        let split = |delimiter: &str| {
            let delimiter: Delimiter = delimiter.parse().unwrap_or(Delimiter::COMMA);
            let cells = |line| {
                Cells::new(line, delimiter, Quoting::Csv)
                    .map(|cell| cell.to_name())
                    .collect()
            };
            Vec::<Vec<String>>::from_iter(text.lines().map(cells))
        };
        let mut places = HashMap::<String, Vec<usize>>::new();
        for (row, name) in names.into_iter().flatten().enumerate() {
            places.entry(name.nfc().collect()).or_default().push(row);
        }
        // A label may itself hold a space or a comma.
        let has_pairs = |delimiter: &&str| {
            let lines = split(delimiter);
            let are_all_pairs = *delimiter != "space" && lines.iter().all(|cells| cells.len() == 2);
            are_all_pairs
                || lines.iter().any(|cells| {
                    cells.len() > 1 && cells[..2].iter().any(|cell| places.contains_key(cell))
                })
        };
        let (labels, has_header) = match ["tab", "comma", "semicolon", "space"]
            .into_iter()
            .find(has_pairs)
        {
            Some(delimiter) if !text.is_empty() => by_name(split(delimiter), rows, &places)?,
            _ => in_order(
                split("tab").iter().map(|cells| cells.join(" ")).collect(),
                rows,
            )?,
        };

        // pandas writes integers as 1.0 once a column has blanks.
        let plain = |label: &str| {
            label
                .strip_suffix(".0")
                .filter(|whole| whole.parse::<i64>().is_ok())
                .unwrap_or(label)
                .to_owned()
        };
        let labels = Vec::from_iter(labels.iter().map(|label| plain(label)));
        let mut classes = Vec::from_iter(BTreeSet::from_iter(
            labels
                .iter()
                .filter(|label| !is_among(label, &UNKNOWN))
                .cloned(),
        ));
        classes.sort_by_key(|class| class.parse::<i64>().unwrap_or(i64::MAX));
        Ok(Self {
            of_rows: labels
                .iter()
                .map(|label| classes.iter().position(|class| class == label))
                .collect(),
            header: text.lines().next().filter(|_| has_header).map(excerpt),
            classes,
        })
    }
}

/// Each row's label, and whether the first line is a header.
fn in_order(mut lines: Vec<String>, rows: usize) -> Result<(Vec<String>, bool)> {
    let found = lines.len();
    let is_headed = lines
        .first()
        .is_some_and(|first| is_among(first, &["label", "labels", "class", "x", "y"]));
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
    let names_in = |column: usize| {
        lines
            .iter()
            .filter_map(|cells| places.get(cells.get(column)?))
            .count()
    };
    let is_swapped = names_in(0) == 0 && names_in(1) > 0;
    for (number, mut cells) in (1..)
        .zip(lines)
        .filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()))
    {
        while cells.len() > 2 && cells.pop_if(|last| last.is_empty()).is_some() {}
        if is_swapped {
            cells.reverse();
        }
        let [name, label] = <[String; 2]>::try_from(cells)
            .ok()
            .with_context(|| format!("line {number} must hold a name and a label"))?;
        match places.get(&name).map(Vec::as_slice) {
            Some(&[row]) if labels[row].is_empty() || labels[row] == label => labels[row] = label,
            Some([_]) => bail!("line {number} gives {} a second class", excerpt(&name)),
            Some(_) => bail!(
                "line {number} names {}, which is the name of several rows",
                excerpt(&name)
            ),
            None if number == 1 => has_header = true,
            None => bail!(
                "line {number} names {}, but no row of the data has that name",
                excerpt(&name)
            ),
        }
    }
    Ok((labels, has_header))
}
