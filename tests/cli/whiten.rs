use crate::scratch::{Scratch, assert_close, dot, number, numbers, orthogonal_columns};

/// Sixteen columns of 64 rows, so c = 1/4. With σ² = 1, a strength ℓ = 4 gives the inflation
/// β = 1 + c/ℓ, the eigenvalue (1 + ℓ)β and the overlap (1 − c/ℓ²)/β.
const INFLATION: f64 = 1.0625;
const EIGENVALUE: f64 = 5.0 * INFLATION;
const OVERLAP: f64 = (1.0 - 0.25 / 16.0) / INFLATION;

fn with_one_spike() -> Scratch {
    let scratch = Scratch::new();
    let mut mean_squares = [1.0; 16];
    mean_squares[0] = EIGENVALUE;
    scratch.write_rows("x.csv", &[], &orthogonal_columns(&mean_squares));
    scratch
}

#[test]
fn the_spike_and_the_matrix_follow_the_formulas() {
    let scratch = with_one_spike();
    for (flag, variance) in [("", 4.0 * OVERLAP), ("--uncorrected", EIGENVALUE - 1.0)] {
        let report = scratch.json(&format!(
            "whiten x.csv --noise-variance 1 --matrix w.csv {flag}"
        ));
        assert_eq!(report["n_components"], 1);
        assert_eq!(report["corrected"], flag.is_empty());
        let spike = &report["spikes"][0];
        let found =
            ["eigenvalue", "strength", "inflation", "overlap"].map(|key| number(&spike[key]));
        assert_close(&found, &[EIGENVALUE, 4.0, INFLATION, OVERLAP], 1e-9);
        assert_eq!(spike["visible"], true);

        let mut expected = [0.0; 16];
        expected[0] = variance.sqrt().recip();
        assert_close(&scratch.rows("w.csv").concat(), &expected, 1e-9);
    }
}

#[test]
fn training_scores_are_debiased_and_transformed_rows_are_not() {
    let scratch = with_one_spike();
    scratch
        .run("whiten x.csv -k 1 --noise-variance 1 --output y.csv --matrix w.csv --model w.json");
    scratch.run("transform w.json x.csv --output fresh.csv");
    let matrix = scratch.rows("w.csv");
    let products: Vec<_> = scratch
        .rows("x.csv")
        .iter()
        .map(|row| dot(row, &matrix[0]))
        .collect();
    let debiased: Vec<_> = products.iter().map(|product| product / INFLATION).collect();
    assert_close(&scratch.rows("fresh.csv").concat(), &products, 1e-9);
    assert_close(&scratch.rows("y.csv").concat(), &debiased, 1e-9);
}

#[test]
fn centring_removes_a_direction_and_the_scores_mean() {
    let scratch = Scratch::with_mixture();
    assert_eq!(scratch.json("whiten x.csv")["n_components"], 3);
    assert_eq!(
        scratch.json("whiten x.csv --center --output y.csv")["n_components"],
        2
    );
    let scores = scratch.rows("y.csv");
    let sums = [0, 1].map(|k| scores.iter().map(|row| row[k]).sum());
    assert_close(&sums, &[0.0, 0.0], 1e-9);
}

#[test]
fn a_direction_inside_the_noise_is_reported() {
    let scratch = with_one_spike();
    let printed = scratch.run("whiten x.csv -k 2");
    assert!(printed.stdout.contains("not visible"), "{}", printed.stdout);
    assert!(
        printed.stderr.contains("warning: only 1 of 2 spikes"),
        "{}",
        printed.stderr
    );
    assert!(printed.stderr.contains("--unit-variance"));
    assert_eq!(
        scratch.json("whiten x.csv -k 2")["spikes"][1]["visible"],
        false
    );
}

#[test]
fn unit_variance_keeps_directions_inside_the_noise() {
    let scratch = Scratch::new();
    scratch.run("simulate -n 700 -p 100 --weights 1,1 --snr 30 --output all.csv");
    let rows = scratch.rows("all.csv");
    scratch.write_rows("x.csv", &[], &rows[..100]);
    scratch.write_rows("fresh.csv", &[], &rows[100..]);
    let mean_square = |name| {
        let values = scratch.rows(name).concat();
        dot(&values, &values) / values.len() as f64
    };

    let report = scratch.json("whiten x.csv -k 12 --unit-variance --output y.csv --model w.json");
    assert!(report["unit_variance"] == true && report["center"] == true);
    assert_eq!(report["warnings"].as_array().unwrap().len(), 0);
    let [sample, fresh] = ["sample_variances", "fresh_variances"].map(|key| numbers(&report[key]));
    assert!(sample[11] > 2.0 * fresh[11]);
    scratch.run("transform w.json fresh.csv --output z.csv");
    assert_close(&["y.csv", "z.csv"].map(mean_square), &[1.0; 2], 0.15);

    let printed = scratch.run("whiten x.csv -k 12 --unit-variance --uncorrected --model pca.json");
    assert!(printed.stdout.contains("PCA whitening") && printed.stdout.contains("and 2 more"));
    scratch.run("transform pca.json fresh.csv --output pca.csv");
    assert!(mean_square("pca.csv") < 0.5);
}

#[test]
fn unequal_rows_get_scaled_noise() {
    let scratch = Scratch::with_mixture();
    let mut rows = scratch.rows("x.csv");
    rows[7] = (999..1039).map(f64::from).collect();
    scratch.write_rows("x.csv", &[], &rows);
    let warnings = scratch.run("whiten x.csv --noise spherical").stderr;
    assert!(warnings.contains("set --noise scaled"), "{warnings}");
    let report = scratch.json("whiten x.csv");
    assert!(report["noise_model"] == "scaled" && report["n_components"] == 3);
    assert_eq!(numbers(&report["warnings"][0]["rows"]), [7.0]);
    assert_close(&[number(&report["noise_variance"])], &[0.01], 0.001);
    scratch.refuses("whiten x.csv --noise structured", "scaled");
}

#[test]
fn zca_keeps_the_columns_and_whitens_fresh_rows() {
    let scratch = Scratch::new();
    scratch.run("simulate -n 2400 -p 20 -k 3 --snr 50 --output x.csv");
    let (rows, header) = (scratch.rows("x.csv"), crate::scratch::names(20));
    scratch.write_rows("train.csv", &header, &rows[..1200]);
    scratch.write_rows("fresh.csv", &[], &rows[1200..]);
    let report =
        scratch.json("whiten train.csv --zca --output y.csv --matrix w.csv --model w.json");
    assert!(report["zca"] == true && report["center"] == true);
    assert!(scratch.text("y.csv").starts_with(&header.join(",")));
    assert_eq!(scratch.text("w.csv").lines().count(), 21);
    scratch.run("transform w.json fresh.csv --output z.csv");
    let white = scratch.rows("z.csv");
    for (j, k) in (0..20).flat_map(|j| (0..=j).map(move |k| (j, k))) {
        let moment = white.iter().map(|row| row[j] * row[k]).sum::<f64>() / 1200.0;
        // Four standard errors of a variance, from the two samples together.
        assert_close(&[moment], &[f64::from(j == k)], 0.23);
    }
}

#[test]
fn single_precision_is_the_same_result_in_half_the_bytes() {
    let scratch = Scratch::with_mixture();
    for command in ["whiten x.csv -k 2 --model w.json", "transform w.json x.csv"] {
        scratch.run(&format!("{command} --output y.csv"));
        scratch.run(&format!("{command} --output y.npy --float32"));
        let file = std::fs::read(scratch.path("y.npy")).unwrap();
        let (header, data) = file.split_at(128);
        assert!(String::from_utf8_lossy(header).contains("f4'"));
        let value = |bytes: &[u8; 4]| f64::from(f32::from_ne_bytes(*bytes));
        let values: Vec<_> = data.as_chunks().0.iter().map(value).collect();
        assert_close(&values, &scratch.rows("y.csv").concat(), 1e-5);
    }
}
