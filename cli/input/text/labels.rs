//! A file of known labels: one for each row with blanks, or the names and labels of some rows.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, bail, ensure};
use rmtwhiten::labels::{is_unknown, require_unlike, whole_number};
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
/// Headers that name the column of the labels.
const HEADINGS: [&str; 7] = ["label", "labels", "class", "classes", "batch", "x", "y"];
/// A title, a blank line and a header.
const MOST_HEADER_LINES: usize = 3;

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
            let are_all_pairs = lines.iter().all(|cells| cells.len() == 2)
                || lines
                    .first()
                    .is_some_and(|cells| cells.len() > 1 && headed_column(cells).is_some());
            let names_a_row = |cells: &Vec<String>| {
                cells.len() > 1 && cells.iter().any(|cell| places.contains_key(cell))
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

        Ok(Self {
            header: text.lines().next().filter(|_| has_header).map(excerpt),
            ..Self::of_labels(&labels)?
        })
    }

    /// From the label of each row.
    pub fn of_labels(labels: &[String]) -> Result<Self> {
        // Labels that differ only as "oak" and "ｏａｋ" do take the plainest of their spellings.
        let mut spellings = HashMap::new();
        let mut respelt = HashMap::new();
        for label in BTreeSet::from_iter(labels) {
            let plain = String::from_iter(label.nfkc());
            let spelling = match whole_number(&plain) {
                // pandas writes integers as 1.0 once a column has blanks, and NumPy as 1.0e+00.
                Some(whole) if plain.contains('.') => whole.to_string(),
                None if !is_unknown(&plain) => spellings.entry(plain).or_insert(label).to_string(),
                _ => plain,
            };
            respelt.insert(label, spelling);
        }
        let mut classes = Vec::from_iter(BTreeSet::from_iter(respelt.values().cloned()));
        classes.retain(|class| !is_unknown(class));
        classes.sort_by_key(|class| class.parse::<i64>().unwrap_or(i64::MAX));
        require_unlike(&classes)?;
        let places = HashMap::<_, _>::from_iter(classes.iter().zip(0..));
        let class_of = |label: &String| places.get(&respelt[label]).copied();
        Ok(Self {
            of_rows: labels.iter().map(class_of).collect(),
            header: None,
            classes,
        })
    }
}

/// Each row's label, and whether the first line is a header.
fn in_order(mut lines: Vec<String>, rows: usize) -> Result<(Vec<String>, bool)> {
    let found = lines.len();
    let is_headed = found > 0 && looks_like_header(&lines);
    while is_headed && lines.len() > rows + 1 && lines.pop_if(|last| last.is_empty()).is_some() {}
    // Blank lines after a label for every row are no labels. But one after pandas' header, 0, may be.
    let may_follow_zero = found == rows + 1 && lines[0] == "0";
    if !is_headed
        && !may_follow_zero
        && lines.iter().position(String::is_empty) == Some(rows)
        && lines[rows..].iter().all(String::is_empty)
    {
        lines.truncate(rows);
    }
    let surplus = lines.len().saturating_sub(rows);
    let is_no_label = |line: &String| line.is_empty() || !lines[surplus..].contains(line);
    let has_header = match surplus {
        0 => false,
        // With a blank last line, it may be that line which is one too many.
        1 => is_headed || !lines[rows].is_empty(),
        _ => {
            surplus <= MOST_HEADER_LINES
                && !lines[0].is_empty()
                && lines[..surplus].iter().all(is_no_label)
        }
    };
    ensure!(
        !(is_headed && found == rows),
        "its first line, {}, looks like a header, and then it has a label for only {} of the {}",
        excerpt(&lines[0]),
        rows - 1,
        counted(rows, "row")
    );
    lines.drain(..surplus * usize::from(has_header));
    ensure!(
        lines.len() == rows,
        "it has {}, but the data has {}; give a line for each, which is blank if the class is unknown",
        counted(found, "line"),
        counted(rows, "row")
    );
    Ok((lines, has_header))
}

/// Whether the first of the `lines` is like no other: a usual heading, a word above numbers, or the one
/// label of its kind where every row has a label.
fn looks_like_header(lines: &[String]) -> bool {
    let first = &lines[0];
    let rest = &lines[1..];
    if is_unknown(first) || whole_number(first).is_some() || rest.contains(first) {
        return false;
    }
    let mut sizes = HashMap::<&String, usize>::new();
    rest.iter()
        .for_each(|label| *sizes.entry(label).or_default() += 1);
    let are_numbers = sizes
        .keys()
        .all(|label| is_unknown(label) || whole_number(label).is_some());
    let are_common = sizes
        .iter()
        .all(|(label, &size)| !is_unknown(label) && size > 2);
    is_among(first, &HEADINGS) || are_numbers || are_common
}

fn headed_column(header: &[String]) -> Option<usize> {
    header.iter().position(|cell| is_among(cell, &HEADINGS))
}

/// The same from lines with a name and a label. `places` has the rows of each name in the data.
fn by_name(
    lines: Vec<Vec<String>>,
    rows: usize,
    places: &HashMap<String, Vec<usize>>,
) -> Result<(Vec<String>, bool)> {
    let headed = lines
        .iter()
        .take(MOST_HEADER_LINES)
        .find_map(|cells| headed_column(cells));
    if places.is_empty() {
        let Some(column) = headed else {
            bail!(
                "it has several columns, but the data has no row names; give one label for each row, or head their column `label`"
            );
        };
        return in_order(
            lines
                .iter()
                .map(|cells| cells.get(column).cloned().unwrap_or_default())
                .collect(),
            rows,
        );
    }
    let mut labels = vec![String::new(); rows];
    let mut has_header = false;
    let has_names_in = |column: usize| {
        let mut cells = lines.iter().filter_map(|cells| cells.get(column));
        cells.any(|cell| places.contains_key(cell))
    };
    let width = lines.iter().map(Vec::len).max().unwrap_or(0);
    let of_names = (0..width).find(|&column| has_names_in(column)).unwrap_or(0);
    // R writes no heading above the names.
    let is_whole = |cells: &&Vec<String>| cells.len() == width;
    let headed = lines
        .iter()
        .take(MOST_HEADER_LINES)
        .filter(is_whole)
        .find_map(|cells| headed_column(cells));
    let beside = if of_names + 1 < width {
        of_names + 1
    } else {
        of_names.saturating_sub(1)
    };
    let of_labels = headed
        .filter(|&column| column != of_names)
        .unwrap_or(beside);
    let mut has_begun = false;
    for (number, cells) in (1..).zip(lines) {
        let is_comment = !has_begun
            && cells.first().is_some_and(|cell| cell.starts_with('#'))
            && !cells.iter().any(|cell| places.contains_key(cell));
        if is_comment || cells.iter().all(String::is_empty) {
            continue;
        }
        let name = cells.get(of_names).cloned().unwrap_or_default();
        if !has_begun && !places.contains_key(&name) {
            // A header may follow a title.
            (has_header, has_begun) =
                (true, number > 1 || !cells[1..].iter().all(String::is_empty));
            continue;
        }
        has_begun = true;
        let Some(label) = cells.get(of_labels).cloned() else {
            bail!("line {number} must hold a name and a label");
        };
        let shown = excerpt(&name);
        match places.get(&name).map(Vec::as_slice) {
            Some(&[row]) if labels[row].is_empty() || labels[row] == label => labels[row] = label,
            Some([_]) => bail!("line {number} gives {shown} a second class"),
            Some(_) => bail!("line {number} names {shown}, which is the name of several rows"),
            None => bail!("line {number} names {shown}, but no row of the data has that name"),
        }
    }
    Ok((labels, has_header))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str, has_names: bool) -> Result<(Vec<String>, Vec<Option<usize>>)> {
        let names = ["r1", "r2", "r3"].map(String::from);
        let known = KnownLabels::parse(text, 3, has_names.then_some(&names[..]))?;
        Ok((known.classes, known.of_rows))
    }

    #[test]
    fn labels_as_people_write_them() {
        for (text, has_names) in [
            (
                "0.000000000000000000e+00\n-1.000000000000000000e+00\n1.000000000000000000e+00\n",
                false,
            ),
            ("cell type\n0\nnull\n1\n", false),
            ("My study\n\ngroup\n0\n.\n1\n", false),
            (",label,note\n0,0,x\n1,,y\n2,1,z\n", false),
            ("My study\nsample,kind,note\nr3,1,late\nr1,0,\n", true),
            ("# Exported: May\n# By: us\nname,label\nr3,1\nr1,0\n", true),
            ("sample,age,class\nr3,40,1\nr1,50,0\nr2,60,-1.0\n", true),
        ] {
            let expected = (
                vec!["0".to_owned(), "1".to_owned()],
                vec![Some(0), None, Some(1)],
            );
            assert_eq!(parsed(text, has_names).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn full_width_letters_make_no_class_of_their_own() {
        for (text, classes, of_rows) in [
            (
                "ｏａｋ\nm²\noak\n",
                ["m²", "oak"],
                [Some(1), Some(0), Some(1)],
            ),
            ("１\n0\nＮＡ\n", ["0", "1"], [Some(1), Some(0), None]),
        ] {
            let expected = (classes.map(String::from).to_vec(), of_rows.to_vec());
            assert_eq!(parsed(text, false).unwrap(), expected);
        }
    }

    #[test]
    fn slips_are_named() {
        for (text, cause) in [
            ("oak\noak.\noak\n\n\n", "letter case or spaces"),
            ("kind\n0\n1\n", "looks like a header"),
            ("T cell\nt cell\nB cell\n", "letter case or spaces"),
            (
                "sample,kind\nr9,a\nr1,b\n",
                "no row of the data has that name",
            ),
        ] {
            let refusal = parsed(text, true).unwrap_err().to_string();
            assert!(refusal.contains(cause), "{refusal}");
        }
    }
}
