//! How much memory is left, and what is said when it is too little.

use std::fs;

use super::super::memory::{available_under, zeros};

/// The memory left on a machine with 1,024,000 bytes available and these `files`.
fn available_with(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
    let root = tempfile::tempdir().unwrap();
    let write = |path: &str, content| {
        let path = root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    };
    write(
        "proc/meminfo",
        "MemTotal: 4000 kB\nMemAvailable:   1000 kB\n",
    );
    write("proc/self/cgroup", groups);
    for (path, content) in files {
        write(&format!("sys/fs/cgroup/{path}"), content);
    }
    available_under(root.path())
}

#[test]
fn the_tightest_group_above_the_process_counts() {
    let files = [
        ("jobs/7/step/memory.max", "max\n"),
        ("jobs/7/memory.max", "9000\n"),
        ("jobs/memory.max", "10000\n"),
        (
            "jobs/memory.stat",
            "anon_thp 5\nanon 3000\nfile 6000\nshmem 500\n",
        ),
        ("other/memory.max", "1\n"),
    ];
    assert_eq!(available_with("0::/jobs/7/step\n", &files), Some(6500));
    assert_eq!(available_with("0::/\n", &files), Some(1_024_000));
}

#[test]
fn the_first_version_of_control_groups_counts_too() {
    let groups = "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/\n";
    let unlimited = ("memory/memory.limit_in_bytes", "9223372036854771712\n");
    let nested = [
        unlimited,
        ("memory/docker/memory.limit_in_bytes", "8000\n"),
        ("memory/docker/memory.stat", "rss 1\ntotal_rss 2000\n"),
    ];
    assert_eq!(available_with(groups, &nested), Some(6000));
    assert_eq!(available_with(groups, &[unlimited]), Some(1_024_000));
    let seen_from_inside = [("memory/memory.limit_in_bytes", "7000\n")];
    assert_eq!(available_with(groups, &seen_from_inside), Some(7000));
}

#[test]
fn an_allocation_past_the_memory_is_an_error() {
    let error = zeros::<f64>(usize::MAX / 16).unwrap_err();
    assert!(error.to_string().contains("not enough memory"));
}
