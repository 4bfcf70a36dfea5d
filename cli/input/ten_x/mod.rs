//! The folders of 10x Genomics: a matrix with a cell in each column, its barcodes and its features.

mod lists;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use self::lists::GENES;
use crate::input::options::ReadOptions;
use crate::input::source::Progress;
use crate::input::sparse::matrix_market;
use crate::input::table::Table;
use crate::input::wording::{counted, short_list};
use crate::input::{decode, selection, source};

/// How the names of the matrix, the barcodes and the features end, but for `.gz`. GEO puts a sample's
/// name in front. Cell Ranger had genes in place of features before version 3, and has peaks for ATAC.
const ENDINGS: [&[&str]; 3] = [
    &["matrix.mtx", ".mtx"],
    &["barcodes.tsv"],
    &["features.tsv", "genes.tsv", "peaks.bed"],
];

/// What stands before the `ending` in the name of a file, without the mark that joins the two.
fn prefix(path: &Path, ending: &str) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let start = name.trim_end_matches(".gz").strip_suffix(ending)?;
    // macOS leaves a hidden twin of each file in an archive.
    (!name.starts_with('.')).then(|| start.trim_end_matches(['_', '.', '-']).to_owned())
}

/// The three files, if `path` is a folder of them, or a matrix beside lists of its own prefix.
pub fn files(path: &Path) -> Result<Option<[PathBuf; 3]>> {
    let sample = |path: &Path| ENDINGS[0].iter().find_map(|ending| prefix(path, ending));
    let is_folder = path.is_dir() && path != Path::new("-");
    if !is_folder && (sample(path).is_none() || !path.is_file()) {
        return Ok(None);
    }
    let folder = if is_folder {
        path.to_owned()
    } else {
        Path::new(".").join(path).with_file_name("")
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.path()));
    // A file that was unpacked then stands before its archive.
    paths.sort();
    let mut matrices = Vec::from_iter(paths.iter().map(PathBuf::as_path));
    matrices.retain(|path| prefix(path, ENDINGS[0][0]).is_some());
    matrices.dedup_by_key(|path| sample(path));
    let matrix = match matrices[..] {
        _ if !is_folder => path,
        [matrix] => matrix,
        [] => bail!("it is a folder, but not one of 10x Genomics: it has no matrix.mtx"),
        _ => bail!(
            "the folder holds several samples ({}); give the matrix file of one of them",
            short_list(matrices.iter().map(|path| name(path)))
        ),
    };
    let beside = |endings: &[&str]| {
        let found = endings.iter().find_map(|ending| {
            let belongs = |path: &&PathBuf| prefix(path, ending) == sample(matrix);
            paths.iter().find(belongs)
        });
        found.cloned().with_context(|| {
            format!(
                "it is a folder, but not one of 10x Genomics: it has no {} with the prefix of {}",
                endings.join(" or "),
                name(matrix)
            )
        })
    };
    let all = || Ok([matrix.to_owned(), beside(ENDINGS[1])?, beside(ENDINGS[2])?]);
    if is_folder {
        all().map(Some)
    } else {
        Ok(all().ok())
    }
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

pub fn read(
    [matrix, barcodes, features]: &[PathBuf; 3],
    options: &ReadOptions,
    progress: Progress<'_>,
) -> Result<Table> {
    options.refuse_layout_flags("a 10x Genomics folder")?;

    let mut notes =
        vec!["read it as a 10x Genomics folder, with a sample for each barcode".to_owned()];
    let cells = lists::barcodes(barcodes, &mut notes).with_context(|| name(barcodes))?;
    let genes = match prefix(features, "peaks.bed") {
        Some(_) => lists::peaks(features, &mut notes),
        None => lists::features(features, &mut notes),
    };
    let genes = genes.with_context(|| name(features))?;
    let mut table = read_matrix(matrix, options, progress).with_context(|| name(matrix))?;
    let shape = (table.nrows(), table.ncols());
    table = table.transpose_if(shape == (genes.len(), cells.len()))?;
    ensure!(
        (table.nrows(), table.ncols()) == (cells.len(), genes.len()),
        "{} is {}×{}, but {} has {} and {} has {}",
        name(matrix),
        shape.0,
        shape.1,
        name(features),
        counted(genes.len(), "line"),
        name(barcodes),
        counted(cells.len(), "line")
    );

    let symbols = Vec::from_iter(genes.iter().map(|gene| gene.symbol.clone()));
    let ids = selection::distinct(genes.iter().map(|gene| &gene.id));
    let mut chosen = selection::choose(options, symbols.len(), Some(&symbols), &ids)?;
    let is_gene = |&j: &usize| genes[j].is_gene;
    let others = chosen.iter().filter(|index| !is_gene(index)).count();
    // Antibodies and guides are counted on scales of their own.
    if options.columns.is_empty() && !options.keeps_all_types && (1..chosen.len()).contains(&others)
    {
        chosen.retain(is_gene);
        let others = counted(others, "feature");
        notes.push(format!(
            "left out {others} of another type than {GENES}; to keep all, give --columns 1-"
        ));
    }
    (table.column_names, table.column_ids) = (Some(symbols), Some(ids));
    table.row_names = Some(cells);
    table.row_name_heading = Some("barcode".to_owned());
    table.notes = notes;
    table.is_of_counter = true;
    table = table.select_columns(&chosen)?;
    table.transpose_if(options.no_transpose)
}

fn read_matrix(path: &Path, options: &ReadOptions, progress: Progress<'_>) -> Result<Table> {
    let bytes = source::unpack(source::load(path, progress)?, progress)?;
    let text = decode::decode(&bytes, None, &mut Vec::new())?;
    matrix_market::parse(decode::unmarked(&text), options.fill_missing, progress)
}
