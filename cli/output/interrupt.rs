//! Removes the temporary files when a signal ends the process, which runs no destructor.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(unix)]
pub use signals::watch;

/// The temporary files that an interrupt removes, if they are still there. It waits for this
/// lock, and so never comes between the making of a file and its listing, or between two renames.
pub fn temporary_files() -> MutexGuard<'static, Vec<PathBuf>> {
    static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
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
                let paths = super::temporary_files();
                for path in paths.iter() {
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
