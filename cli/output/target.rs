//! Where an output path leads, and how to write there.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rmtwhiten::Replacement;
use same_file::Handle;

use super::interrupt;

#[derive(Debug)]
pub enum Target {
    /// A regular file, new or old.
    File(Replacement),
    Stdout,
    Stderr,
    /// A device or a pipe. It is opened only when written, because opening a pipe waits for its
    /// reader.
    Stream(PathBuf),
}

impl Target {
    pub fn open(path: &Path) -> Result<Self> {
        let is_redirected_to = |stream: io::Result<Handle>| {
            regular_file(path).is_some_and(|file| stream.is_ok_and(|stream| stream == file))
        };
        match path.to_str() {
            Some("-" | "/dev/stdout" | "/dev/fd/1") => return Ok(Self::Stdout),
            Some("/dev/stderr" | "/dev/fd/2") => return Ok(Self::Stderr),
            // Replacing that file would cut it off from all that is printed later.
            _ if is_redirected_to(Handle::stdout()) => return Ok(Self::Stdout),
            _ => {}
        }
        if path.starts_with("/dev/fd") && path.is_file() {
            return Ok(Self::Stream(path.to_owned()));
        }
        #[cfg(unix)]
        interrupt::watch().context("cannot watch for interrupts")?;
        let mut temporary_files = interrupt::temporary_files();
        let Some(replacement) = Replacement::begin(path)? else {
            return Ok(Self::Stream(path.to_owned()));
        };
        temporary_files.push(replacement.temporary.path().to_owned());
        Ok(Self::File(replacement))
    }

    pub fn replacement(&self) -> Option<&Replacement> {
        match self {
            Self::File(replacement) => Some(replacement),
            _ => None,
        }
    }

    /// Whether writing to both would lose or garble one of the two.
    pub fn collides_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::File(a), Self::File(b)) => {
                let a = &a.destination;
                let b = &b.destination;
                a == b || regular_file(a).is_some_and(|file| Some(file) == regular_file(b))
            }
            (Self::Stream(a), Self::Stream(b)) => a == b && a != Path::new("/dev/null"),
            (Self::Stdout, Self::Stdout) | (Self::Stderr, Self::Stderr) => true,
            _ => false,
        }
    }

    pub fn writer(&self) -> io::Result<Box<dyn Write + '_>> {
        Ok(match self {
            Self::File(replacement) => Box::new(replacement.temporary.as_file()),
            Self::Stdout => Box::new(io::stdout().lock()),
            Self::Stderr => Box::new(io::stderr().lock()),
            Self::Stream(path) => Box::new(File::options().append(true).open(path)?),
        })
    }

    pub fn sync(&self) -> io::Result<()> {
        self.replacement().map_or(Ok(()), Replacement::sync)
    }

    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::File(replacement) => replacement.commit(),
            _ => Ok(()),
        }
    }
}

/// The identity of the regular file at `path`, which all its names and links share.
pub fn regular_file(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok())?
}
