//! Replaces a file in one step, so that it is never seen half written.
//!
//! The command line writes its outputs with it too. It is no part of the library's interface.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

/// The next content of a file. Dropping it without a commit leaves the old content.
#[derive(Debug)]
pub struct Replacement {
    /// Lies beside the destination, because a rename cannot cross file systems.
    pub temporary: NamedTempFile,
    /// Absolute, and no link.
    pub destination: PathBuf,
}

impl Replacement {
    /// Checks that `path` may be written. Gives `None` for a device or a pipe, which a rename
    /// would destroy.
    pub fn begin(path: &Path) -> io::Result<Option<Self>> {
        let permissions = match fs::metadata(path) {
            Ok(old) if old.is_dir() => return Err(io::Error::other("it is a folder")),
            Ok(old) if !old.is_file() => return Ok(None),
            // A rename would succeed on a file that its owner has protected.
            Ok(old) if old.permissions().readonly() => {
                return Err(io::Error::other("it is read-only"));
            }
            Ok(old) => {
                File::options().append(true).open(path)?;
                Some(old.permissions())
            }
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let destination = resolve(path)?;
        let folder = destination.parent().unwrap_or(&destination);
        // Opened as any new file is, so that the user's umask decides who may read it.
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        if permissions.is_some() {
            // Nobody may open the successor of a private file before its mode is set.
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let temporary = tempfile::Builder::new()
            .prefix(".rmtwhiten-")
            .suffix(".tmp")
            .make_in(folder, |path| options.open(path))
            .map_err(|error| explained("cannot make a file in", folder, &error))?;
        if let Some(permissions) = permissions {
            temporary.as_file().set_permissions(permissions)?;
        }
        Ok(Some(Self {
            temporary,
            destination,
        }))
    }

    /// Waits until the content is on disk. Some file systems report a full disk only now.
    pub fn sync(&self) -> io::Result<()> {
        self.temporary.as_file().sync_all()
    }

    /// Puts the content in place, which must have been synced.
    pub fn commit(self) -> io::Result<()> {
        self.temporary.persist(self.destination)?;
        Ok(())
    }
}

/// The absolute path that a write to `path` would reach, even through a dangling link.
fn resolve(path: &Path) -> io::Result<PathBuf> {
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
            .ok_or_else(|| io::Error::other("it does not name a file"))?;
        let folder = folder
            .canonicalize()
            .map_err(|error| explained("cannot find the folder", folder, &error))?;
        return Ok(folder.join(name));
    }
    Err(io::Error::other("it leads through too many links"))
}

fn explained(failure: &str, folder: &Path, cause: &io::Error) -> io::Error {
    io::Error::other(format!("{failure} {}: {cause}", folder.display()))
}
