//! Any bytes, under any flags, give an error or a consistent table.
//!
//! An input is a file, whose last two bytes choose the flags if the byte before them is `!`.

#![no_main]

#[allow(dead_code, reason = "the target reads no paths")]
#[path = "../../cli/input/mod.rs"]
mod input;

use std::collections::HashSet;

use input::{Means, ReadOptions, Table, Values};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (file, options) = match bytes {
        [file @ .., b'!', low, high] => (file, options_from(u16::from_le_bytes([*low, *high]))),
        file => (file, ReadOptions::default()),
    };
    if let Ok(mut table) = input::parse(file.to_vec(), &options, &|_, _| {}) {
        if options.fill_missing {
            input::fill_missing(&mut table, Means::OfData).unwrap();
        }
        check(&table, file);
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
    }
}

fn check(table: &Table, file: &[u8]) {
    let (nrows, ncols) = (table.nrows(), table.ncols());
    assert!(nrows > 0 && ncols > 0);
    assert!(table.row_names().is_none_or(|names| names.len() == nrows));
    if let Some(names) = table.column_names() {
        assert_eq!(names.len(), ncols);
        assert_eq!(names.iter().collect::<HashSet<_>>().len(), ncols);
    }
    let (shape, is_finite) = match table.values() {
        Values::F32(view) => ((view.nrows(), view.ncols()), view.check_finite().is_ok()),
        Values::F64(view) => ((view.nrows(), view.ncols()), view.check_finite().is_ok()),
    };
    assert_eq!(shape, (nrows, ncols));
    let may_be_npy = file.starts_with(b"\x93NUMPY") || file.starts_with(b"\x1f\x8b");
    assert!(is_finite || may_be_npy);
}
