//! Files on disk, and gzip.

use std::fs;
use std::sync::atomic::{AtomicU64, Ordering};

use super::super::source::{self, Bytes};
use super::super::table::Storage;
use super::super::{parse, read};
use super::{assert_reads, assert_refused, gzip, npy, options, rows_of};

#[test]
fn native_numbers_are_used_where_the_file_is_mapped() {
    let folder = tempfile::tempdir().unwrap();
    for (descr, data) in [
        ("=f8", bytemuck::cast_slice::<f64, u8>(&[1.0, 0.0])),
        ("=f4", bytemuck::cast_slice(&[1.0_f32, 0.0])),
        ("=f2", bytemuck::cast_slice(&[0x3c00_u16, 0])),
        ("=i8", bytemuck::cast_slice(&[1_i64, 0])),
        ("|u1", &[1, 0]),
        ("|b1", &[1, 0]),
    ] {
        let path = folder.path().join(&descr[1..]);
        fs::write(&path, npy::array(1, descr, true, "(2, 1)", data)).unwrap();
        let bytes = source::load(&path, &|_, _| {}).unwrap();
        assert!(matches!(bytes, Bytes::Mapped(_)));
        let mapped = bytes.as_ptr_range();
        let table = parse(bytes, &options("--transpose"), &|_, _| {}).unwrap();
        assert!(
            matches!(&table.storage, Storage::Dense { values, .. } if mapped.contains(&values.as_slice().as_ptr()))
        );
        assert_eq!(rows_of(&table), [[1.0, 0.0]]);
    }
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
fn gzip_may_be_padded_with_zeros_but_with_nothing_else() {
    let padded = [gzip(b"1,2\n"), vec![0; 3], gzip(b"3,4\n"), vec![0; 512]].concat();
    assert_reads(&padded, "", &[[1, 2], [3, 4]]);
    assert_refused([&padded[..], b"5,6\n"].concat(), "", "gzip failed");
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
