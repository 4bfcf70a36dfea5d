//! The files of programs that count reads, and others that say what their lines are.

use serde_json::Value;

use crate::scratch::*;

/// Odd and even cells differ in their first three features.
fn count(cell: usize, feature: usize) -> usize {
    (cell * 31 + feature * 17 + cell * feature * 7) % 11
        + 20
        + if feature < 3 { 60 * (cell % 2) } else { 0 }
}

fn line(cells: impl Iterator<Item = usize>) -> String {
    Vec::from_iter(cells.map(|cell| cell.to_string())).join("\t") + "\n"
}

fn shape(report: &Value) -> [f64; 2] {
    [number(&report["n_samples"]), number(&report["n_features"])]
}

/// The three files of 10x Genomics, with `empty` barcodes after 40 cells.
fn write_ten_x(scratch: &Scratch, prefix: &str, (list, features): (&str, &[String]), empty: usize) {
    let p = features.len();
    let entries =
        (0..40 * p).map(|at| line([at % p + 1, at / p + 1, count(at / p, at % p)].into_iter()));
    let head = format!(
        "%%MatrixMarket matrix coordinate integer general\n{p} {} {}\n",
        40 + empty,
        40 * p
    );
    scratch.write(
        &format!("{prefix}matrix.mtx"),
        head + &String::from_iter(entries),
    );
    scratch.write(
        &format!("{prefix}barcodes.tsv"),
        String::from_iter((0..40 + empty).map(|i| format!("C{i}-1\n"))),
    );
    scratch.write(&format!("{prefix}{list}"), features.join("\n"));
}

fn genes(count: usize) -> Vec<String> {
    (0..count)
        .map(|j| format!("E{j}\tG{j}\tGene Expression"))
        .collect()
}

#[test]
fn annotation_is_not_data() {
    let scratch = Scratch::new();
    let samples = names(12).join("\t");
    let table = |start: fn(usize) -> String| {
        String::from_iter((0..30).map(|j| start(j) + &line((0..12).map(|i| count(i, j)))))
    };
    let genes = table(|j| format!("g{j}\t"));
    let totals = |names: &[&str]| {
        String::from_iter(
            names
                .iter()
                .map(|name| format!("{name}\t{}", line(90_000..90_012))),
        )
    };
    let htseq = genes.clone() + &totals(&["__no_feature", "__ambiguous", "__not_aligned"]);
    let star = totals(&["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"]) + &genes;
    for (text, flags, expected) in [
        (
            format!(
                "# Program:featureCounts\nGeneid\tChr\tStart\tEnd\tStrand\tLength\t{samples}\n"
            ) + &table(|j| format!("g{j}\tchr1\t{j}00\t{j}99\t+\t100\t")),
            "",
            [12.0, 30.0],
        ),
        (
            format!("label\tGroup\tnumOtus\t{samples}\n") + &table(|j| format!("0.03\tS{j}\t12\t")),
            "",
            [30.0, 12.0],
        ),
        (htseq.clone(), "", [12.0, 30.0]),
        (htseq.clone(), "--transpose", [12.0, 30.0]),
        (htseq, "--no-transpose", [30.0, 12.0]),
        (star.clone(), "", [12.0, 30.0]),
        (star.clone(), "--transpose", [12.0, 30.0]),
        // The last gene is far more common than the others.
        (star + &totals(&["ACTB"]), "", [12.0, 31.0]),
    ] {
        scratch.write("table.txt", &text);
        let report = scratch.json(&format!("spectrum table.txt {flags}"));
        assert_eq!(shape(&report), expected, "{text}");
        assert!(report["notes"].to_string().contains("left out"));
    }
}

#[test]
fn two_rows_of_wavelengths_are_refused_until_flags_settle_them() {
    let scratch = Scratch::new();
    let heads = format!(
        "wavelength\t{}wavenumber\t{}",
        line((0..20).map(|j| 10_000_000 / (700 + 15 * j))),
        line((0..20).map(|j| 700 + 15 * j))
    );
    scratch.write(
        "spectra.tsv",
        heads
            + &String::from_iter(
                (0..30).map(|i| format!("jar {i}\t") + &line((0..20).map(|j| count(i, j)))),
            ),
    );
    scratch.refuses("spectrum spectra.tsv", "line 1");
    scratch.refuses("spectrum spectra.tsv --header", "--skip-rows 1 --header");
    assert_eq!(
        shape(&scratch.json("spectrum spectra.tsv --skip-rows 1 --header")),
        [30.0, 20.0]
    );
}

#[test]
fn a_matrix_is_read_with_the_lists_of_its_own_prefix_alone() {
    let scratch = Scratch::new();
    write_ten_x(&scratch, "GSM1_", ("features.tsv", &genes(9)), 0);
    let peaks = Vec::from_iter((1..8).map(|j| format!("chr1\t{j}00\t{j}50")));
    write_ten_x(&scratch, "GSM12_", ("peaks.bed", &peaks), 0);
    scratch.refuses("spectrum .", "several samples");
    assert_eq!(
        shape(&scratch.json("spectrum GSM1_matrix.mtx")),
        [40.0, 9.0]
    );
    assert_eq!(
        shape(&scratch.json("spectrum GSM12_matrix.mtx --exclude chr1:200-250")),
        [40.0, 6.0]
    );
    std::fs::remove_file(scratch.path("GSM1_features.tsv")).unwrap();
    let alone = scratch.json("spectrum GSM1_matrix.mtx");
    assert!(
        alone["notes"]
            .to_string()
            .contains("each of its 9 rows for a sample")
    );
    std::fs::remove_file(scratch.path("GSM12_matrix.mtx")).unwrap();
    scratch.refuses("spectrum .", "no features.tsv");
}

#[test]
fn features_of_one_symbol_are_told_apart_by_their_identifiers() {
    let scratch = Scratch::new();
    let mut features = Vec::from_iter((0..9).map(|j| format!("tag{j}\tA{j}\tAntibody Capture")));
    (features[2], features[5]) = (
        "tag2\tCD4\tAntibody Capture".into(),
        "E1\tCD4\tGene Expression".into(),
    );
    write_ten_x(&scratch, "", ("features.tsv", &features), 0);
    scratch.run("fit . -k 2 --columns 3-5,7- --model m.json --labels labels.csv");
    assert_eq!(
        scratch.run("predict m.json .").stdout,
        scratch.text("labels.csv")
    );
    for name in ["CD4.1", "E1"] {
        scratch.run(&format!(
            "whiten . --columns 1- --exclude {name} --model w.json"
        ));
        let saved = scratch.text("w.json");
        assert!(saved.contains("tag2") && !saved.contains("\"E1\""));
    }
}

#[test]
fn empty_droplets_take_no_component_and_can_be_left_out() {
    let scratch = Scratch::new();
    write_ten_x(&scratch, "", ("features.tsv", &genes(20)), 400);
    scratch.run("fit . -k 2 --counts --labels all.csv");
    let notes = scratch
        .run("fit . -k 2 --counts --min-counts 100 --labels cells.csv")
        .stderr;
    assert!(notes.contains("left out 400 of 440 samples"), "{notes}");
    let cells = scratch.text("cells.csv");
    assert!(scratch.text("all.csv").starts_with(&cells));
    let labels = Vec::from_iter(cells.lines().skip(1).map(|line| line.ends_with('1')));
    assert!(labels.len() == 40 && labels.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn an_archive_and_a_hollow_matrix_are_refused_with_advice() {
    let scratch = Scratch::new();
    scratch.write(
        "tiny.mtx",
        "%%MatrixMarket matrix coordinate real general\n100000000 5 2\n1 1 3\n2 2 5\n",
    );
    scratch.refuses("fit tiny.mtx", "rows are empty");
    let mut header = vec![0; 1024];
    header[257..263].copy_from_slice(b"ustar\0");
    scratch.write("sample.tar", header);
    scratch.refuses("fit sample.tar", "unpack it");
}

#[test]
fn blanks_that_may_part_the_columns_of_features_get_a_note() {
    for (form, has_note) in [
        ("E# A#", true),
        ("\"E#\" \"A#\"", false),
        ("E#\tA #", false),
    ] {
        let scratch = Scratch::new();
        let features = Vec::from_iter((0..9).map(|j| form.replace('#', &j.to_string())));
        write_ten_x(&scratch, "", ("genes.tsv", &features), 0);
        let notes = scratch.json("spectrum .")["notes"].to_string();
        assert_eq!(
            notes.contains("if its blanks part columns"),
            has_note,
            "{form}"
        );
        if !has_note {
            assert_eq!(shape(&scratch.json("spectrum . --exclude E3")), [40.0, 8.0]);
        }
    }
}

#[test]
fn barcodes_with_more_columns_are_named_by_the_first() {
    for mark in ["\t", ",", ";"] {
        let scratch = Scratch::new();
        write_ten_x(&scratch, "", ("features.tsv", &genes(9)), 0);
        let barcodes = (0..40).map(|i| format!("C{i}-1{mark}donor{}\n", i % 2));
        scratch.write("barcodes.tsv", String::from_iter(barcodes));
        let notes = scratch.json("fit . -k 2 --labels labels.tsv")["notes"].to_string();
        assert!(
            notes.contains("the first column of the barcodes"),
            "{notes}"
        );
        let labels = std::fs::read_to_string(scratch.path("labels.tsv")).unwrap();
        assert!(
            labels.contains("\nC7-1\t") && !labels.contains("donor"),
            "{labels}"
        );
    }
}
