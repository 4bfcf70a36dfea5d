//! `--fill-missing`.

use super::super::{Means, Table, fill_missing};
use super::{assert_noted, assert_refused, npy, rows_of, try_parse};

fn filled(file: impl AsRef<[u8]>, flags: &str, means: Means<'_>) -> Table {
    let mut table = try_parse(file, &format!("--fill-missing {flags}")).unwrap();
    fill_missing(&mut table, means).unwrap();
    table
}

#[test]
fn each_mark_of_a_missing_value_gets_the_mean() {
    for mark in ["", "NA", "nan", "NULL", "?", ".", "#N/A", "\"\""] {
        let file = format!("a,b\n{mark},1\n2,{mark}\n5,3\n");
        assert_refused(&file, "", "give --fill-missing");
        let table = filled(&file, "", Means::OfData);
        assert_eq!(rows_of(&table), [[3.5, 1.0], [2.0, 2.0], [5.0, 3.0]]);
        assert_noted(&table, "filled 2 missing cells of 6");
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
fn the_mean_is_that_of_a_feature_however_the_file_is_turned() {
    let table = filled("n,s,t,u\ng,1,NA,3\nh,8,6,\n", "--transpose", Means::OfData);
    assert_eq!(rows_of(&table), [[1.0, 8.0], [2.0, 6.0], [3.0, 7.0]]);
    let data: Vec<_> = [1.0, f32::NAN, 3.0, 8.0]
        .into_iter()
        .flat_map(f32::to_le_bytes)
        .collect();
    for (is_fortran, expected) in [
        (false, [[1.0, 8.0], [3.0, 8.0]]),
        (true, [[1.0, 3.0], [1.0, 8.0]]),
    ] {
        let file = npy::array(1, "<f4", is_fortran, "(2, 2)", &data);
        assert_eq!(rows_of(&filled(file, "", Means::OfData)), expected);
    }
}

#[test]
fn a_constant_or_huge_column_keeps_its_value() {
    let file = format!("{}NA,NA\n", "0.1,1.7e308\n".repeat(7));
    assert_eq!(rows_of(&filled(file, "", Means::OfData))[7], [0.1, 1.7e308]);
}

#[test]
fn a_column_without_values_keeps_its_place() {
    let file = "a,b,c,d\n1,,NA,2\n3,,NA,4\n";
    let table = filled(file, "", Means::OfData);
    assert_eq!(rows_of(&table)[0], [1.0, 0.0, 0.0, 2.0]);
    assert_noted(&table, "no value at all: column 2 (\"b\"), column 3");
    let table = filled(file, "", Means::OfModel(Some(&[9.0, 8.0, 7.0, 6.0])));
    assert_eq!(rows_of(&table)[1], [3.0, 8.0, 7.0, 4.0]);
}

#[test]
fn a_sample_without_values_is_pointed_out() {
    for (file, flags) in [
        ("n,a,b\ns,NA,2\nunit,-,-\nt,3,NA\n", ""),
        ("n,s,unit,t\na,NA,-,3\nb,2,-,NA\n", "--transpose"),
    ] {
        let table = filled(file, flags, Means::OfData);
        assert_eq!(
            table.notes().last().unwrap(),
            "filled with means for having no value at all: sample 2 (\"unit\")"
        );
    }
}

#[test]
fn a_model_without_means_can_only_take_complete_rows() {
    assert_eq!(
        filled("a,b\n1,2\n", "", Means::OfModel(None)).notes(),
        [""; 0]
    );
    let mut table = try_parse("a,b\n1,NA\n", "--fill-missing").unwrap();
    let error = fill_missing(&mut table, Means::OfModel(None)).unwrap_err();
    assert!(error.to_string().contains("does not hold the column means"));
}
