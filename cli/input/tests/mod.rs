//! Files go in as bytes and flags as typed, and the table or the message is checked.

mod faults;
mod formats;
mod hints;
mod layout;
mod lost_rows;

mod misreads;
mod missing;
mod npy;
mod properties;
mod sources;
mod sparse;
mod spelling;

use clap::Parser;

use super::{ReadOptions, Table};

fn options(flags: &str) -> ReadOptions {
    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        options: ReadOptions,
    }
    Command::parse_from(["test"].into_iter().chain(flags.split_whitespace())).options
}

fn try_parse(file: impl AsRef<[u8]>, flags: &str) -> anyhow::Result<Table> {
    super::parse(file.as_ref().to_vec(), &options(flags), &|_, _| {})
}

fn rows_of(table: &Table) -> Vec<Vec<f64>> {
    (0..table.nrows())
        .map(|i| (0..table.ncols()).map(|j| table.get(i, j)).collect())
        .collect()
}

/// Asserts that `file` holds the `expected` numbers.
#[track_caller]
fn assert_reads<T: Copy + Into<f64>, const N: usize>(
    file: impl AsRef<[u8]>,
    flags: &str,
    expected: &[[T; N]],
) -> Table {
    let shown = String::from_utf8_lossy(file.as_ref());
    let table = match try_parse(&file, flags) {
        Ok(table) => table,
        Err(error) => panic!("{shown:?}: {error:#}"),
    };
    let expected: Vec<_> = expected.iter().map(|row| row.map(Into::into)).collect();
    assert_eq!(rows_of(&table), expected, "{shown:?}");
    table
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, flags: &str, cause: &str) {
    match try_parse(file, flags) {
        Ok(table) => panic!("expected {cause:?}, but read {:?}", rows_of(&table)),
        Err(error) => assert!(
            format!("{error:#}").contains(cause),
            "expected {cause:?} in: {error:#}"
        ),
    }
}

#[track_caller]
fn assert_noted(table: &Table, part: &str) {
    let notes = table.notes();
    assert!(
        notes.iter().any(|note| note.contains(part)),
        "expected {part:?} in {notes:?}"
    );
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}
