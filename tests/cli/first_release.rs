//! What the program of version 0.1.0 (commit fde4393) wrote, for the commands in `commands.txt`.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::scratch::{Scratch, assert_close, number};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/first-release");

fn old(name: &str) -> String {
    fs::read_to_string(Path::new(FOLDER).join(name)).unwrap()
}

/// Asserts that `new` has every key of `old` with its value, but for what may differ by run.
fn assert_keeps(new: &Value, old: &Value, key: &str) {
    match old {
        Value::Object(keys) => keys
            .iter()
            .for_each(|(key, old)| assert_keeps(&new[key], old, key)),
        Value::Array(items) => {
            assert_eq!(new.as_array().map(Vec::len), Some(items.len()), "{key}");
            items
                .iter()
                .enumerate()
                .for_each(|(i, old)| assert_keeps(&new[i], old, key));
        }
        _ if ["read", "fit", "format_version"].contains(&key) => assert!(new.is_number()),
        _ if ["backend", "solver", "verdict"].contains(&key) => assert!(new.is_string()),
        Value::Number(_) => assert!(
            (number(new) - number(old)).abs() <= 1e-4 * number(old).abs() + 1e-6,
            "{key}: {new} is not {old}"
        ),
        _ => assert_eq!(new, old, "{key}"),
    }
}

#[test]
fn its_commands_and_saved_models_give_what_they_gave() {
    let scratch = Scratch::new();
    for model in ["mixture.json", "whitener.json"] {
        scratch.write(&format!("old-{model}"), old(model));
    }
    for line in old("commands.txt").lines() {
        let (command, name) = line.split_once(" > ").unwrap();
        let printed = scratch.run(command).stdout;
        scratch.write(name, &printed);
        if name.ends_with(".json") {
            assert_keeps(&printed.parse().unwrap(), &old(name).parse().unwrap(), name);
        } else {
            scratch.write("expected.csv", old(name));
            assert_close(
                &scratch.rows(name).concat(),
                &scratch.rows("expected.csv").concat(),
                1e-12,
            );
        }
    }
    for model in ["mixture.json", "whitener.json"] {
        assert_keeps(
            &scratch.text(model).parse().unwrap(),
            &old(model).parse().unwrap(),
            model,
        );
    }
}
