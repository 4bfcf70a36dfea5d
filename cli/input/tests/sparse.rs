//! Matrix Market, `.npz` and 10x Genomics folders. The fixtures are SciPy's own output.

use std::fs;
use std::io::{Cursor, Write};
use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::super::{Table, read};
use super::{
    assert_noted, assert_reads, assert_refused, gzip, npy, options, rows_of, try_parse, utf16,
};

const X: [[f64; 4]; 3] = [[0.0, 3.0, 0.0, 1.0], [0.0; 4], [7.0, 0.0, 2.0, 0.0]];
const BANNER: &str = "%%MatrixMarket matrix coordinate real general\n";

fn fixture(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/scipy");
    fs::read(folder.join(name)).unwrap()
}

#[test]
fn what_scipy_saves_is_read_and_stays_sparse() {
    for name in [
        "csr.npz",
        "csc.npz",
        "coo.npz",
        "unsorted.npz",
        "integer.mtx",
        "real.mtx",
        "dense.npz",
        "array.mtx",
    ] {
        let (file, is_sparse) = (fixture(name), !["dense.npz", "array.mtx"].contains(&name));
        for table in [
            assert_reads(&file, "", &X),
            assert_reads(gzip(&file), "", &X),
            assert_reads(&file, "--columns 4,1", &[[1, 0], [0, 0], [0, 7]]),
            assert_reads(&file, "--exclude 1,4 --transpose", &[[3, 0, 0], [0, 0, 2]]),
        ] {
            assert_eq!(table.is_sparse(), is_sparse, "{name}");
            assert_eq!(table.rows().unwrap().ncols(), table.ncols());
        }
        assert_refused(&file, "--header", "are for text");
    }
}

#[test]
fn patterns_are_ones_and_triangles_are_mirrored() {
    assert_reads(
        fixture("pattern.mtx"),
        "",
        &X.map(|row| row.map(|value| value.min(1.0))),
    );
    for ending in [".mtx", "-array.mtx"] {
        let symmetric = [[1.0, 1.5, 0.0], [1.5, 1.0, -2.0], [0.0, -2.0, 1.0]];
        assert_reads(fixture(&format!("symmetric{ending}")), "", &symmetric);
        let skew = [[0.0, -1.5, 0.0], [1.5, 0.0, 2.0], [0.0, -2.0, 0.0]];
        assert_reads(fixture(&format!("skew{ending}")), "", &skew);
    }
}

#[test]
fn matrix_market_may_have_any_line_end_letter_case_or_encoding() {
    let file = String::from_utf8(fixture("real.mtx")).unwrap();
    for text in [
        file.replace('\n', "\r\n"),
        file.replace('\n', "\r"),
        file.replace('\n', " \n\n").replace(' ', "\t "),
        file.to_uppercase(),
        file.to_lowercase(),
        format!("\u{feff}{}", file.trim_end()),
    ] {
        assert_reads(utf16(&text, u16::to_le_bytes), "--encoding utf-16le", &X);
        assert_reads(text, "", &X);
    }
    assert_reads(
        format!("{BANNER}1 2e+00 1\n1e+00 2 1.5D1\n"),
        "",
        &[[0, 15]],
    );
}

#[test]
fn damaged_matrix_market_is_refused_by_its_line() {
    for (rest, cause) in [
        ("", "no line of sizes"),
        (
            "2 2\n",
            "line 2: expected the numbers of rows, columns and entries",
        ),
        ("0 2 0\n", "is empty"),
        ("2 9999999999 0\n", "past the limit"),
        (
            "2 2 2\n1 1 5\n",
            "announces 2 entries, but the file has 1, so it may be cut short",
        ),
        ("2 2 1\n1 1 5\n2 2 6\n", "but the file has 2"),
        (
            "2 2 1\n0 1 5\n",
            "line 3: row 0 is not among the rows 1 to 2",
        ),
        ("2 2 1\n%\n1 3 5\n", "line 4: column 3"),
        ("2 2 1\n1 1\n", "expected a row, a column and a value"),
        ("2 2 1\n1 1 5 6\n", "expected a row, a column and a value"),
        ("2 2 1\n1 1 1,500\n", "not a finite number"),
        ("2 2 1\n1 1 nan\n", "give --fill-missing"),
    ] {
        assert_refused(format!("{BANNER}{rest}"), "", cause);
    }
    for (word, other, cause) in [
        ("real", "complex", "\"complex\""),
        ("general", "symmetric", "must be square"),
        ("matrix ", "", "line 1: expected a banner"),
    ] {
        assert_refused(BANNER.replace(word, other) + "2 3 0\n", "", cause);
    }
}

#[test]
fn a_long_matrix_market_file_is_whole_and_reports_its_first_fault() {
    let entries: String = (1..=100_000)
        .rev()
        .map(|i| format!("{i} 2 {i}.5\r\n"))
        .collect();
    let file = format!("{BANNER}100000 2 100000\n{entries}");
    let rows = rows_of(&try_parse(&file, "").unwrap());
    assert!(
        rows.into_iter()
            .eq((1..=100_000).map(|i| [0.0, f64::from(i) + 0.5]))
    );
    let damaged = file.replace(" 50000.5", " x").replace(" 7.5", " y");
    assert_refused(damaged, "", "line 50003: \"x\"");
}

/// An archive of arrays of bytes, with the `format` as Python 3's `str`.
fn npz(format: &str, arrays: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, file: Vec<u8>| {
        let stored = zip::write::SimpleFileOptions::default();
        zip.start_file(format!("{name}.npy"), stored).unwrap();
        zip.write_all(&file).unwrap();
    };
    let letters: Vec<_> = format.bytes().flat_map(|byte| [byte, 0, 0, 0]).collect();
    add("format", npy::array(1, "<U3", false, "()", &letters));
    for (name, values) in [("shape", &[2, 3][..]), ("data", &[5, 6])]
        .iter()
        .chain(arrays)
    {
        add(
            name,
            npy::array(1, "|i1", false, &format!("({},)", values.len()), values),
        );
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn an_archive_that_is_no_sound_matrix_says_why() {
    assert_reads(
        npz("COO", &[("coords", &[1, 0, 2, 1])]),
        "",
        &[[0, 6, 0], [0, 0, 5]],
    );
    for (starts, columns, cause) in [
        (&[0, 1, 2][..], &[0, 3][..], "\"indices\" holds 3"),
        (&[0, 1, 2], &[0, 255], "\"indices\" holds -1"),
        (&[0, 1, 3], &[0, 1], "\"indptr\" holds 3"),
        (&[0, 2, 1], &[0, 1], "does not rise"),
        (&[0, 2], &[0, 1], "has 2 numbers where 3 are needed"),
    ] {
        assert_refused(
            npz("csr", &[("indptr", starts), ("indices", columns)]),
            "",
            cause,
        );
    }
    assert_refused(
        npz("coo", &[("row", &[0, 1])]),
        "",
        "lacks the array \"col\"",
    );
    assert_refused(fixture("bsr.npz"), "", "after .tocsr()");
    assert_refused(fixture("two.npz"), "", "several arrays (\"x\", \"y\")");
    assert_refused(&fixture("csr.npz")[..300], "", "cut short");
}

/// Reads a folder of `files`, where the matrix has `X`'s rows as its columns.
fn read_folder(files: &[(&str, &str)], flags: &str) -> anyhow::Result<Table> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let bytes = if name.ends_with(".gz") {
            gzip(text.as_bytes())
        } else {
            text.as_bytes().to_vec()
        };
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    read(folder.path(), &options(flags), &|_, _| {})
}

const MATRIX: &str = "%%MatrixMarket matrix coordinate integer general\n\
    %metadata_json: {\"format_version\": 2}\n4 3 4\n4 1 1\n2 1 3\n3 3 2\n1 3 7\n";
const BARCODES: &str = "AAAC-1\nAAAG-1\nAACT-1\n";
const GENES: &str = "E1\tCD4\nE2\tTBCE\nE3\tTBCE\nE4\tLYZ\n";

#[test]
fn a_10x_folder_has_a_sample_for_each_barcode() {
    let features = GENES.replace('\n', "\tGene Expression\r\n");
    let quoted = "\"AAAC-1\"\r\n\"AAAG-1\"\r\n\"AACT-1\"";
    for files in [
        [
            ("matrix.mtx", MATRIX),
            ("barcodes.tsv", BARCODES),
            ("genes.tsv", GENES),
        ],
        [
            ("matrix.mtx.gz", MATRIX),
            ("barcodes.tsv.gz", BARCODES),
            ("features.tsv.gz", &features),
        ],
        [
            ("GSM1_Matrix.mtx.gz", MATRIX),
            ("GSM1_barcodes.tsv", quoted),
            ("GSM1_genes.tsv", GENES),
        ],
    ] {
        for flags in ["", "--transpose"] {
            let table = read_folder(&files, flags).unwrap();
            assert!(table.is_sparse());
            assert_eq!(rows_of(&table), X);
            assert_eq!(table.row_names().unwrap(), ["AAAC-1", "AAAG-1", "AACT-1"]);
            assert_eq!(
                table.column_names().unwrap(),
                ["CD4", "TBCE", "TBCE.1", "LYZ"]
            );
        }
        let table = read_folder(&files, "--columns LYZ,CD4 --no-transpose").unwrap();
        assert_eq!(rows_of(&table), [[1.0, 0.0, 0.0], [0.0, 0.0, 7.0]]);
    }
}

#[test]
fn features_that_are_no_genes_are_left_out_unless_asked_for() {
    let features = GENES.replace('\n', "\tGene Expression\n").replacen(
        "Gene Expression",
        "Antibody Capture",
        1,
    );
    let files = [
        ("matrix.mtx", MATRIX),
        ("barcodes.tsv", BARCODES),
        ("features.tsv", &features),
    ];
    let table = read_folder(&files, "").unwrap();
    assert_eq!(rows_of(&table), X.map(|row| row[1..].to_vec()));
    assert_noted(&table, "left out 1 feature of another type");
    assert_eq!(rows_of(&read_folder(&files, "--columns 1-").unwrap()), X);
}

#[test]
fn features_that_were_saved_again_keep_their_names_and_types() {
    let features = "E1|CD4|Gene Expression\nE2|TBCE|Gene\u{a0}Expression\nE3|CD3|Antibody Capture\nE4|LYZ|Gene Expression\n";
    for delimiter in ["\t", ",", ";", " "] {
        let features = features.replace('|', delimiter);
        let files = [
            ("matrix.mtx", MATRIX),
            ("barcodes.tsv", BARCODES),
            ("features.tsv", &features),
        ];
        let table = read_folder(&files, "").unwrap();
        assert_eq!(table.column_names().unwrap(), ["CD4", "TBCE", "LYZ"]);
    }
}

#[test]
fn features_in_another_order_keep_their_names_and_types() {
    for form in [
        "TYPE\tSYMBOL\tID",
        "TYPE ID SYMBOL",
        "SYMBOL;TYPE;ID",
        "#,ID,SYMBOL,TYPE",
    ] {
        let line = |(j, symbol): (usize, &str)| {
            let kind = if j == 2 {
                "Antibody Capture"
            } else {
                "Gene Expression"
            };
            form.replace("ID", &format!("E{j}"))
                .replace('#', &(8 + j).to_string())
                .replace("SYMBOL", symbol)
                .replace("TYPE", kind)
                + "\n"
        };
        let features = String::from_iter(
            ["CD4", "TBCE", "CD3", "LYZ"]
                .into_iter()
                .enumerate()
                .map(line),
        );
        let files = [
            ("matrix.mtx", MATRIX),
            ("barcodes.tsv", BARCODES),
            ("features.tsv", &features),
        ];
        let table = read_folder(&files, "--exclude E1").unwrap();
        assert_eq!(table.column_names().unwrap(), ["CD4", "LYZ"], "{form}");
        assert_noted(&table, "an unusual order");
    }
}

#[test]
fn a_10x_folder_that_does_not_add_up_says_why() {
    for (last, cause) in [
        (&[("barcodes.csv", BARCODES)][..], "it has no barcodes.tsv"),
        (
            &[("barcodes.tsv", "A\nC\n")],
            "matrix.mtx is 4×3, but genes.tsv has 4 lines and barcodes.tsv has 2 lines",
        ),
        (
            &[("a_barcodes.tsv", ""), ("b_barcodes.tsv", "")],
            "no barcodes.tsv with the prefix",
        ),
    ] {
        let files = [&[("matrix.mtx", MATRIX), ("genes.tsv", GENES)], last].concat();
        let message = format!("{:#}", read_folder(&files, "").unwrap_err());
        assert!(message.contains(cause), "{message}");
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn entries_in_any_order_add_up(entries in vec((0..5_usize, 0..4_usize, -9..9), 0..30)) {
        let (mut expected, mut file) = ([[0; 4]; 5], format!("{BANNER}5 4 {}\n", entries.len()));
        for (row, column, value) in entries {
            expected[row][column] += value;
            file += &format!("{} {} {value}\n", row + 1, column + 1);
        }
        assert_reads(&file, "", &expected);
        assert_reads(&file, "--columns 3,1 --transpose", &[2, 0].map(|j| expected.map(|row| row[j])));
    }

    #[test]
    fn a_changed_byte_gives_an_error_or_a_sound_table(position in 0..2000_usize, byte: u8) {
        for name in ["csc.npz", "coo.npz", "real.mtx", "skew-array.mtx"] {
            let mut file = fixture(name);
            let position = position % file.len();
            file[position] = byte;
            if let Ok(table) = try_parse(file, "") {
                prop_assert_eq!(table.rows().unwrap().nrows(), table.nrows());
            }
        }
    }
}
