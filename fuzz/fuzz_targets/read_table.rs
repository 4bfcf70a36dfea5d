//! Any bytes, under any flags, give an error or a consistent table.
//!
//! An input is a file, whose last two bytes choose the flags if the byte before them is `!`.

#![no_main]

#[allow(dead_code, unused_imports, reason = "the target reads no paths")]
#[path = "../../cli/input/mod.rs"]
mod input;

use std::collections::HashSet;

use input::{ReadOptions, Table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (file, options) = match bytes {
        [file @ .., b'!', low, high] => (file, options_from(u16::from_le_bytes([*low, *high]))),
        file => (file, ReadOptions::default()),
    };
    if let Ok(table) = input::parse(file.to_vec(), &options, &|_, _| {}) {
        check(&table, file, &options);
    }
});

fn options_from(bits: u16) -> ReadOptions {
    let pair = |index: u16| usize::from(bits >> (2 * index) & 3);
    let list = |text: &str| vec![text.to_owned()];
    ReadOptions {
        delimiter: ["guess", ",", ";", " "][pair(0)].parse().ok(),
        decimal: clap::ValueEnum::from_str(["guess", "guess", ".", ","][pair(1)], false).ok(),
        encoding: (pair(1) == 1).then_some(encoding_rs::SHIFT_JIS),
        header: pair(2) == 1,
        no_header: pair(2) == 2,
        no_comments: pair(2) == 3,
        row_names: pair(3) == 1,
        no_row_names: pair(3) == 2,
        skip_rows: pair(4).checked_sub(1),
        skip_footer: pair(5).checked_sub(1),
        columns: [vec![], list("2-"), list("3,1"), list("a")][pair(6)].clone(),
        exclude: if pair(7) & 1 == 1 { list("2") } else { vec![] },
        transpose: pair(7) & 2 == 2,
        no_transpose: pair(3) == 3,
        fill_missing: pair(0) == 0 && pair(1) == 0,
        ..ReadOptions::default()
    }
}

fn check(table: &Table, file: &[u8], options: &ReadOptions) {
    let (nrows, ncols) = (table.nrows(), table.ncols());
    assert!(nrows > 0 && ncols > 0);
    assert!(table.row_names().is_none_or(|names| names.len() == nrows));
    if let Some(names) = table.column_names() {
        assert_eq!(names.len(), ncols);
        assert_eq!(names.iter().collect::<HashSet<_>>().len(), ncols);
    }
    let rows = table.rows().unwrap();
    assert_eq!((rows.nrows(), rows.ncols()), (nrows, ncols));
    let binary = [&b"\x93NUMPY"[..], b"PK", b"\x1f\x8b"];
    if !options.fill_missing && !binary.iter().any(|magic| file.starts_with(magic)) {
        let is_finite = |row| (0..ncols).all(|column| table.get(row, column).is_finite());
        assert!(table.is_sparse() || (0..nrows).all(is_finite));
    }
}
