//! The bytes of tables and labels.

use std::fs;

use rmtwhiten::MatView;

use super::super::{Kind, Names, Outputs, Slot};
use crate::input::{self, ReadOptions};

const VALUES: [f64; 4] = [0.1, -2.0, 1e-300, 3.5];

fn written(name: &str, write: impl FnOnce(&mut Outputs, Slot) -> anyhow::Result<()>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let mut outputs = Outputs::new(&[]);
    let slot = outputs.reserve(&path, Kind::Table).unwrap();
    write(&mut outputs, slot).unwrap();
    outputs.commit().unwrap();
    fs::read(path).unwrap()
}

fn matrix_as(name: &str, names: Names<'_>) -> Vec<u8> {
    let matrix = MatView::from_row_major(&VALUES, 2, 2).unwrap();
    written(name, |outputs, slot| {
        outputs.write_matrix(slot, matrix, names)
    })
}

fn labels_as(name: &str, names: Names<'_>) -> Vec<u8> {
    written(name, |outputs, slot| {
        outputs.write_labels(slot, &[1, 0], None, names)
    })
}

#[test]
fn the_extension_chooses_the_delimiter() {
    assert_eq!(
        matrix_as("x.CSV", Names::default()),
        b"0.1,-2.0\n1e-300,3.5\n"
    );
    assert_eq!(
        matrix_as("x.tsv", Names::default()),
        b"0.1\t-2.0\n1e-300\t3.5\n"
    );
}

#[test]
fn labels_get_a_header_only_beside_row_names() {
    assert_eq!(labels_as("x.txt", Names::default()), b"1\n0\n");
    let rows = ["s", "7"].map(String::from);
    let names = Names {
        columns: None,
        rows: Some(&rows),
        row_heading: Some("id"),
    };
    assert_eq!(labels_as("x.csv", names), b"id,label\ns,1\n\"7\",0\n");
}

#[test]
fn names_that_a_spreadsheet_would_run_stay_text() {
    let columns = ["=1+1", "@a"].map(String::from);
    let rows = [" +x", "-1"].map(String::from);
    let names = Names {
        columns: Some(&columns),
        rows: Some(&rows),
        row_heading: None,
    };
    let expected = "\"\",\"'=1+1\",\"'@a\"\n\"' +x\",0.1,-2.0\n\"-1\",1e-300,3.5\n";
    assert_eq!(
        String::from_utf8(matrix_as("x.csv", names)).unwrap(),
        expected
    );
}

#[test]
fn text_reads_back_with_its_names() {
    for pair in [
        ["a", "b"],
        ["0", "1"],
        ["#x", "y,\t\"z\""],
        ["größe", "two\nlines"],
    ] {
        let pair = pair.map(String::from);
        let some = Some(&pair[..]);
        for (columns, rows) in [(some, some), (some, None), (None, some)] {
            for name in ["x.csv", "x.tsv"] {
                let file = matrix_as(
                    name,
                    Names {
                        columns,
                        rows,
                        row_heading: None,
                    },
                );
                let table = input::parse(file, &ReadOptions::default(), &|_, _| {}).unwrap();
                assert_eq!((table.column_names(), table.row_names()), (columns, rows));
                let ncols = table.ncols();
                let cells = (0..table.nrows() * ncols).map(|k| table.get(k / ncols, k % ncols));
                assert_eq!(Vec::from_iter(cells), VALUES);
            }
        }
    }
}

#[test]
fn arrays_are_aligned_and_in_c_order() {
    let matrix = MatView::from_column_major(&[1.0, 3.0, 2.0, 4.0], 2, 2).unwrap();
    let floats = written("x.npy", |outputs, slot| {
        outputs.write_matrix(slot, matrix, Names::default())
    });
    let labels = labels_as("x.npy", Names::default());
    for (file, descr, shape, data) in [
        (
            floats,
            "<f8",
            "(2,2,)",
            [1.0, 2.0, 3.0, 4.0].map(f64::to_le_bytes).concat(),
        ),
        (labels, "<i8", "(2,)", [1, 0].map(i64::to_le_bytes).concat()),
    ] {
        let (header, values) = file.split_at(file.len() - data.len());
        let dictionary =
            format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}");
        assert_eq!(values, data);
        assert_eq!(header.len() % 64, 0);
        assert_eq!(header[..8], *b"\x93NUMPY\x01\x00");
        assert_eq!(header[8..10], (header.len() as u16 - 10).to_le_bytes());
        assert_eq!(header[10..].trim_ascii_end(), dictionary.as_bytes());
    }
}
