use std::fs::{self, File};

use serde_json::json;

use crate::scratch::{Scratch, assert_close, cells, names, number, numbers};

#[test]
fn finds_the_mixture_without_being_told_k() {
    let scratch = Scratch::with_mixture();
    let report = scratch.json("fit x.csv --labels l.csv --means m.csv --probabilities p.csv");
    for (key, expected) in [
        ("n_samples", json!(300)),
        ("n_features", json!(40)),
        ("n_components", json!(3)),
        ("converged", json!(true)),
        ("method", json!("bayes")),
        ("warnings", json!([])),
        ("notes", json!([])),
        ("constant_columns", json!([])),
    ] {
        assert_eq!(report[key], expected, "{key}");
    }
    assert!(report.get("column_scales").is_none());
    assert!(report["seconds"]["read"].is_f64() && report["seconds"]["fit"].is_f64());
    assert_close(&[number(&report["noise_variance"])], &[0.01], 0.001);
    assert!(number(&report["expected_mislabelled_share"]) < 1e-3);

    let truth = scratch.labels("truth.csv");
    assert_eq!(scratch.labels("l.csv"), truth);
    let share = |k| truth.iter().filter(|&&label| label == k).count() as f64 / 300.0;
    assert_close(&numbers(&report["weights"]), &[0, 1, 2].map(share), 0.01);
    // Five standard errors of the smallest component's mean.
    assert_close(
        &scratch.rows("m.csv").concat(),
        &scratch.rows("centres.csv").concat(),
        0.09,
    );
    let certain = truth
        .iter()
        .flat_map(|&label| [0, 1, 2].map(|k| f64::from(k == label)));
    assert_close(
        &scratch.rows("p.csv").concat(),
        &certain.collect::<Vec<_>>(),
        1e-3,
    );
}

#[test]
fn the_summary_gives_each_components_size() {
    let scratch = Scratch::with_mixture();
    let summary = scratch.run("fit x.csv");
    let truth = scratch.labels("truth.csv");
    assert!(summary.stdout.starts_with("300 samples, 40 features"));
    for (k, line) in summary.stdout.lines().skip(3).take(3).enumerate() {
        let count = truth.iter().filter(|&&label| label == k).count();
        assert!(line.ends_with(&format!(" {count}")), "{line}");
    }
    assert_eq!(summary.stdout.lines().count(), 11);
    assert_eq!(summary.stderr, "");
}

#[test]
fn settings_reach_the_library() {
    let scratch = Scratch::with_mixture();
    for method in ["bayes", "moments", "learngmm", "learngmm-uncorrected"] {
        assert_eq!(
            scratch.json(&format!("fit x.csv -k 3 --method {method}"))["method"],
            method
        );
    }
    for solver in ["dense", "lanczos"] {
        let report = scratch.json(&format!("fit x.csv --solver {solver} --threads 1"));
        assert_eq!(report["solver"], solver);
    }
    let capped = scratch.json("fit x.csv --max-components 2");
    assert_eq!(capped["n_components"], 2);
    assert_eq!(capped["warnings"][0]["kind"], "max_components");
    assert_eq!(capped["warnings"][0]["limit"], 2);

    let means = |seed: u64| {
        let arguments = format!("fit x.csv -k 3 --method learngmm --means - --seed {seed}");
        scratch.run(&arguments).stdout
    };
    assert_eq!(means(1), means(1));
    assert_ne!(means(1), means(2));
}

#[test]
fn standardizing_keeps_the_users_units_and_names() {
    let scratch = Scratch::with_mixture();
    let unit = |j: usize| {
        if j == 5 {
            0.0
        } else {
            10_f64.powi(j as i32 % 5 - 2)
        }
    };
    let mut rows = scratch.rows("x.csv");
    for row in &mut rows {
        (0..40).for_each(|j| row[j] = 7.0 + row[j] * unit(j));
    }
    scratch.write_rows("units.csv", &names(40), &rows);
    let report = scratch.json("fit units.csv -k 3 --standardize --labels l.csv --means m.csv");
    assert_eq!(scratch.labels("l.csv"), scratch.labels("truth.csv"));
    assert_eq!(report["constant_columns"], json!(["c5"]));

    let deviation = number(&report["noise_variance"]).sqrt();
    let (scales, means) = (numbers(&report["column_scales"]), scratch.text("m.csv"));
    assert_eq!(means.lines().next().unwrap(), names(40).join(","));
    let (mean, centres) = (
        cells(means.lines().nth(1).unwrap()),
        scratch.rows("centres.csv"),
    );
    for j in 0..40 {
        assert_close(&[deviation * scales[j]], &[0.1 * unit(j)], 0.03 * unit(j));
        assert_close(&[mean[j]], &[7.0 + centres[0][j] * unit(j)], 0.04 * unit(j));
    }

    scratch.write_npy("units.npy", &rows);
    assert_eq!(
        scratch.json("fit units.npy -k 3")["constant_columns"],
        json!([5])
    );
}

#[test]
fn notes_and_warnings_go_to_both_the_object_and_standard_error() {
    let scratch = Scratch::with_mixture();
    let text = scratch.text("x.csv");
    let rows: String = text.lines().map(|line| format!("{line},word\n")).collect();
    scratch.write(
        "wordy.csv",
        format!("{},remark\n{rows}", names(40).join(",")),
    );
    let printed = scratch.run("fit wordy.csv -k 1 --noise spherical --json");
    let report: serde_json::Value = serde_json::from_str(&printed.stdout).unwrap();
    let (note, warning) = (report["notes"][0].as_str().unwrap(), &report["warnings"][0]);
    assert!(note.contains("remark") && printed.stderr.contains(note));
    assert_eq!(warning["kind"], "leftover_structure");
    assert!(number(&warning["excess"]) > 1.0);
    assert!(
        printed
            .stderr
            .contains(warning["message"].as_str().unwrap())
    );
}

#[test]
fn float32_and_standard_input_give_the_true_labels() {
    let scratch = Scratch::with_mixture();
    scratch.write_npy("x.npy", &scratch.rows("x.csv"));
    scratch.run("fit x.npy --labels l.npy");
    let bytes = fs::read(scratch.path("l.npy")).unwrap();
    let (labels, _) = bytes[bytes.len() - 8 * 300..].as_chunks();
    let labels = labels
        .iter()
        .map(|&label| i64::from_le_bytes(label) as usize);
    assert_eq!(labels.collect::<Vec<_>>(), scratch.labels("truth.csv"));

    let source = File::open(scratch.path("x.csv")).unwrap();
    let piped = scratch
        .command("fit - --labels -")
        .stdin(source)
        .output()
        .unwrap();
    assert_eq!(piped.stdout, scratch.text("truth.csv").as_bytes());
    assert!(piped.stderr.starts_with(b"300 samples"));
}

#[test]
fn a_nan_is_located_in_the_file_whatever_part_is_used() {
    let scratch = Scratch::with_mixture();
    let mut rows = scratch.rows("x.csv");
    rows[17][9] = f64::NAN;
    scratch.write_npy("gap.npy", &rows);
    for flags in [
        "",
        "--transpose",
        "--columns 5-",
        "--exclude 1-3 --transpose",
    ] {
        scratch.refuses(
            &format!("fit gap.npy {flags}"),
            "gap.npy: row 17, column 9 (counted from 0)",
        );
    }
    scratch.write_rows("gap.csv", &names(40), &rows);
    scratch.refuses("fit gap.csv", r#"line 19, column 10 ("c9")"#);
}

#[test]
fn bad_input_names_its_cause() {
    let scratch = Scratch::with_mixture();
    scratch.write("empty.csv", "");
    scratch.write("same.csv", "a,b\n1.5,2.5\n1.5,2.5\n1.5,2.5\n");
    for (arguments, cause) in [
        ("absent.csv", "cannot read absent.csv"),
        ("empty.csv", "cannot read empty.csv"),
        ("same.csv", "no variation"),
        ("x.csv -k 0", "at least 1"),
        ("x.csv -k 300", "too few rows"),
        ("x.csv --starts 0", "starts"),
        ("x.csv --level 2", "level"),
        ("x.csv --threads 99999", "past the limit"),
        ("x.csv --method em", "learngmm-uncorrected"),
    ] {
        scratch.refuses(&format!("fit {arguments} --labels l.csv"), cause);
    }
}
