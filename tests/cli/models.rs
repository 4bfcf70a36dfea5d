use crate::scratch::{Rows, Scratch, assert_close, names, number, numbers};

/// With `named.csv`, and the `mixture.json` and `whitener.json` that were fitted to it.
fn with_models() -> (Scratch, Rows) {
    let scratch = Scratch::with_mixture();
    let rows = scratch.rows("x.csv");
    scratch.write_rows("named.csv", &names(40), &rows);
    scratch.run("fit named.csv --model mixture.json");
    scratch.run("whiten named.csv --model whitener.json");
    (scratch, rows)
}

#[test]
fn probabilities_follow_bayes_rule() {
    let scratch = Scratch::new();
    scratch.run("simulate -n 200 -p 10 --weights 2,1 --snr 5 --output x.csv");
    let report = scratch.json("fit x.csv -k 2 --model m.json --means m.csv");
    scratch.run("predict m.json x.csv --labels l.csv --probabilities p.csv");
    let (weights, noise) = (
        numbers(&report["weights"]),
        number(&report["noise_variance"]),
    );
    let means = scratch.rows("m.csv");
    let (shares, labels) = (scratch.rows("p.csv"), scratch.labels("l.csv"));
    for (i, row) in scratch.rows("x.csv").iter().enumerate() {
        let [a, b] = [0, 1].map(|k| {
            let distance: f64 = row
                .iter()
                .zip(&means[k])
                .map(|(x, m)| (x - m).powi(2))
                .sum();
            weights[k] * (-0.5 * distance / noise).exp()
        });
        assert_close(&shares[i], &[a / (a + b), b / (a + b)], 1e-9);
        assert_eq!(labels[i], usize::from(b > a));
    }
}

#[test]
fn columns_are_matched_by_name() {
    let (scratch, mut rows) = with_models();
    let mut header = names(40);
    header.push("age".to_owned());
    header.reverse();
    for row in &mut rows {
        row.push(31.5);
        row.reverse();
    }
    scratch.write_rows("shuffled.csv", &header, &rows);
    let predicted = scratch.run("predict mixture.json shuffled.csv");
    assert_eq!(predicted.stdout, scratch.text("truth.csv"));
    assert!(
        predicted.stderr.contains(r#"does not have: "age""#),
        "{}",
        predicted.stderr
    );
    let whitened = |file: &str| scratch.run(&format!("transform whitener.json {file} --output -"));
    assert_eq!(whitened("shuffled.csv").stdout, whitened("x.csv").stdout);
    assert!(whitened("x.csv").stderr.contains("no column names"));

    header[1] = "d39".to_owned();
    scratch.write_rows("renamed.csv", &header, &rows);
    scratch.refuses(
        "predict mixture.json renamed.csv",
        r#""c39"; it has "age", "d39""#,
    );
    scratch.refuses(
        "transform whitener.json named.csv --exclude c7 --output y.csv",
        r#""c7""#,
    );
    scratch.refuses(
        "predict mixture.json x.csv --exclude 1",
        "39 columns, but the model was fitted on 40",
    );
}

#[test]
fn row_names_are_carried_into_every_output() {
    let (scratch, _) = with_models();
    let (text, truth) = (scratch.text("x.csv"), scratch.labels("truth.csv"));
    let rows: String = (0..)
        .zip(text.lines())
        .map(|(i, line)| format!("s{i},{line}\n"))
        .collect();
    scratch.write("cells.csv", format!("cell,{}\n{rows}", names(40).join(",")));
    let labels = format!("cell,label\ns0,{}\ns1,{}\n", truth[0], truth[1]);
    let components = "cell,component_0,component_1,component_2\ns0,";
    for (arguments, start) in [
        ("fit cells.csv --labels", &*labels),
        ("predict mixture.json cells.csv --labels", &labels),
        ("fit cells.csv --probabilities", components),
        ("predict mixture.json cells.csv --probabilities", components),
        ("whiten cells.csv --output", components),
        ("transform whitener.json cells.csv --output", components),
    ] {
        let table = scratch.run(&format!("{arguments} -")).stdout;
        assert!(table.starts_with(start), "{arguments}: {table}");
        assert_eq!(table.lines().count(), 301);
    }
}

#[test]
fn a_model_that_a_windows_shell_saved_still_loads() {
    let (scratch, _) = with_models();
    let text = format!("\u{feff}{}\r\n", scratch.text("mixture.json"));
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    scratch.write("utf16.json", bytes);
    assert_eq!(
        scratch.run("predict utf16.json named.csv").stdout,
        scratch.text("truth.csv")
    );
}

#[test]
fn a_wrong_model_is_told_apart() {
    let (scratch, _) = with_models();
    let saved = scratch.text("mixture.json");
    scratch.write("cut.json", &saved[..saved.len() / 2]);
    scratch.write("newer.json", r#"{"format_version": 999}"#);
    for (arguments, cause) in [
        ("predict whitener.json x.csv", "use `rmtwhiten transform`"),
        (
            "transform mixture.json x.csv --output y.csv",
            "use `rmtwhiten predict`",
        ),
        ("predict x.csv mixture.json", "and then the data"),
        ("predict cut.json x.csv", "not a valid saved model"),
        ("predict newer.json x.csv", "upgrade"),
        ("predict - -", "both"),
        (
            "predict mixture.json x.csv --labels mixture.json",
            "an input",
        ),
        (
            "transform whitener.json x.csv --output whitener.json",
            "an input",
        ),
    ] {
        scratch.refuses(arguments, cause);
    }
    assert_eq!(scratch.text("mixture.json"), saved);
}

#[test]
fn an_accent_matches_however_it_is_encoded() {
    let (scratch, rows) = with_models();
    let write = |file: &str, first: [&str; 2]| {
        let header = [&first.map(str::to_owned)[..], &names(38)].concat();
        scratch.write_rows(file, &header, &rows);
    };
    write("composed.csv", ["caf\u{e9}", "tea"]);
    write("decomposed.csv", ["cafe\u{301}", "tea"]);
    write("both.csv", ["caf\u{e9}", "cafe\u{301}"]);
    for (fitted, fresh) in [("composed", "decomposed"), ("both", "both")] {
        scratch.run(&format!("whiten {fitted}.csv --model w.json"));
        let whitened = |file| scratch.run(&format!("transform w.json {file}.csv --output -"));
        assert_eq!(whitened(fresh).stdout, whitened("x").stdout);
    }
}
