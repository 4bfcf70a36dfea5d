//! Files on disk, and gzip.

use std::fs;
use std::sync::atomic::{AtomicU64, Ordering};

use super::super::source::{self, Bytes};
use super::super::{Values, parse, read};
use super::{assert_reads, assert_refused, gzip, npy, options, rows_of};

#[test]
fn native_floats_are_used_where_the_file_is_mapped() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.npy");
    let descr = if cfg!(target_endian = "little") {
        "<f8"
    } else {
        ">f8"
    };
    fs::write(
        &path,
        npy::array(
            1,
            descr,
            true,
            "(2, 1)",
            bytemuck::cast_slice(&[1.5, 2.5_f64]),
        ),
    )
    .unwrap();
    let bytes = source::load(&path, &|_, _| {}).unwrap();
    assert!(matches!(bytes, Bytes::Mapped(_)));
    let mapped = bytes.as_ptr_range();
    let table = parse(bytes, &options("--transpose"), &|_, _| {}).unwrap();
    assert!(matches!(table.values(), Values::F64(view) if mapped.contains(&view.as_ptr().cast())));
    assert_eq!(rows_of(&table), [[1.5, 2.5]]);
}

#[test]
fn a_failure_names_the_path() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("empty.csv"), "").unwrap();
    for (name, cause) in [
        ("", "it is a folder"),
        ("empty.csv", "no data"),
        ("absent.csv", "os error 2"),
    ] {
        let path = folder.path().join(name);
        let message = format!("{:#}", read(&path, &options(""), &|_, _| {}).unwrap_err());
        assert!(
            message.contains(path.to_str().unwrap()) && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn gzip_is_read_to_its_last_member() {
    assert_reads(
        [gzip(b"a,b\n1,2\n"), gzip(b"3,4\n")].concat(),
        "",
        &[[1, 2], [3, 4]],
    );
    assert_reads(
        gzip(&npy::array(1, "|u1", false, "(1, 2)", &[1, 2])),
        "",
        &[[1, 2]],
    );
}

#[test]
fn gzip_that_is_cut_short_is_refused() {
    let file = gzip(b"1,2\n3,4\n");
    for length in 2..file.len() {
        assert_refused(&file[..length], "", "decompressing gzip failed");
    }
}

#[test]
fn a_long_file_keeps_its_order_and_reports_progress() {
    let rows = 200_000;
    let file: String = (0..rows).map(|i| format!("\"row\n{i}\",{i}.5\n")).collect();
    let (size, furthest) = (file.len() as u64, AtomicU64::new(0));
    let progress = |done, total| {
        assert_eq!(total, Some(size));
        furthest.fetch_max(done, Ordering::Relaxed);
    };
    let table = parse(file.into_bytes(), &options(""), &progress).unwrap();
    assert!(
        rows_of(&table)
            .into_iter()
            .eq((0..rows).map(|i| [f64::from(i) + 0.5]))
    );
    assert!(
        table
            .row_names()
            .unwrap()
            .iter()
            .cloned()
            .eq((0..rows).map(|i| format!("row\n{i}")))
    );
    assert_eq!(furthest.into_inner(), size);
}
