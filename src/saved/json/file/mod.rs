//! Model files on disk.

mod replacement;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use super::{check_size, invalid};
use crate::error::{Error, Result};
use crate::limits;
pub use replacement::Replacement;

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
    let Some(mut replacement) = Replacement::begin(path)? else {
        return fs::write(path, text);
    };
    let file = replacement.temporary.as_file_mut();
    file.write_all(text.as_bytes())?;
    replacement.sync()?;
    replacement.commit()
}
