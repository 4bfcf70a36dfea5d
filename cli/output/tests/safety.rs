//! The checks before the work, and old files staying whole.

use std::fs;
use std::path::Path;

use super::super::{Kind, Names, Outputs};
use super::{assert_refused, listing, stage};

#[test]
fn a_bad_path_is_refused_when_it_is_reserved() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::write(path("input.csv"), "1").unwrap();
    fs::hard_link(path("input.csv"), path("link.csv")).unwrap();
    fs::write(path("locked.csv"), "1").unwrap();
    let mut permissions = fs::metadata(path("locked.csv")).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(path("locked.csv"), permissions).unwrap();

    let mut outputs = Outputs::new(&[&path("input.csv")]);
    stage(&mut outputs, &path("taken.csv"), b"").unwrap();
    for (name, cause) in [
        ("input.csv", "it is an input"),
        ("link.csv", "it is an input"),
        ("locked.csv", "read-only"),
        ("./taken.csv", "another output"),
        ("absent/x.csv", "cannot find the folder"),
        ("absent/", "does not name a file"),
        (".", "it is a folder"),
        ("x.xlsx", "must end in"),
    ] {
        assert_refused(&mut outputs, &path(name), cause);
    }
    drop(outputs);
    assert_eq!(
        listing(folder.path()),
        ["input.csv", "link.csv", "locked.csv"]
    );
}

#[test]
fn standard_output_takes_one_output() {
    let mut outputs = Outputs::new(&[]);
    assert!(!outputs.uses_stdout());
    let _slot = outputs.reserve(Path::new("-"), Kind::Table).unwrap();
    assert!(outputs.uses_stdout());
    assert_refused(&mut outputs, Path::new("/dev/stdout"), "another output");
}

#[test]
fn an_old_file_is_replaced_by_the_commit_and_not_before() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.json");
    fs::write(&path, "old").unwrap();
    let mut outputs = Outputs::new(&[]);
    stage(&mut outputs, &path, b"new").unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"old");
    outputs.commit().unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new");
    assert_eq!(listing(folder.path()), ["x.json"]);
}

#[test]
fn one_failed_output_keeps_every_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.json");
    fs::write(&path, "old").unwrap();
    let mut outputs = Outputs::new(&[]);
    stage(&mut outputs, &path, b"new").unwrap();
    let slot = outputs
        .reserve(&folder.path().join("y.csv"), Kind::Table)
        .unwrap();
    let names = Names {
        rows: Some(&[]),
        ..Names::default()
    };
    let error = outputs.write_labels(slot, &[0], None, names).unwrap_err();
    assert!(error.to_string().contains("do not fit"));
    assert!(
        outputs
            .commit()
            .unwrap_err()
            .to_string()
            .contains("y.csv was not written")
    );
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(listing(folder.path()), ["x.json"]);
}
