//! Models that version 0.1.0 (commit fde4393) saved, against what its program computed with them.

use std::fs;
use std::path::Path;

use crate::scratch::{Scratch, assert_close};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/first-release");

#[test]
fn its_saved_models_give_what_they_gave() {
    let old = |name: &str| fs::read_to_string(Path::new(FOLDER).join(name)).unwrap();
    let scratch = Scratch::new();
    for name in ["mixture.json", "whitener.json", "x.csv"] {
        scratch.write(name, old(name));
    }
    for (command, name) in [
        ("predict mixture.json x.csv", "labels.csv"),
        (
            "predict mixture.json x.csv --probabilities -",
            "probabilities.csv",
        ),
        ("transform whitener.json x.csv --output -", "whitened.csv"),
    ] {
        scratch.write("found.csv", scratch.run(command).stdout);
        scratch.write("expected.csv", old(name));
        assert_close(
            &scratch.rows("found.csv").concat(),
            &scratch.rows("expected.csv").concat(),
            1e-12,
        );
    }
}
