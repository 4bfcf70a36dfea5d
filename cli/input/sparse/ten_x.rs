//! The folders of 10x Genomics: a matrix with a cell in each column, its barcodes and its features.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::matrix_market;
use crate::input::lines::lines;
use crate::input::number::is_among;
use crate::input::options::ReadOptions;
use crate::input::source::Progress;
use crate::input::table::Table;
use crate::input::wording::{counted, short_list};
use crate::input::{decode, limits, read_text, selection, source};

const GENES: &str = "Gene Expression";

/// How the names of the three files end, but for `.gz`. GEO puts a sample's name in front, and
/// Cell Ranger had genes in place of features before version 3.
const ENDINGS: [&[&str]; 3] = [
    &["matrix.mtx"],
    &["barcodes.tsv"],
    &["features.tsv", "genes.tsv"],
];

/// The matrix, the barcodes and the features in `folder`.
pub fn files(folder: &Path) -> Result<[PathBuf; 3]> {
    let mut names: Vec<_> = fs::read_dir(folder)?
        .flatten()
        .map(|entry| entry.file_name())
        .collect();
    // macOS leaves a hidden twin of each file in an archive.
    names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
    names.sort();
    let stem = |name: &std::ffi::OsString| {
        name.to_string_lossy()
            .to_lowercase()
            .trim_end_matches(".gz")
            .to_owned()
    };
    // A file that was unpacked stands before its archive.
    names.dedup_by_key(|name| stem(name));
    let [matrix, barcodes, features] = ENDINGS.map(|endings| {
        let ending_in = |ending: &&str| {
            Vec::from_iter(names.iter().filter(|name| stem(name).ends_with(ending)))
        };
        let found = endings
            .iter()
            .map(ending_in)
            .find(|found| !found.is_empty());
        match found.as_deref() {
            Some([name]) => Ok(folder.join(name)),
            Some(several) => bail!(
                "the folder holds several samples ({}); give each a folder of its own",
                short_list(several.iter().map(|name| name.display().to_string()))
            ),
            None => bail!(
                "it is a folder, but not one of 10x Genomics: it has no {}",
                endings.join(" or ")
            ),
        }
    });
    Ok([matrix?, barcodes?, features?])
}

pub fn read(folder: &Path, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    options.refuse_layout_flags("a 10x Genomics folder")?;
    let [matrix, barcodes, features] = files(folder)?;
    let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
    let mut notes =
        vec!["read it as a 10x Genomics folder, with a sample for each barcode".to_owned()];
    let mut list = |path: &Path| read_list(path, &mut notes).with_context(|| name(path));
    let (cells, mut genes) = (list(&barcodes)?, list(&features)?);
    let mut table = read_matrix(&matrix, options, progress).with_context(|| name(&matrix))?;
    let shape = (table.nrows(), table.ncols());
    if shape == (genes.len(), cells.len()) {
        table = table.transpose()?;
    }
    ensure!(
        (table.nrows(), table.ncols()) == (cells.len(), genes.len()),
        "{} is {}×{}, but {} has {} and {} has {}",
        name(&matrix),
        shape.0,
        shape.1,
        name(&features),
        counted(genes.len(), "line"),
        name(&barcodes),
        counted(cells.len(), "line")
    );

    // A line has an identifier, and then may have a symbol and a type.
    let symbol = |line: &mut Vec<String>| {
        let column = usize::from(line.get(1).is_some_and(|symbol| !symbol.is_empty()));
        std::mem::take(&mut line[column])
    };
    let symbols: Vec<_> = genes.iter_mut().map(symbol).collect();
    let mut chosen = selection::choose(options, symbols.len(), Some(&symbols))?;
    let is_gene = |&index: &usize| {
        genes[index]
            .get(2)
            .is_some_and(|kind| is_among(kind, &[GENES]))
    };
    let others = chosen.iter().filter(|index| !is_gene(index)).count();
    // Antibodies and guides are counted on scales of their own.
    if options.columns.is_empty() && (1..chosen.len()).contains(&others) {
        chosen.retain(is_gene);
        let others = counted(others, "feature");
        notes.push(format!(
            "left out {others} of another type than {GENES}; to keep all, give --columns 1-"
        ));
    }
    table.column_names = Some(symbols);
    table.row_names = Some(
        cells
            .into_iter()
            .map(|mut line| line.swap_remove(0))
            .collect(),
    );
    table.row_name_heading = Some("barcode".to_owned());
    table.notes = notes;
    table = table.select_columns(&chosen)?;
    if options.no_transpose {
        table.transpose()
    } else {
        Ok(table)
    }
}

fn read_matrix(path: &Path, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    let bytes = source::unpack(source::load(path, progress)?, progress)?;
    let bytes = decode::to_utf8(bytes, None, &mut Vec::new())?;
    matrix_market::parse(decode::as_text(&bytes)?, options.fill_missing, progress)
}

/// The cells of each line that is not blank, without the quotes that R puts around them.
fn read_list(path: &Path, notes: &mut Vec<String>) -> Result<Vec<Vec<String>>> {
    let (text, doubts) = read_text(path, limits::LIST_BYTES)?;
    notes.extend(doubts);
    let cell = |text: &str| text.trim().trim_matches('"').to_owned();
    Ok(lines(&text)
        .map(|line| line.split('\t').take(3).map(cell).collect())
        .collect())
}
