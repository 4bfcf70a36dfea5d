//! Seeded properties of both readers.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::{gzip, npy, rows_of, try_parse, utf16};

/// A way to save a table.
#[derive(Clone, Copy, Debug)]
struct Dialect {
    delimiter: &'static str,
    line_end: &'static str,
    has_header: bool,
    has_row_names: bool,
    has_decimal_comma: bool,
}

impl Dialect {
    fn write(self, rows: &[Vec<String>]) -> String {
        let line = |name: String, cells: Vec<String>| {
            let name = self.has_row_names.then_some(name);
            name.into_iter()
                .chain(cells)
                .collect::<Vec<_>>()
                .join(self.delimiter)
                + self.line_end
        };
        let mark = if self.has_decimal_comma { "," } else { "." };
        let header = self
            .has_header
            .then(|| line("name".to_owned(), names("c", rows[0].len())));
        let body = rows.iter().zip(names("r", rows.len()));
        let body = body.map(|(row, name)| {
            line(
                name,
                row.iter().map(|cell| cell.replace('.', mark)).collect(),
            )
        });
        header.into_iter().chain(body).collect()
    }
}

fn names(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|index| format!("{prefix}{index}")).collect()
}

fn dialects() -> impl Strategy<Value = Dialect> {
    let delimiters = select(&[",", ", ", ";", "\t", " ", "   ", "|"][..]);
    (
        delimiters,
        select(&["\n", "\r\n", "\r"][..]),
        any::<[bool; 3]>(),
    )
        .prop_map(
            |(delimiter, line_end, [has_header, has_row_names, has_decimal_comma])| Dialect {
                delimiter,
                line_end,
                has_header,
                has_row_names,
                has_decimal_comma: has_decimal_comma && !delimiter.contains(','),
            },
        )
}

fn matrices<S: Strategy + Clone>(
    cells: S,
    fewest: usize,
) -> impl Strategy<Value = Vec<Vec<S::Value>>> {
    (fewest..14).prop_flat_map(move |ncols| vec(vec(cells.clone(), ncols), fewest..14))
}

fn spelled<T: std::fmt::Debug>(rows: &[Vec<T>]) -> Vec<Vec<String>> {
    rows.iter()
        .map(|row| row.iter().map(|value| format!("{value:?}")).collect())
        .collect()
}

fn floats() -> impl Strategy<Value = f64> + Clone {
    use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL};
    prop_oneof![-1e4..1e4, POSITIVE | NEGATIVE | NORMAL | SUBNORMAL]
}

/// Among floats of any size, a first or last row is often unlike the others. These flags say that it is data.
fn settled(has_header: bool) -> &'static str {
    if has_header {
        "--header --skip-rows 0 --skip-footer 0"
    } else {
        "--no-header --skip-footer 0"
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn floats_and_names_come_back_exactly(
        rows in matrices(floats(), 1),
        mut dialect in dialects(),
        packing in 0..4,
    ) {
        // Alone on its line, `1,5` is as well two numbers.
        dialect.has_decimal_comma &= rows[0].len() > 1;
        let text = dialect.write(&spelled(&rows));
        let file = match packing {
            0 => gzip(text.as_bytes()),
            1 => utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            _ => text.into_bytes(),
        };
        let table = try_parse(file, settled(dialect.has_header)).unwrap();
let column_names = dialect.has_header.then(|| names("c", rows[0].len()));
        let row_names = dialect.has_row_names.then(|| names("r", rows.len()));
        prop_assert_eq!(table.column_names(), column_names.as_deref());
        prop_assert_eq!(table.row_names(), row_names.as_deref());
        prop_assert_eq!(rows_of(&table), rows);
    }

    #[test]
    fn integers_come_back_exactly(rows in matrices(-50..1000, 1), dialect in dialects()) {
        let table = try_parse(dialect.write(&spelled(&rows)), "").unwrap();
        let expected: Vec<_> = rows.concat().into_iter().map(f64::from).collect();
        prop_assert_eq!((table.nrows(), rows_of(&table).concat()), (rows.len(), expected));
    }

    #[test]
    fn a_damaged_cell_is_never_read_past(
        rows in matrices(floats(), 3),
        dialect in dialects(),
        (row, column) in any::<(Index, Index)>(),
        damage in select(&["", "NA", "nan", "oops", "1x", "--3"][..]),
    ) {
        let mut cells = spelled(&rows);
        let row = row.index(rows.len());
        cells[row][column.index(rows[0].len())] = damage.to_owned();
        let message = try_parse(dialect.write(&cells), settled(dialect.has_header)).unwrap_err().to_string();
        let place = format!("line {},", row + 1 + usize::from(dialect.has_header));
        prop_assert!(message.starts_with(&place), "{}", message);
    }

    #[test]
    fn arrays_come_back_exactly(
        rows in matrices(floats(), 1),
        version in 1..=3_u8,
        [is_fortran, is_big_endian] in any::<[bool; 2]>(),
    ) {
        let (nrows, ncols) = (rows.len(), rows[0].len());
        let stored = |k: usize| {
            if is_fortran { rows[k % nrows][k / nrows] } else { rows[k / ncols][k % ncols] }
        };
        let to_bytes = if is_big_endian { f64::to_be_bytes } else { f64::to_le_bytes };
        let data: Vec<_> = (0..nrows * ncols).map(stored).flat_map(to_bytes).collect();
        let descr = if is_big_endian { ">f8" } else { "<f8" };
        let file = npy::array(version, descr, is_fortran, &format!("({nrows}, {ncols})"), &data);
        prop_assert_eq!(rows_of(&try_parse(file, "").unwrap()), rows);
    }

    #[test]
    fn any_rows_of_arff_give_an_error_or_a_sound_table(rows in r#"(\{0 |[0-2], |[0-2{}%,' \t\n"\\é]){0,16}"#) {
        let head = "@relation r\n@attribute s string\n@attribute a real\n@data\n";
        if let Ok(table) = try_parse(format!("{head}{rows}"), "") {
            prop_assert_eq!(table.row_names().unwrap().len(), table.rows().unwrap().nrows());
        }
    }

    #[test]
    fn any_text_gives_an_error_or_a_finite_table(text in "[0-9]{0,3}([-0-9,;. \t\n\"#aeé]){0,40}") {
        if let Ok(table) = try_parse(text, "") {
            let values = rows_of(&table).concat();
            prop_assert!(!values.is_empty() && values.iter().all(|value| value.is_finite()));
            prop_assert!(table.row_names().is_none_or(|names| names.len() == table.nrows()));
        }
    }
}
