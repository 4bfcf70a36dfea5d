//! Temporary files that replace their destinations together, or vanish.

use std::fs::{self, File, Permissions};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};

/// The temporary files that exist now. An interrupt waits for the lock, and so never comes
/// between the making of a file and its listing, or between two renames.
static PENDING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn pending() -> MutexGuard<'static, Vec<PathBuf>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The next content of a file, kept beside it because a rename cannot cross file systems.
#[derive(Debug)]
pub struct Replacement {
    file: File,
    path: PathBuf,
    destination: PathBuf,
}

impl Replacement {
    /// `destination` is absolute. Without `permissions`, the file gets those of any new one.
    pub fn create(destination: PathBuf, permissions: Option<Permissions>) -> Result<Self> {
        #[cfg(unix)]
        signals::watch().context("cannot watch for interrupts")?;
        let folder = destination.parent().unwrap_or(&destination);
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        if permissions.is_some() {
            // Nobody may open the successor of a private file before its mode is set.
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let (file, path) = {
            let mut pending = pending();
            let (file, path) = tempfile::Builder::new()
                .prefix(".rmtwhiten-")
                .suffix(".tmp")
                .make_in(folder, |path| options.open(path))
                .with_context(|| format!("cannot make a file in {}", folder.display()))?
                .keep()?;
            pending.push(path.clone());
            (file, path)
        };
        let replacement = Self {
            file,
            path,
            destination,
        };
        if let Some(permissions) = permissions {
            replacement.file.set_permissions(permissions)?;
        }
        Ok(replacement)
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn destination(&self) -> &Path {
        &self.destination
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        let mut pending = pending();
        if let Some(index) = pending.iter().position(|path| *path == self.path) {
            // The failure that led here is the one worth reporting.
            let _ = fs::remove_file(pending.swap_remove(index));
        }
    }
}

/// Renames each file to its destination.
pub fn persist_all<'a>(replacements: impl Iterator<Item = &'a Replacement>) -> Result<()> {
    let mut pending = pending();
    for Replacement {
        path, destination, ..
    } in replacements
    {
        fs::rename(path, destination)
            .with_context(|| format!("cannot replace {}", destination.display()))?;
        pending.retain(|other| other != path);
    }
    Ok(())
}

#[cfg(unix)]
mod signals {
    use std::ffi::c_int;
    use std::sync::{Mutex, PoisonError};
    use std::{fs, io, ptr, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    /// Starts, once, a thread that removes the temporary files before a signal ends the process.
    pub fn watch() -> io::Result<()> {
        static IS_WATCHING: Mutex<bool> = Mutex::new(false);
        let mut is_watching = IS_WATCHING.lock().unwrap_or_else(PoisonError::into_inner);
        if *is_watching {
            return Ok(());
        }
        let watched = [SIGINT, SIGTERM, SIGHUP, SIGXFSZ]
            .into_iter()
            .filter(|&signal| !is_ignored(signal));
        let mut signals = Signals::new(watched)?;
        thread::Builder::new().spawn(move || {
            // Once SIGXFSZ is caught, a write past the size limit fails as on a full disk.
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                let pending = super::pending();
                for path in pending.iter() {
                    let _ = fs::remove_file(path);
                }
                // Dying of the signal itself tells the shell to stop its script too.
                let _ = emulate_default_handler(signal);
            }
        })?;
        *is_watching = true;
        Ok(())
    }

    /// Whether the caller, such as `nohup`, wants `signal` to have no effect.
    fn is_ignored(signal: c_int) -> bool {
        // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only writes
        // the current one to a live local.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, ptr::null(), &raw mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        }
    }
}
