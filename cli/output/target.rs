//! Where an output path leads, and how to write there.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use same_file::Handle;

use super::temporary::Replacement;

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

#[derive(Debug)]
pub enum Target {
    /// A regular file, new or old.
    File(Replacement),
    Stdout,
    Stderr,
    /// A device or a pipe, which a rename would destroy. It is opened only when written,
    /// because opening a pipe waits for its reader.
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
        let permissions = match fs::metadata(path) {
            Ok(old) if old.is_dir() => bail!("it is a folder"),
            Ok(old) if !old.is_file() || path.starts_with("/dev/fd") => {
                return Ok(Self::Stream(path.to_owned()));
            }
            Ok(old) => {
                // A rename would succeed on a file that its owner has protected.
                ensure!(!old.permissions().readonly(), "it is read-only");
                OpenOptions::new().append(true).open(path)?;
                Some(old.permissions())
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error.into()),
        };
        Replacement::create(resolve(path)?, permissions).map(Self::File)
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
                let (a, b) = (a.destination(), b.destination());
                a == b || regular_file(a).is_some_and(|file| Some(file) == regular_file(b))
            }
            (Self::Stream(a), Self::Stream(b)) => a == b && a != Path::new("/dev/null"),
            (Self::Stdout, Self::Stdout) | (Self::Stderr, Self::Stderr) => true,
            _ => false,
        }
    }

    pub fn writer(&self) -> io::Result<Box<dyn Write + '_>> {
        Ok(match self {
            Self::File(replacement) => Box::new(replacement.file()),
            Self::Stdout => Box::new(io::stdout().lock()),
            Self::Stderr => Box::new(io::stderr().lock()),
            Self::Stream(path) => Box::new(File::options().append(true).open(path)?),
        })
    }

    /// Waits until a file's content is on disk. Some file systems report a full disk only now.
    pub fn sync(&self) -> io::Result<()> {
        self.replacement()
            .map_or(Ok(()), |replacement| replacement.file().sync_all())
    }
}

/// The identity of the regular file at `path`, which all its names and links share.
pub fn regular_file(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok())?
}

/// The absolute path that a write to `path` would reach, even through a dangling link.
fn resolve(path: &Path) -> Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let folder = path
            .parent()
            .filter(|folder| *folder != Path::new(""))
            .unwrap_or(Path::new("."));
        if let Ok(link) = fs::read_link(&path) {
            path = folder.join(link);
            continue;
        }
        let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        let name = path
            .file_name()
            .filter(|_| !names_folder)
            .context("it does not name a file")?;
        let folder = folder
            .canonicalize()
            .with_context(|| format!("cannot find the folder {}", folder.display()))?;
        return Ok(folder.join(name));
    }
    bail!("it leads through too many links")
}
