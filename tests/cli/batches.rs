//! Batches and known labels, from files and from columns of the data.

use crate::scratch::*;

#[test]
fn batches_come_from_a_file_or_a_column() {
    let scratch = Scratch::new();
    scratch.run("simulate -n 400 -p 60 -k 2 --snr 60 --n-batches 3 --batches b.csv --labels truth.csv --output x.csv");
    let report = scratch.json("fit x.csv --batches b.csv --labels found.csv --model m.json");
    assert!(report["n_components"] == 2 && number(&report["batch_variance_share"]) > 0.2);

    let (x, batches, truth) = (
        scratch.text("x.csv"),
        scratch.text("b.csv"),
        scratch.text("truth.csv"),
    );
    let mut table = String::from_iter((0..60).map(|j| format!("v{j},"))) + "site,kind\n";
    for ((row, batch), class) in x.lines().zip(batches.lines()).zip(truth.lines()) {
        table += &format!("{row},{batch},{class}\n");
    }
    scratch.write("table.csv", &table);
    let report =
        scratch.json("fit table.csv --batches site --known-labels kind --model named.json");
    assert_eq!(
        (&report["n_features"], &report["n_components"]),
        (&60.into(), &2.into())
    );
    assert_eq!(
        scratch
            .run("predict named.json table.csv --batches site")
            .stdout,
        truth
    );
    assert!(
        scratch
            .run("predict m.json x.csv")
            .stderr
            .contains("no offset was removed from 400")
    );
    scratch.refuses("fit table.csv --batches plate", "no such column");
    scratch.write("short.csv", batches.replacen('1', "NA", 1));
    scratch.refuses("fit x.csv --batches short.csv", "sample 2 has no batch");
}
