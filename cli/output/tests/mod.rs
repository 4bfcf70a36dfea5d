//! Outputs are written to a scratch folder, whose content is then checked.

mod formats;
mod safety;
#[cfg(unix)]
mod unix;

use std::fs;
use std::path::Path;

use super::{Kind, Outputs};

/// The sorted names in `folder`, which show any temporary file left behind.
fn listing(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// Writes `bytes` for `path`, without a commit.
fn stage(outputs: &mut Outputs, path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let slot = outputs.reserve(path, Kind::Json)?;
    outputs.write_bytes(slot, bytes)
}

#[track_caller]
fn assert_refused(outputs: &mut Outputs, path: &Path, cause: &str) {
    let message = format!("{:#}", outputs.reserve(path, Kind::Table).unwrap_err());
    assert!(
        message.contains(cause) && message.contains(path.to_str().unwrap()),
        "{message}"
    );
}
