//! Missing cells, column names and the field's formats, from the file to the result.

use crate::scratch::{Rows, Scratch, assert_close, names};

/// With `named.csv`, and the mixture `gmm.json` and the whitener `whitener.json` of it.
fn with_models() -> (Scratch, Rows) {
    let scratch = Scratch::with_mixture();
    let rows = scratch.rows("x.csv");
    scratch.write_rows("named.csv", &names(40), &rows);
    scratch.run("fit named.csv -k 3 --model gmm.json");
    scratch.run("whiten named.csv -k 2 --model whitener.json");
    (scratch, rows)
}

fn mean(rows: &[Vec<f64>], column: usize) -> f64 {
    rows.iter().map(|row| row[column]).sum::<f64>() / rows.len() as f64
}

#[test]
fn the_flag_that_a_missing_cell_names_fills_it_and_the_model_remembers() {
    let scratch = Scratch::with_mixture();
    let expected = scratch.run("fit x.csv -k 3 --labels -").stdout;
    // Each half of the rows lacks a third of the columns, where column means would make groups.
    let mut rows = scratch.rows("x.csv");
    for (i, row) in rows.iter_mut().enumerate() {
        row[i % 2 * 13..][..13].fill(f64::NAN);
    }
    scratch.write_rows("gap.csv", &[], &rows);
    scratch.write_npy("gap.npy", &rows);
    let saved = std::fs::read(scratch.path("gap.npy")).unwrap();

    for file in ["gap.csv", "gap.npy"] {
        scratch.refuses(&format!("fit {file}"), "give --fill-missing");
        let report = scratch.json(&format!(
            "fit {file} -k 3 --fill-missing --labels y.csv --model m.json"
        ));
        let notes = report["notes"].to_string();
        assert!(
            notes.contains("filled 3900 missing cells of 12000"),
            "{notes}"
        );
        assert_eq!(scratch.text("y.csv"), expected);
        assert_eq!(
            scratch.run(&format!("predict m.json {file}")).stdout,
            expected
        );
    }
    assert_eq!(std::fs::read(scratch.path("gap.npy")).unwrap(), saved);
}

#[test]
fn rows_and_columns_without_any_value_are_named() {
    let (scratch, rows) = with_models();
    let cell = |i: usize, j: usize| {
        if i == 6 || j == 4 {
            f64::NAN
        } else {
            rows[i][j]
        }
    };
    let line =
        |i| format!("s{i}") + &String::from_iter((0..40).map(|j| format!(",{}", cell(i, j))));
    let lines = Vec::from_iter((0..300).map(line)).join("\n");
    scratch.write("gap.csv", format!("name,{}\n{lines}", names(40).join(",")));
    let report = scratch.json("fit gap.csv -k 3 --fill-missing");
    for (kind, name) in [("empty_rows", "\"s6\""), ("empty_columns", "\"c4\"")] {
        let mut warnings = report["warnings"].as_array().unwrap().iter();
        let warning = warnings
            .find(|warning| warning["kind"] == kind)
            .expect(kind);
        assert!(warning["message"].as_str().unwrap().contains(name));
    }
    let printed = scratch
        .run("predict gmm.json gap.csv --fill-missing")
        .stderr;
    assert!(
        printed.contains("no value at all: sample 7 (\"s6\")"),
        "{printed}"
    );
}

#[test]
fn a_model_that_was_fitted_without_filling_puts_in_its_means() {
    let (scratch, rows) = with_models();
    // The columns come in another order, and the fresh rows' own means are no use.
    let header: Vec<_> = names(40).into_iter().rev().collect();
    for (file, is_filled) in [("gap.csv", false), ("whole.csv", true)] {
        let cell = |row: &Vec<f64>, j| match (j < 30, is_filled) {
            (true, true) => mean(&rows, j),
            (true, false) => f64::NAN,
            (false, _) => row[j],
        };
        let fresh: Rows = rows[..5]
            .iter()
            .map(|row| (0..40).rev().map(|j| cell(row, j)).collect())
            .collect();
        scratch.write_rows(file, &header, &fresh);
    }
    for command in [
        "predict gmm.json --probabilities",
        "transform whitener.json --output",
    ] {
        scratch.refuses(&format!("{command} y.csv gap.csv"), "give --fill-missing");
        let printed = scratch.run(&format!("{command} y.csv gap.csv --fill-missing"));
        assert!(
            printed
                .stderr
                .contains("filled 150 missing cells of 200 with the model's")
        );
        scratch.run(&format!("{command} expected.csv whole.csv"));
        assert_close(
            &scratch.rows("y.csv").concat(),
            &scratch.rows("expected.csv").concat(),
            1e-9,
        );
    }
}

#[test]
fn letter_case_matters_only_where_it_tells_columns_apart() {
    let (scratch, rows) = with_models();
    let expected = scratch.run("predict gmm.json named.csv").stdout;
    let mut header: Vec<_> = names(40).iter().map(|name| name.to_uppercase()).collect();
    scratch.write_rows("upper.csv", &header, &rows);
    let printed = scratch.run("predict gmm.json upper.csv");
    assert_eq!(printed.stdout, expected);
    assert!(printed.stderr.contains("letter case"));

    header[..2].clone_from_slice(&["ab".to_owned(), "AB".to_owned()]);
    scratch.write_rows("twins.csv", &header, &rows);
    scratch.run("whiten twins.csv -k 2 --model twins.json");
    let expected = scratch
        .run("transform twins.json twins.csv --output -")
        .stdout;
    let mut swapped = rows;
    swapped.iter_mut().for_each(|row| row.swap(0, 1));
    header.swap(0, 1);
    scratch.write_rows("swapped.csv", &header, &swapped);
    assert_eq!(
        scratch
            .run("transform twins.json swapped.csv --output -")
            .stdout,
        expected
    );
    header[..2].clone_from_slice(&["Ab".to_owned(), "aB".to_owned()]);
    scratch.write_rows("unclear.csv", &header, &swapped);
    scratch.refuses(
        "transform twins.json unclear.csv --output -",
        "lacks 2 columns",
    );
}

#[test]
fn the_samples_of_an_expression_matrix_get_the_labels() {
    let (scratch, rows) = with_models();
    let samples: String = (0..300).map(|i| format!("\ts{i}")).collect();
    let mut file = format!("#1.2\n40\t300\nName\tDescription{samples}\n");
    for j in 0..40 {
        let values: String = rows.iter().map(|row| format!("\t{}", row[j])).collect();
        file += &format!("c{j}\tna{values}\n");
    }
    scratch.write("x.gct", file);
    let labels = scratch.run("predict gmm.json named.csv").stdout;
    let named = labels
        .lines()
        .enumerate()
        .map(|(i, label)| format!("s{i},{label}\n"));
    let expected = format!("\"\",label\n{}", named.collect::<String>());
    assert_eq!(scratch.run("predict gmm.json x.gct").stdout, expected);
}

#[cfg(target_os = "linux")]
#[test]
fn a_shortage_of_memory_gives_the_tables_shape_and_advice_that_applies() {
    let scratch = Scratch::new();
    let line = |i: usize| format!("{}{i}\n", "7,1,".repeat(2000));
    scratch.write("x.csv", (0..3000).map(line).collect::<String>());
    let row = |i: usize| (0..4001).map(|j| ((i * j) % 13) as f64).collect();
    scratch.write_npy("x.npy", &(0..3000).map(row).collect::<Rows>());
    let within_32_mib = |arguments: &str| {
        let output = scratch.within_mebibytes(32, arguments);
        assert_eq!(output.status.code(), Some(1), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    };

    let text = within_32_mib("whiten x.csv");
    assert!(
        text.contains("memory for 3000 rows of 4001 numbers"),
        "{text}"
    );
    assert!(text.contains("save them as .npy"), "{text}");
    for (flags, cause) in [
        ("--solver dense", "its 3000 samples of 4001 features"),
        ("--exclude 1", "a copy of the chosen columns"),
    ] {
        let array = within_32_mib(&format!("whiten x.npy {flags}"));
        assert!(
            array.contains(cause) && !array.contains("as .npy"),
            "{array}"
        );
    }
}
