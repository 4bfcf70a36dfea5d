//! Sizes past which a file is refused, and allocation that fails with a message.

use anyhow::{Result, anyhow, ensure};

/// The longest line of text.
pub const LINE_BYTES: usize = 256 << 20;

/// The most cells on a line of text.
pub const TEXT_COLUMNS: usize = 2_000_000;

/// The longest `.npy` header. That of a numeric array takes about a hundred bytes.
pub const NPY_HEADER_BYTES: usize = 1 << 16;

/// The most bytes taken from a pipe or from gzip.
pub const STREAM_BYTES: u64 = 16 << 30;

/// Requests below this are not worth a look at the system's free memory.
const SMALL_BYTES: u64 = 16 << 20;

/// The memory that can be taken without swapping, where the system tells.
pub fn available_memory() -> Option<u64> {
    let report = std::fs::read_to_string("/proc/meminfo").ok()?;
    let line = report
        .lines()
        .find_map(|line| line.strip_prefix("MemAvailable:"))?;
    let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;
    let container = std::fs::read_to_string("/sys/fs/cgroup/memory.max").ok();
    let container = container.and_then(|limit| limit.trim().parse().ok());
    Some(
        kibibytes
            .saturating_mul(1024)
            .min(container.unwrap_or(u64::MAX)),
    )
}

/// Refuses a request past the available memory. An overcommitting system would grant it, and
/// kill the process later.
pub fn require_memory(bytes: u64) -> Result<()> {
    ensure!(
        bytes < SMALL_BYTES || available_memory().is_none_or(|available| bytes <= available),
        out_of_memory(bytes)
    );
    Ok(())
}

/// Makes room for `additional` more items.
pub fn reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<()> {
    let bytes = (additional as u64).saturating_mul(size_of::<T>() as u64);
    require_memory(bytes)?;
    items
        .try_reserve_exact(additional)
        .map_err(|_| out_of_memory(bytes))
}

/// `len` zeros, whose pages are first touched by the threads that fill them.
pub fn zeros<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    let bytes = (len as u64).saturating_mul(size_of::<T>() as u64);
    require_memory(bytes)?;
    bytemuck::allocation::try_zeroed_vec(len).map_err(|()| out_of_memory(bytes))
}

/// An empty string with room for `bytes`.
pub fn string_with_capacity(bytes: usize) -> Result<String> {
    require_memory(bytes as u64)?;
    let mut text = String::new();
    text.try_reserve_exact(bytes)
        .map_err(|_| out_of_memory(bytes as u64))?;
    Ok(text)
}

fn out_of_memory(bytes: u64) -> anyhow::Error {
    anyhow!(
        "there is not enough memory for {} MiB more; an uncompressed .npy file of float32 or \
         float64 is read in place, whatever its size",
        bytes.div_ceil(1 << 20)
    )
}
