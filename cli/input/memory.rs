//! Allocation that fails with a message, where an overcommitting system would grant the request
//! and kill the process later.

use std::fmt::{self, Display};

use sysinfo::System;

/// Requests below this are not worth a look at the system's free memory.
const SMALL_BYTES: u64 = 16 << 20;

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
    let mut system = System::new();
    system.refresh_memory();
    // A container's free memory leaves out cached files, which can be reclaimed.
    let in_container = system
        .cgroup_limits()
        .map(|limits| limits.total_memory.saturating_sub(limits.rss));
    Some(
        system
            .available_memory()
            .min(in_container.unwrap_or(u64::MAX)),
    )
    .filter(|&bytes| bytes > 0)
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
