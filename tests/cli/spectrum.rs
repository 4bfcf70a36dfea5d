use crate::scratch::{Scratch, assert_close, number, numbers, orthogonal_columns};

#[test]
fn known_eigenvalues_come_back_with_the_law() {
    let scratch = Scratch::new();
    let mean_squares = [900.0, 30.0, 1.3, 1.2, 1.1, 1.0, 1.0, 0.9, 0.8];
    scratch.write_rows("x.csv", &[], &orthogonal_columns(&mean_squares));
    let report = scratch.json("spectrum x.csv");
    let variances = mean_squares.map(|square| square * 64.0 / 63.0);
    assert_close(&numbers(&report["eigenvalues"]), &variances, 1e-9);
    assert_eq!(report["spikes"].as_array().unwrap().len(), 2);
    assert_eq!(report["n_components"], 3);

    let (noise, ratio) = (number(&report["noise_variance"]), 9.0_f64 / 63.0);
    let edge = |sign: f64| noise * (1.0 + sign * ratio.sqrt()).powi(2);
    let found = ["ratio", "lower_edge", "upper_edge"].map(|key| number(&report[key]));
    assert_close(&found, &[ratio, edge(-1.0), edge(1.0)], 1e-12);
    let threshold = number(&report["threshold"]);
    assert!(variances[2] < threshold && threshold < variances[1]);
    assert!(number(&scratch.json("spectrum x.csv --level 1e-6")["threshold"]) > threshold);
}

#[test]
fn the_verdict_is_plain() {
    let scratch = Scratch::with_mixture();
    scratch.write_rows("flat.csv", &[], &orthogonal_columns(&[1.0; 20]));
    let mut rows = scratch.rows("x.csv");
    for row in &mut rows {
        (1..).zip(row).for_each(|(j, value)| *value *= f64::from(j));
    }
    scratch.write_rows("units.csv", &[], &rows);
    let mut rows = scratch.rows("x.csv");
    rows[7].iter_mut().for_each(|value| *value *= 9.0);
    scratch.write_rows("outlier.csv", &[], &rows);
    scratch.run("simulate -n 300 -p 400 -k 4 --snr 30 --output four.csv");
    let mut rows = scratch.rows("four.csv");
    rows.iter_mut().for_each(|row| row[0] *= 100.0);
    scratch.write_rows("huge.csv", &[], &rows);
    // One Gaussian, whose last column is a factor that the others share.
    scratch.run("simulate -n 400 -p 31 -k 1 --snr 1 --output z.csv");
    let share = |z: &Vec<f64>| Vec::from_iter(z[..30].iter().map(|value| value + z[30]));
    let cloud = Vec::from_iter(scratch.rows("z.csv").iter().map(share));
    scratch.write_rows("cloud.csv", &[], &cloud);
    for (arguments, verdict, failed) in [
        ("x.csv", "at least 3 components", None),
        (
            "x.csv --max-components 2",
            "More than 1 spike",
            Some("equal_columns"),
        ),
        (
            "four.csv --max-components 3",
            "More than 2 spikes",
            Some("few_spikes"),
        ),
        ("flat.csv", "pure noise", None),
        (
            "units.csv",
            "not spherical: the columns",
            Some("equal_columns"),
        ),
        ("units.csv --standardize", "at least 3 components", None),
        ("units.csv --noise scaled", "at least 3 components", None),
        ("outlier.csv", "not spherical: the rows", Some("equal_rows")),
        ("outlier.csv --noise scaled", "at least 3 components", None),
        ("huge.csv", "the columns differ", Some("equal_columns")),
        ("cloud.csv", "correlated", Some("round_groups")),
        (
            "cloud.csv --noise scaled",
            "correlated",
            Some("round_groups"),
        ),
    ] {
        let summary = scratch.run(&format!("spectrum {arguments}")).stdout;
        assert!(summary.contains(verdict), "{arguments}: {summary}");
        assert_eq!(summary.contains("`rmtwhiten "), failed.is_some());
        assert!(failed.is_none() || !summary.contains("at least"));
        let report = scratch.json(&format!("spectrum {arguments}"));
        assert_eq!(report["failed_check"].as_str(), failed, "{arguments}");
    }
}
