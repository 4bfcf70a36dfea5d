//! `--fill-missing`, under which a missing cell is read as NaN.

use super::{assert_refused, npy, try_parse};

fn missing_in_each_row(file: impl AsRef<[u8]>, flags: &str) -> Vec<usize> {
    let table = try_parse(file, &format!("--fill-missing {flags}")).unwrap();
    let sums = table.row_sums(|value| value.is_nan().into()).unwrap();
    sums.into_iter().map(|sum| sum as usize).collect()
}

#[test]
fn each_mark_of_a_missing_value_is_read() {
    for mark in ["", "NA", "nan", "NULL", "?", ".", "#N/A", "\"\""] {
        let file = format!("a,b\n{mark},1\n2,{mark}\n5,3\n");
        assert_refused(&file, "", "give --fill-missing");
        assert_eq!(missing_in_each_row(file, ""), [1, 1, 0]);
    }
}

#[test]
fn damage_is_not_filled() {
    for row in ["3,inf", "3,x", "3", "3,1e999"] {
        assert_refused(
            format!("a,b\n1,2\n{row}\n5,6\n"),
            "--fill-missing",
            "line 3",
        );
    }
}

#[test]
fn missing_cells_are_found_however_the_values_are_stored() {
    let turned = "n,s,t,u\ng,1,NA,3\nh,8,,6\n";
    assert_eq!(missing_in_each_row(turned, "--transpose"), [0, 2, 0]);
    let data = [1.0, f32::NAN, 3.0, 8.0].map(f32::to_le_bytes).concat();
    for (is_fortran, expected) in [(false, [1, 0]), (true, [0, 1])] {
        let file = npy::array(1, "<f4", is_fortran, "(2, 2)", &data);
        assert_eq!(missing_in_each_row(file, ""), expected);
    }
    let sparse = "%%MatrixMarket matrix coordinate real general\n2 3 2\n2 3 NaN\n1 1 4\n";
    assert_eq!(missing_in_each_row(sparse, ""), [0, 1]);
}

#[test]
fn a_column_without_values_keeps_its_place() {
    assert_eq!(
        missing_in_each_row("a,b,c,d\n1,,NA,2\n3,,NA,4\n", ""),
        [2, 2]
    );
}
