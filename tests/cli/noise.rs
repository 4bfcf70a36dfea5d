//! `fit` and `predict` on noise that is not spherical.

use serde_json::json;

use crate::scratch::{Scratch, names, number, numbers};

/// The mixture of [`Scratch::with_mixture`] as `y.csv`, each entry changed by `change`.
fn changed(change: impl Fn(&[f64], usize, usize) -> f64) -> Scratch {
    let scratch = Scratch::with_mixture();
    let row = |(i, row): (usize, &Vec<f64>)| (0..40).map(|j| change(row, i, j)).collect();
    let rows: Vec<_> = scratch.rows("x.csv").iter().enumerate().map(row).collect();
    scratch.write_rows("y.csv", &names(40), &rows);
    scratch
}

#[test]
fn every_noise_model_is_reported_saved_and_drawn() {
    let scratch = Scratch::with_mixture();
    for noise in ["spherical", "scaled", "structured"] {
        let report = scratch.json(&format!(
            "fit x.csv -k 3 --noise {noise} --model m.json --plot {noise}.svg"
        ));
        assert_eq!(report["noise_model"], noise);
        let lengths = ["row", "column", "component"]
            .map(|of| numbers(&report[format!("{of}_noise_levels")]).len());
        assert_eq!(lengths, [300, 40, 3]);
        assert_eq!(report["agreement"].is_number(), noise == "structured");
        assert!(report["expected_mislabelled_share"].is_number());
        assert_eq!(
            scratch.run("predict m.json x.csv").stdout,
            scratch.text("truth.csv")
        );
        assert!(scratch.text(&format!("{noise}.svg")).contains("<circle"));
    }
    scratch.refuses("fit x.csv --noise pink", "structured");
    scratch.refuses("fit x.csv --noise scaled --method moments", "bayes");
}

#[test]
fn a_search_under_structured_noise_shows_its_evidence() {
    // Each column takes in its neighbour.
    let scratch = changed(|row, _, j| row[j] + row[(j + 1) % 40]);
    let report = scratch.json("fit y.csv --max-components 6 --plot p.svg");
    assert_eq!(
        (&report["noise_model"], &report["n_components"]),
        (&json!("structured"), &json!(3))
    );
    let chosen = &report["candidates"][2];
    assert_eq!(chosen["n_components"], 3);
    assert!(number(&chosen["gain"]) > 10.0 * number(&chosen["standard_error"]));
    assert!(scratch.text("p.svg").contains("modularity"));
    let summary = scratch
        .run("fit y.csv --max-components 6 --candidates")
        .stdout;
    assert!(summary.contains("chosen"), "{summary}");
    assert!(summary.contains("expected to be wrong") && !summary.contains("runners-up"));
}

#[test]
fn the_reason_for_a_noise_model_is_reported() {
    let scratch = changed(|row, _, j| row[j] * (1 + j % 4) as f64);
    let report = scratch.json("fit y.csv -k 3");
    assert_eq!(report["noise_reason"], "unequal_columns");
    let summary = scratch.run("fit y.csv -k 3").stdout;
    assert!(
        summary.contains("because some columns have more noise"),
        "{summary}"
    );
    for command in ["fit x.csv -k 3", "fit y.csv -k 3 --noise scaled"] {
        assert_eq!(
            scratch.json(command).get("noise_reason"),
            Some(&json!(null))
        );
        assert!(!scratch.run(command).stdout.contains("was used because"));
    }
}

#[test]
fn rows_along_a_curve_have_close_runners_up() {
    let scratch = Scratch::new();
    scratch.run("simulate -n 300 -p 40 -k 1 --snr 100 --output x.csv");
    let mut rows = scratch.rows("x.csv");
    for (i, j) in (0..300).flat_map(|i| (0..40).map(move |j| (i, j))) {
        rows[i][j] += (0.01 * i as f64 + 1.5 * (j / 20) as f64).cos();
    }
    scratch.write_rows("y.csv", &names(40), &rows);
    let command = "fit y.csv --max-components 8";
    let report = scratch.json(command);
    let candidates = report["candidates"].as_array().unwrap().iter();
    let close = candidates.filter(|candidate| candidate["runner_up"] == true);
    let close = Vec::from_iter(close.map(|candidate| candidate["n_components"].to_string()));
    let (summary, expected) = (
        scratch.run(&format!("{command} --candidates")).stdout,
        close.join(", "),
    );
    assert!(
        summary.contains(&format!("Close runners-up: K = {expected};")),
        "{summary}"
    );
}

#[test]
fn outliers_and_rows_in_other_units_are_named() {
    let scratch = changed(|row, i, j| if i == 7 { 999.0 + j as f64 } else { row[j] });
    let report = scratch.json("fit y.csv --model m.json");
    assert_eq!(
        (&report["n_components"], &report["outliers"]),
        (&json!(3), &json!([7]))
    );

    assert_eq!(report["warnings"][0]["rows"], json!([7]));
    assert!(
        scratch
            .run("predict m.json y.csv")
            .stderr
            .contains("far from every component")
    );
    assert!(
        !scratch
            .run("predict m.json x.csv")
            .stderr
            .contains("far from")
    );
}

#[test]
fn a_warning_about_one_column_gives_its_name() {
    let scratch = changed(|row, _, j| if j == 5 { 2.5 * row[j] } else { row[j] });
    let printed = scratch.run("fit y.csv -k 3 --noise spherical");
    assert!(printed.stderr.contains("c5"), "{}", printed.stderr);
    assert_eq!(scratch.json("fit y.csv -k 3")["warnings"], json!([]));
}
