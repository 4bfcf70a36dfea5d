//! NumPy's `.npy` format, versions 1 to 3.

mod element;
mod header;

use anyhow::{Result, bail, ensure};

use super::options::ReadOptions;
use super::selection;
use super::source::Bytes;
use super::table::{Shape, Table};
use element::Element;
use header::Header;

/// Reads the array in `bytes`, which start with the magic string.
pub fn parse(bytes: Bytes, options: &ReadOptions) -> Result<Table> {
    ensure!(
        !options.header
            && !options.row_names
            && options.skip_rows.unwrap_or(0) == 0
            && options.skip_footer.unwrap_or(0) == 0,
        "--header, --row-names, --skip-rows and --skip-footer are for text, and this is a .npy file"
    );
    let header = Header::parse(&bytes)?;
    let element = Element::parse(&header.descr)?;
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
    let held = bytes.len() - header.data_start;
    let promised = nrows
        .checked_mul(ncols)
        .and_then(|count| count.checked_mul(element.size));
    let Some(promised) = promised.filter(|&promised| promised <= held) else {
        bail!(
            "the file is cut short: its header promises {nrows}×{ncols} values of {} bytes, but only {held} bytes follow",
            element.size
        );
    };

    let storage = element.load(bytes, header.data_start..header.data_start + promised)?;
    let mut table = Table::new(
        storage,
        Shape {
            nrows,
            ncols,
            column_major: header.fortran_order,
        },
    );
    if held > promised {
        table.notes.push(format!(
            "ignored {} bytes after the first array",
            held - promised
        ));
    }
    if options.columns.is_empty() && options.exclude.is_empty() {
        return Ok(table);
    }
    let chosen = selection::choose(options, ncols, None)?;
    table = table.select_columns(&chosen)?;
    table.array_columns = Some(chosen);
    Ok(table)
}
