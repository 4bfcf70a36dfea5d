//! Sparse files, counts and integers, from the file to the result.

use std::fs;

use crate::scratch::{Rows, Scratch, assert_close, cells, names, numbers};

const GENES: usize = 30;

/// 120 cells of three kinds in turn and of unequal depth. Kind k has much of the genes j with
/// j % 6 = k.
fn counts() -> Rows {
    let mut state = 1_u64;
    let mut draw = |mean: f64| {
        let mut trial = || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
            f64::from((state >> 11) as f64 / 2_f64.powi(53) < mean / 400.0)
        };
        (0..400).map(|_| trial()).sum()
    };
    let mean = |i: usize, j: usize| (1 + i % 8) as f64 * if j % 6 == i % 3 { 20.0 } else { 0.4 };
    (0..120)
        .map(|i| (0..GENES).map(|j| draw(mean(i, j))).collect())
        .collect()
}

/// With the counts as `x.csv`, as `x.mtx` and as the 10x Genomics folder `cells`.
fn with_counts() -> (Scratch, Rows) {
    let (scratch, rows) = (Scratch::new(), counts());
    scratch.write_rows("x.csv", &names(GENES), &rows);
    let matrix = |line: fn(usize, usize) -> String| {
        let cells = (0..rows.len()).flat_map(|i| (0..GENES).map(move |j| (i, j)));
        let stored = cells.filter(|&(i, j)| rows[i][j] != 0.0);
        let lines: Vec<_> = stored
            .map(|(i, j)| format!("{} {}\n", line(i + 1, j + 1), rows[i][j]))
            .collect();
        let banner = "%%MatrixMarket matrix coordinate integer general";
        format!(
            "{banner}\n{} {}\n{}",
            line(rows.len(), GENES),
            lines.len(),
            lines.concat()
        )
    };
    scratch.write("x.mtx", matrix(|i, j| format!("{i} {j}")));
    fs::create_dir(scratch.path("cells")).unwrap();
    scratch.write("cells/matrix.mtx", matrix(|i, j| format!("{j} {i}")));
    let barcodes: String = (0..rows.len()).map(|i| format!("cell{i}\n")).collect();
    scratch.write("cells/barcodes.tsv", barcodes);
    let genes: String = (0..GENES).map(|j| format!("E{j}\tc{j}\n")).collect();
    scratch.write("cells/genes.tsv", genes);
    (scratch, rows)
}

#[test]
fn sparse_counts_give_what_dense_ones_do() {
    let (scratch, _) = with_counts();
    let results = |data: &str, flag: &str| {
        scratch.run(&format!(
            "whiten {data} {flag} -k 2 --center --model w.json"
        ));
        scratch.run(&format!("transform w.json {data} --output y.csv"));
        let spectrum = scratch.json(&format!("spectrum {data} {flag}"));
        let mut results: Vec<_> = scratch
            .rows("y.csv")
            .concat()
            .iter()
            .map(|y| y.abs())
            .collect();
        results.extend(numbers(&spectrum["eigenvalues"]));
        results
    };
    assert_close(
        &results("x.mtx", "--counts"),
        &results("x.csv", "--counts"),
        1e-5,
    );
}

#[test]
fn a_10x_folder_gives_labelled_barcodes_and_a_model_of_raw_counts() {
    let (scratch, _) = with_counts();
    let report = scratch.json("fit cells --counts -k 3 --labels labels.csv --model m.json");
    assert_eq!(report["counts"], true);
    let labels = scratch.text("labels.csv");
    let lines: Vec<_> = labels
        .lines()
        .map(|line| line.split_once(',').unwrap())
        .collect();
    assert_eq!((lines[0], lines[1].0), (("barcode", "label"), "cell0"));
    let found: Vec<_> = lines[1..].iter().map(|(_, label)| *label).collect();
    assert!(found[0] != found[1] && found[1] != found[2] && found[0] != found[2]);
    assert_eq!(found, found[..3].repeat(40));
    assert_eq!(scratch.run("predict m.json cells").stdout, labels);
    for file in ["x.csv", "x.mtx"] {
        let printed = scratch.run(&format!("predict m.json {file}")).stdout;
        assert_eq!(Vec::from_iter(printed.lines()), found);
    }
    scratch.refuses("fit cells --labels cells/barcodes.tsv", "it is an input");
    let alone = scratch.run("whiten cells/matrix.mtx -k 1").stderr;
    assert!(alone.contains("a sample for each barcode"), "{alone}");
}

#[test]
fn a_mixture_takes_counts_by_their_depths_or_their_format() {
    let (scratch, rows) = with_counts();
    assert!(
        scratch
            .run("fit x.csv --model m.json")
            .stdout
            .contains("read as counts")
    );
    assert_eq!(scratch.json("fit x.csv --no-counts")["counts"], false);
    let logged = rows
        .iter()
        .map(|row| row.iter().map(|count| count.ln_1p()).collect());
    scratch.write_rows("logged.csv", &names(GENES), &logged.collect::<Rows>());
    scratch.refuses("predict m.json logged.csv", "give raw counts");

    // These are of about equal depth.
    let deep =
        |table: &str| scratch.json(&format!("fit {table} -k 2 --min-counts 600"))["counts"].clone();
    assert_eq!((deep("cells"), deep("x.csv")), (true.into(), false.into()));
}

#[test]
fn faults_of_counts_are_named() {
    let (scratch, mut rows) = with_counts();
    let warnings = scratch.json("whiten x.mtx -k 2")["warnings"].to_string();
    assert!(warnings.contains("unequal_depth"), "{warnings}");
    rows[4].fill(0.0);
    scratch.write_rows("empty.csv", &names(GENES), &rows);
    let warnings = scratch.json("whiten empty.csv -k 2 --counts")["warnings"].to_string();
    assert!(warnings.contains("empty_rows"), "{warnings}");
    rows[4][7] = -2.0;
    scratch.write_rows("negative.csv", &names(GENES), &rows);
    scratch.refuses(
        "fit negative.csv --counts",
        "sample 5, feature 8 (\"c7\") is -2",
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_sparse_matrix_is_never_made_dense() {
    // Dense, even in bytes, this would take four times the memory that is allowed.
    let (scratch, side) = (Scratch::new(), 24_000);
    let row = |i: usize| format!("{i} {} 9\n{i} {} 1\n", 1 + i % 2, 1 + i * 7919 % side);
    let entries: String = (1..=side).map(row).collect();
    let banner = "%%MatrixMarket matrix coordinate real general";
    scratch.write(
        "x.mtx",
        format!("{banner}\n{side} {side} {}\n{entries}", 2 * side),
    );
    for arguments in [
        "fit x.mtx -k 2 --noise spherical --model m.json --plot m.svg",
        "predict m.json x.mtx",
        "whiten x.mtx -k 1 --center --exclude 9 --model w.json",
        "transform w.json x.mtx --exclude 9 --output y.npy",
    ] {
        let output = scratch.within_mebibytes(128, arguments);
        assert!(output.status.success(), "{arguments}: {output:?}");
    }
}

#[test]
fn each_kind_of_cell_is_named_by_its_genes() {
    let (scratch, _) = with_counts();
    let command = "fit cells --counts -k 3 --labels y.csv --contrasts all.csv";
    let (report, summary) = (scratch.json(command), scratch.run(command).stdout);
    let (labels, all) = (scratch.text("y.csv"), scratch.text("all.csv"));
    assert!(all.starts_with(&names(GENES).join(",")));
    for (kind, line) in labels.lines().skip(1).take(3).enumerate() {
        let label: usize = line.split_once(',').unwrap().1.parse().unwrap();
        let top = &report["top_columns"][label][0];
        let name = top["column"].as_str().unwrap();
        let gene: usize = name[1..].parse().unwrap();
        let written = cells(all.lines().nth(1 + label).unwrap())[gene];
        assert!(gene % 6 == kind && top["contrast"] == written, "{top}");
        assert!(
            summary.contains(&format!("{label}  {name:?} +")),
            "{summary}"
        );
    }
}
