//! A `.npz` archive: a sparse matrix as SciPy's `save_npz` writes it, or a single array.

use std::io::Cursor;

use anyhow::{Context, Result, bail, ensure};
use zip::ZipArchive;

use super::check_shape;
use crate::input::array::Array;
use crate::input::compressed::Compressed;
use crate::input::memory;
use crate::input::npy::{self, Header};
use crate::input::source::{self, Bytes, NPY_MAGIC, Progress};
use crate::input::table::Table;
use crate::input::wording::{excerpt, name_list};

struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// Those of the arrays, without `.npy`.
    names: Vec<String>,
    progress: Progress<'a>,
}

pub fn parse(bytes: &[u8], progress: Progress<'_>) -> Result<Table> {
    let zip = ZipArchive::new(Cursor::new(bytes))
        .context("it is a zip archive that is damaged or cut short")?;
    let names = zip.file_names().flatten();
    let names = names
        .filter_map(|name| Some(name.strip_suffix(".npy")?.to_owned()))
        .collect();
    let mut archive = Archive {
        zip,
        names,
        progress,
    };
    match &archive.names.clone()[..] {
        [] => bail!(
            "it is a zip archive (.zip, .xlsx or .ods); save or unpack the table as CSV or .npy"
        ),
        [only] => npy::parse(archive.member(only)?),
        _ if archive.has("format") => archive.sparse(),
        names => bail!(
            "it holds several arrays ({}); save the table alone, with numpy.save or scipy.sparse.save_npz",
            name_list(names)
        ),
    }
}

impl Archive<'_> {
    fn has(&self, name: &str) -> bool {
        self.names.iter().any(|other| other == name)
    }

    fn member(&mut self, name: &str) -> Result<Bytes> {
        ensure!(self.has(name), "it lacks the array {}", excerpt(name));
        let member = self.zip.by_name(&format!("{name}.npy"))?;
        let size = member.size();
        let progress = self.progress;
        let bytes = source::read_to_end(member, |_, done| progress(done, Some(size)))
            .with_context(|| format!("decompressing {} failed", excerpt(name)))?;
        let is_array = bytes.starts_with(NPY_MAGIC);
        ensure!(is_array, "{} is no array", excerpt(name));
        Ok(bytes)
    }

    fn array(&mut self, name: &str) -> Result<Array> {
        let bytes = self.member(name)?;
        let values = Header::parse(&bytes).and_then(|header| npy::values(bytes, &header));
        values.with_context(|| excerpt(name))
    }

    /// The array `name`, whose `len` numbers must be whole and below `end`.
    fn indices<I: TryFrom<usize>>(&mut self, name: &str, len: usize, end: usize) -> Result<Vec<I>> {
        let array = self.array(name)?;
        ensure!(
            array.len() == len,
            "\"{name}\" has {} numbers where {len} are needed",
            array.len()
        );
        checked(name, (0..len).map(|position| array.get(position)), end)
    }

    /// A word such as `csr`, saved as bytes or as UTF-32.
    fn format(&mut self) -> Result<String> {
        let bytes = self.member("format")?;
        let word = bytes[Header::parse(&bytes)?.data_start..].to_ascii_lowercase();
        let letters = word.into_iter().filter(|&byte| byte != 0);
        Ok(letters.map(char::from).collect())
    }

    fn sparse(&mut self) -> Result<Table> {
        let shape = self.indices("shape", 2, usize::MAX);
        let shape = shape.context("it is not a matrix")?;
        let nrows = shape[0];
        let ncols = shape[1];
        check_shape(nrows, ncols)?;
        let bytes = self.member("data")?;
        let header = Header::parse(&bytes).context("\"data\"")?;
        let values = npy::values(bytes, &header).context("\"data\"")?;
        let mut rows = match self.format()?.as_str() {
            "csr" => self.compressed(values, nrows, ncols)?,
            "csc" => self.compressed(values, ncols, nrows)?.transposed(nrows)?,
            "coo" => self.listed(&values, nrows, ncols)?,
            other => bail!(
                "its format is {}; save the matrix after .tocsr()",
                excerpt(other)
            ),
        };
        if header.descr.ends_with("b1") {
            // In SciPy true and true is true, so only the first in each cell is kept.
            let mut places =
                Vec::from_iter(rows.places().filter(|&(.., at)| rows.values.get(at) != 0.0));
            places.sort_unstable();
            places.dedup_by_key(|&mut (row, column, _)| (row, column));
            rows = Compressed::new(nrows, &rows.values, places.iter().copied())?;
        }
        Ok(Table::sparse(rows, ncols))
    }

    fn compressed(&mut self, values: Array, nrows: usize, ncols: usize) -> Result<Compressed> {
        let starts: Vec<usize> = self.indices("indptr", nrows + 1, values.len() + 1)?;
        ensure!(
            starts[0] == 0 && starts.is_sorted(),
            "\"indptr\" does not rise from 0"
        );
        let columns = self.indices("indices", values.len(), ncols)?;
        Ok(Compressed {
            starts,
            columns,
            values,
        })
    }

    fn listed(&mut self, values: &Array, nrows: usize, ncols: usize) -> Result<Compressed> {
        let len = values.len();
        let (rows, columns): (Vec<u32>, Vec<u32>) = if self.has("coords") {
            let both = self.array("coords")?;
            ensure!(
                both.len() == 2 * len,
                "\"coords\" lacks a row and a column for each value"
            );
            let line =
                |start, end| checked("coords", (start..start + len).map(|i| both.get(i)), end);
            (line(0, nrows)?, line(len, ncols)?)
        } else {
            let rows = self.indices("row", len, nrows)?;
            (rows, self.indices("col", len, ncols)?)
        };
        let places = (0..len).map(|index| (rows[index] as usize, columns[index] as usize, index));
        Compressed::new(nrows, values, places)
    }
}

fn checked<I: TryFrom<usize>>(
    name: &str,
    numbers: impl ExactSizeIterator<Item = f64>,
    end: usize,
) -> Result<Vec<I>> {
    let mut indices = Vec::new();
    memory::reserve(&mut indices, numbers.len())?;
    for number in numbers {
        let index = Some(number as usize).filter(|&index| index as f64 == number && index < end);
        let index = index.and_then(|index| I::try_from(index).ok());
        let fault = || format!("\"{name}\" holds {number}, which is out of range");
        indices.push(index.with_context(fault)?);
    }
    Ok(indices)
}
