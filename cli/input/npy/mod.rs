//! NumPy's `.npy` format, versions 1 to 3.

mod element;
mod header;

use anyhow::{Result, bail, ensure};

use super::array::Array;
use super::source::Bytes;
use super::table::Table;
pub use header::Header;

/// Reads the array in `bytes`, which start with the magic string, as a table.
pub fn parse(bytes: Bytes) -> Result<Table> {
    let header = Header::parse(&bytes)?;
    let held = bytes.len() - header.data_start;
    let values = values(bytes, &header)?;
    let (nrows, ncols) = match header.shape[..] {
        [nrows] => (nrows, 1),
        [nrows, ncols] => (nrows, ncols),
        _ => bail!(
            "the array has {} dimensions; reshape it to a sample a row, as x.reshape(len(x), -1) does",
            header.shape.len()
        ),
    };
    ensure!(
        nrows > 0 && ncols > 0,
        "the array is empty ({nrows}×{ncols})"
    );
    let extra = held - values.len() * values.of.size();
    let mut table = Table::dense(values, nrows, ncols, header.fortran_order);
    let note = format!("ignored {extra} bytes after the first array");
    table.notes.extend((extra > 0).then_some(note));
    Ok(table)
}

/// The numbers that `header` promises in `bytes`.
pub fn values(bytes: Bytes, header: &Header) -> Result<Array> {
    let (of, swapped) = element::parse(&header.descr)?;
    let held = bytes.len() - header.data_start;
    let mut sizes = header.shape.iter().copied();
    let promised = sizes.try_fold(of.size(), usize::checked_mul);
    let Some(promised) = promised.filter(|&promised| promised <= held) else {
        bail!(
            "the file is cut short: its header promises {} values of {} bytes, but only {held} bytes follow",
            Vec::from_iter(header.shape.iter().map(usize::to_string)).join("×"),
            of.size()
        );
    };
    let range = header.data_start..header.data_start + promised;
    let advice = "save them in this machine's byte order";
    Array::in_file(bytes, range, of, swapped)
        .map_err(|shortage| shortage.explain("converting the values", advice))
}
