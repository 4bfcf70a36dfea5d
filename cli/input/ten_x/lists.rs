//! The lists beside a matrix of 10x Genomics: its barcodes, and its features or peaks.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;

use crate::input::delimiter::Delimiter;
use crate::input::lines::lines;
use crate::input::number::is_among;
use crate::input::text::{Cells, Quoting};
use crate::input::wording::excerpt;
use crate::input::{limits, read_text};

pub const GENES: &str = "Gene Expression";
const TYPES: [&str; 6] = [
    GENES,
    "Antibody Capture",
    "Antigen Capture",
    "CRISPR Guide Capture",
    "Multiplexing Capture",
    "Peaks",
];

pub struct Feature {
    pub id: String,
    pub symbol: String,
    pub is_gene: bool,
}

impl Feature {
    /// A line has an identifier, and then may have a symbol and a type.
    fn new(line: &[String]) -> Self {
        let symbol = line.get(1).filter(|symbol| !symbol.is_empty());
        Self {
            id: line[0].clone(),
            symbol: symbol.unwrap_or(&line[0]).clone(),
            is_gene: line.get(2).is_some_and(|kind| is_among(kind, &[GENES])),
        }
    }
}

pub fn barcodes(path: &Path, notes: &mut Vec<String>) -> Result<Vec<String>> {
    let list = read(path, notes)?;
    if let Some(line) = list.first().filter(|line| line.len() > 1) {
        let first = excerpt(&line[0]);
        notes.push(format!(
            "took the first column of the barcodes, such as {first}, for their names"
        ));
    }
    Ok(list
        .into_iter()
        .map(|mut line| line.swap_remove(0))
        .collect())
}

pub fn features(path: &Path, notes: &mut Vec<String>) -> Result<Vec<Feature>> {
    let mut list = read(path, notes)?;
    if let Some(order) = other_order(&list) {
        let [id, symbol, _] = order.map(|column| column + 1);
        notes.push(format!(
            "the features' columns are in an unusual order; took column {id} for the identifiers and column {symbol} for the symbols"
        ));
        for line in &mut list {
            *line = order.map(|column| line[column].clone()).to_vec();
        }
    }
    Ok(list.iter().map(|line| Feature::new(line)).collect())
}

/// The columns of the identifier, the symbol and the type, if the types are not in the third.
fn other_order(list: &[Vec<String>]) -> Option<[usize; 3]> {
    let width = list.iter().map(Vec::len).min()?;
    let has_types = |&column: &usize| {
        let typed = list.iter().filter(|line| is_among(&line[column], &TYPES));
        2 * typed.count() > list.len()
    };
    let kind = (0..width).rfind(has_types).filter(|&column| column != 2)?;
    // Identifiers are of one length, or of few, and are longer than symbols.
    let lengths = |&column: &usize| {
        let lengths = BTreeSet::from_iter(list.iter().map(|line| line[column].len()));
        (lengths.len(), Reverse(lengths.last().copied()))
    };
    let mut others = (0..width).filter(|&column| column != kind);
    let id = others.clone().min_by_key(lengths)?;
    Some([id, others.rfind(|&column| column != id).unwrap_or(id), kind])
}

/// A line has a chromosome, a start and an end.
pub fn peaks(path: &Path, notes: &mut Vec<String>) -> Result<Vec<Feature>> {
    let peak = |line: &Vec<String>| {
        let ends = line[1..line.len().min(3)].join("-");
        Feature::new(&[format!("{}:{ends}", line[0])])
    };
    let list = read(path, notes)?;
    Ok(list
        .iter()
        .filter(|line| !line[0].starts_with('#'))
        .map(peak)
        .collect())
}

/// The cells of each line that is not blank. Tabs part them, unless another program saved the list again.
fn read(path: &Path, notes: &mut Vec<String>) -> Result<Vec<Vec<String>>> {
    let (text, doubts) = read_text(path, limits::LIST_BYTES, None)?;
    notes.extend(doubts);
    let text = text.replace('\u{a0}', " ");
    let cells = |line, delimiter| Cells::new(line, delimiter, Quoting::Csv);
    let parts_all =
        |&delimiter: &Delimiter| lines(&text).all(|line| cells(line, delimiter).nth(1).is_some());
    let split = |delimiter| {
        let names = |line| cells(line, delimiter).map(|cell| cell.to_name()).collect();
        Vec::from_iter(lines(&text).map(names))
    };
    if let Some(delimiter) = [Delimiter::TAB, Delimiter::SEMICOLON, Delimiter::COMMA]
        .into_iter()
        .find(parts_all)
    {
        return Ok(split(delimiter));
    }
    // Plain names have blanks too, so blanks part columns only beside quotes or types.
    if !text.contains('\t') && parts_all(&Delimiter::BLANKS) {
        if text.starts_with('"') || TYPES.iter().any(|kind| text.contains(kind)) {
            return Ok(split(Delimiter::BLANKS)
                .into_iter()
                .map(with_whole_type)
                .collect());
        }
        let name = path.file_name().unwrap_or_default().display();
        notes.push(format!(
            "took each line of {name} for one name; if its blanks part columns, save it with tabs"
        ));
    }
    Ok(split(Delimiter::TAB))
}

/// Joins the words of the type in a `line` that was split at blanks.
fn with_whole_type(mut line: Vec<String>) -> Vec<String> {
    for kind in TYPES {
        let words = Vec::from_iter(kind.split(' '));
        if let Some(start) = line.windows(words.len()).position(|cells| cells == words) {
            line.splice(start..start + words.len(), [kind.to_owned()]);
        }
    }
    line
}
