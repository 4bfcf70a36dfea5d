//! Allocation that fails with a message, where an overcommitting system would grant the request
//! and kill the process later.

use std::fmt::{self, Display};
use std::fs;
use std::path::Path;

/// Requests below this are not worth a look at the system's free memory.
const SMALL_BYTES: u64 = 16 << 20;

/// Where a version of Linux's control groups keeps the accounts of memory.
struct Hierarchy {
    controller: &'static str,
    mount: &'static str,
    limit_file: &'static str,
    /// The entries of `memory.stat` that cannot be reclaimed, as cached files can.
    held: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        controller: "memory",
        mount: "sys/fs/cgroup/memory",
        limit_file: "memory.limit_in_bytes",
        held: ["total_rss", "total_shmem"],
    },
    Hierarchy {
        controller: "",
        mount: "sys/fs/cgroup",
        limit_file: "memory.max",
        held: ["anon", "shmem"],
    },
];

/// A request of so many bytes that cannot be met.
#[derive(Debug)]
pub struct Shortage(u64);

impl Shortage {
    /// Only the caller knows what the memory was for, and so what would help.
    pub fn explain(&self, purpose: &str, advice: &str) -> anyhow::Error {
        let size = self.mebibytes();
        anyhow::anyhow!("there is not enough memory for {purpose} ({size} MiB more); {advice}")
    }

    fn mebibytes(&self) -> u64 {
        self.0.div_ceil(1 << 20)
    }
}

impl Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.mebibytes();
        write!(f, "there is not enough memory for {size} MiB more")
    }
}

impl std::error::Error for Shortage {}

/// The memory that can be taken without swapping, where the system tells.
pub fn available_memory() -> Option<u64> {
    available_under(Path::new("/"))
}

/// The least that the machine, the process's control groups and the groups above them have left.
pub(super) fn available_under(root: &Path) -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(path).unwrap_or_default();
    let machine = entry(&read(&root.join("proc/meminfo")), "MemAvailable:");
    let mut left = Vec::from_iter(machine.map(|kibibytes| kibibytes.saturating_mul(1024)));
    let memberships = read(&root.join("proc/self/cgroup"));
    for hierarchy in HIERARCHIES {
        let group = memberships.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_ours = |name| name == hierarchy.controller;
            controllers.split(',').any(is_ours).then_some(group)
        });
        // A container may see its own group at the mount, and none of the folders on the way.
        for group in Path::new(group.unwrap_or_default().trim_start_matches('/')).ancestors() {
            let folder = root.join(hierarchy.mount).join(group);
            let limit = read(&folder.join(hierarchy.limit_file));
            if let Ok(limit) = limit.trim().parse::<u64>() {
                let usage = read(&folder.join("memory.stat"));
                let held = hierarchy.held.iter().filter_map(|key| entry(&usage, key));
                left.push(held.fold(limit, u64::saturating_sub));
            }
        }
    }
    left.into_iter().min()
}

/// The number after `key` in a report with an entry a line.
fn entry(report: &str, key: &str) -> Option<u64> {
    report.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|&word| word == key)?;
        words.next()?.parse().ok()
    })
}

pub fn require(bytes: u64) -> Result<(), Shortage> {
    let fits = bytes < SMALL_BYTES || available_memory().is_none_or(|left| bytes <= left);
    fits.then_some(()).ok_or(Shortage(bytes))
}

/// Makes room for `additional` more items.
pub fn reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<(), Shortage> {
    let bytes = (additional as u64).saturating_mul(size_of::<T>() as u64);
    require(bytes)?;
    items.try_reserve_exact(additional).or(Err(Shortage(bytes)))
}

/// `len` zeros, whose pages are first touched by the threads that fill them.
pub fn zeros<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>, Shortage> {
    let bytes = (len as u64).saturating_mul(size_of::<T>() as u64);
    require(bytes)?;
    bytemuck::allocation::try_zeroed_vec(len).or(Err(Shortage(bytes)))
}

/// An empty string with room for `bytes`.
pub fn string_with_capacity(bytes: usize) -> Result<String, Shortage> {
    require(bytes as u64)?;
    let mut text = String::new();
    text.try_reserve_exact(bytes)
        .or(Err(Shortage(bytes as u64)))?;
    Ok(text)
}
