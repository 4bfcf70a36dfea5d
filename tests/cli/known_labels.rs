//! Known labels, p-values, and the program's own files as its input.

use crate::scratch::*;

const CLASSES: [&str; 3] = ["wren", "blue tit", "=crow"];

/// The mixture as `named.csv`, with names for its rows, and the true class of each.
fn named() -> (Scratch, Vec<usize>) {
    let scratch = Scratch::with_mixture();
    let text = scratch.text("x.csv");
    let rows = text
        .lines()
        .enumerate()
        .map(|(i, line)| format!("r{i},{line}\n"));
    scratch.write(
        "named.csv",
        format!(
            "id,+1 day,{}\n{}",
            names(39).join(","),
            String::from_iter(rows)
        ),
    );
    let truth = scratch.labels("truth.csv");
    (scratch, truth)
}

#[test]
fn labels_by_line_or_by_name_give_class_names_that_a_model_keeps() {
    let (scratch, truth) = named();
    let in_order = (0..300).map(|i| format!("{}\r\n", if i < 40 { CLASSES[truth[i]] } else { "" }));
    scratch.write("lines.txt", String::from_iter(in_order));
    let pairs = (0..40)
        .rev()
        .map(|i| format!("r{i},{}\n", CLASSES[truth[i]]));
    scratch.write(
        "pairs.csv",
        "sample,bird\n".to_owned() + &String::from_iter(pairs),
    );
    let written = ["wren", "\"blue tit\"", "\"'=crow\""];
    let expected = "id,label\n".to_owned()
        + &String::from_iter((0..300).map(|i| format!("r{i},{}\n", written[truth[i]])));
    scratch.write("own.csv", &expected);
    for file in ["lines.txt", "pairs.csv", "own.csv"] {
        let report = scratch.json(&format!(
            "fit named.csv --known-labels {file} --labels found.csv --model m.json"
        ));
        assert_eq!(
            report["classes"],
            serde_json::json!(["=crow", "blue tit", "wren"])
        );
        assert_eq!(scratch.text("found.csv"), expected);
        assert_eq!(scratch.run("predict m.json named.csv").stdout, expected);
    }
}

#[test]
fn faulty_labels_are_refused() {
    let (scratch, _) = named();
    for (labels, flags, cause) in [
        ("a\nb\n", "", "it has 2 lines, but the data has 300 rows"),
        ("r1,a\nr999,b\n", "", "no row of the data has that name"),
        ("r1,NA\n", "", "at least one row"),
        ("r1,a\nr2,b\n", "-k 1", "at least the 2 known classes"),
        (
            "r1,a\nr2,b\n",
            "--method moments",
            "cannot use known labels",
        ),
    ] {
        scratch.write("known.csv", labels);
        scratch.refuses(
            &format!("fit named.csv --known-labels known.csv {flags}"),
            cause,
        );
    }
}

#[test]
fn p_values_are_small_for_a_row_between_the_components() {
    let scratch = Scratch::with_mixture();
    scratch.run("fit x.csv --model m.json");
    scratch.write_rows(
        "fresh.csv",
        &[],
        &[scratch.rows("centres.csv").remove(0), vec![0.1; 40]],
    );
    scratch.run("predict m.json fresh.csv --no-header --p-values p.csv");
    assert_close(&scratch.rows("p.csv").concat(), &[1.0, 0.0], 0.01);
}

#[test]
fn the_means_are_read_back_though_a_name_was_guarded() {
    let (scratch, _) = named();
    scratch.run("fit named.csv --model m.json --means means.csv");
    assert!(scratch.text("means.csv").starts_with("\"'+1 day\","));
    assert_eq!(scratch.run("predict m.json means.csv").stdout, "0\n1\n2\n");
}

#[test]
fn a_model_that_fills_takes_data_without_some_columns() {
    let (scratch, _) = named();
    scratch.run("fit named.csv --model strict.json");
    scratch.refuses(
        "predict strict.json named.csv --exclude c3,c9",
        "lacks 2 columns",
    );
    scratch.run("fit named.csv --fill-missing --model m.json --labels labels.csv");
    let printed = scratch.run("predict m.json named.csv --exclude c3,c9");
    assert!(
        printed
            .stderr
            .contains("lacks 2 columns of the model: \"c3\", \"c9\"; they were filled"),
        "{}",
        printed.stderr
    );
    assert_eq!(printed.stdout, scratch.text("labels.csv"));
}

#[test]
fn a_coded_value_is_missing_and_its_warning_names_the_flag() {
    let scratch = Scratch::with_mixture();
    let mut rows = scratch.rows("x.csv");
    rows[280..].fill(vec![-9999.0; 40]);
    scratch.write_rows("coded.csv", &[], &rows);
    assert!(scratch.run("fit coded.csv -k 3").stderr.contains("no data"));
    let mut scattered = scratch.rows("x.csv");
    (0..300).for_each(|i| scattered[i][7 * i % 40] = -9999.0);
    scratch.write_rows("scattered.csv", &[], &scattered);
    assert!(
        scratch
            .run("fit scattered.csv -k 3")
            .stderr
            .contains("--missing-value -9999")
    );
    let printed = scratch.run("fit coded.csv --missing-value -9999 --labels labels.csv");
    assert!(
        printed.stderr.contains("filled 800 missing cells"),
        "{}",
        printed.stderr
    );
    assert_eq!(
        scratch.labels("labels.csv")[..280],
        scratch.labels("truth.csv")[..280]
    );
}

#[test]
fn a_share_of_the_variance_sets_the_directions() {
    let report = Scratch::with_mixture().json("whiten x.csv --unit-variance --variance-share 0.9");
    let shares = numbers(&report["variance_shares"]);
    let sum = |shares: &[f64]| shares.iter().sum::<f64>();
    assert!(sum(&shares) >= 0.9 && sum(&shares[..shares.len() - 1]) < 0.9);
}

#[test]
fn labels_are_read_however_they_were_saved() {
    let (scratch, truth) = named();
    // The same name in two spellings.
    let class = |i: usize| ["a", "b", ["caf\u{e9}", "cafe\u{301}"][i % 2]][truth[i]];
    let lines = |line: &dyn Fn(usize) -> String, rows| String::from_iter((0..rows).map(line));
    for text in [
        lines(&|i| format!("r{i},{},\n", class(i)), 40),
        lines(&|i| format!("{}\tr{i}\n", class(i)), 40),
        format!("label\n{}\n \n", lines(&|i| format!("{}\n", class(i)), 300)),
    ] {
        scratch.write("known.csv", text);
        let report = scratch.json("fit named.csv --known-labels known.csv");
        assert_eq!(
            report["classes"],
            serde_json::json!(["a", "b", "caf\u{e9}"])
        );
    }
}
