//! Model files on disk.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use super::{check_size, invalid};
use crate::error::{Error, Result};
use crate::limits;

pub(super) fn read(path: &Path) -> Result<String> {
    let failed = |error: io::Error| Error::Io {
        message: format!("cannot read {}: {error}", path.display()),
    };
    let file = File::open(path).map_err(failed)?;
    let size = usize::try_from(file.metadata().map_err(failed)?.len()).unwrap_or(usize::MAX);
    check_size(size)?;
    let mut bytes = Vec::new();
    // A pipe reports no size, so the limit bounds the read as well.
    file.take(limits::MODEL_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(failed)?;
    String::from_utf8(bytes).map_err(|_| invalid("it is not UTF-8 text"))
}

pub(super) fn replace(path: &Path, text: &str) -> Result<()> {
    write_whole(path, text).map_err(|error| Error::Io {
        message: format!("cannot write {}: {error}", path.display()),
    })
}

fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    // A link stays a link, and the file behind it is replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&target).ok();
    match &old {
        Some(old) if !old.is_file() => return fs::write(target, text),
        Some(old) if old.permissions().readonly() => {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        _ => {}
    }
    let folder = target
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // Made as any new file is, so that the user's umask decides who may read it.
    let mut temporary = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Some(old) = old {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    temporary.write_all(text.as_bytes())?;
    temporary.as_file().sync_all()?;
    temporary
        .persist(target)
        .map(drop)
        .map_err(|failure| failure.error)
}
