//! State that a forked child must not inherit: it has the parent's pools without their threads,
//! and the parent's locks without their holders. So nothing here waits for another process's lock.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicPtr, AtomicUsize};

static GENERATION: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static CALLED_FORK: Cell<bool> = const { Cell::new(false) };
}

/// A number that is 0 at the first call, and larger in a child forked later than in its parent.
pub(super) fn generation() -> usize {
    #[cfg(unix)]
    watch();
    GENERATION.load(Relaxed)
}

/// Whether this thread came over from the parent, and left the rest of any pool behind.
pub(super) fn is_survivor() -> bool {
    CALLED_FORK.get()
}

/// Whether this process is a fork that has not run `exec`, even one from before the first call of
/// [`generation`]. Only Linux tells.
pub(super) fn is_unseen_child() -> bool {
    const PF_FORKNOEXEC: u64 = 0x40;
    let flags = || {
        let stat = std::fs::read("/proc/self/stat").ok()?;
        // The program's name comes in brackets, and may hold any bytes.
        let fields = str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?;
        fields.split_whitespace().nth(6)?.parse::<u64>().ok()
    };
    cfg!(target_os = "linux") && flags().is_some_and(|flags| flags & PF_FORKNOEXEC != 0)
}

#[cfg(unix)]
fn watch() {
    use std::sync::atomic::{AtomicBool, Ordering::Release};

    type Handler = Option<extern "C" fn()>;
    unsafe extern "C" {
        fn pthread_atfork(prepare: Handler, parent: Handler, child: Handler) -> std::ffi::c_int;
    }
    extern "C" fn in_child() {
        GENERATION.fetch_add(1, Relaxed);
        CALLED_FORK.set(true);
    }
    // Threads that race here each add the handler, which does no harm.
    static WATCHING: AtomicBool = AtomicBool::new(false);
    // SAFETY: the declaration is POSIX's, and the handler only stores two numbers.
    if !WATCHING.load(Acquire) && unsafe { pthread_atfork(None, None, Some(in_child)) } == 0 {
        WATCHING.store(true, Release);
    }
}

/// A static that each process makes for itself. A child forgets its parent's without dropping it.
pub(crate) struct PerProcess<T>(AtomicPtr<(usize, OnceLock<T>)>);

impl<T: Send + Sync> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self(AtomicPtr::new(std::ptr::null_mut()))
    }

    pub(crate) fn get_or_init(&'static self, make: impl FnOnce() -> T) -> &'static T {
        let now = generation();
        loop {
            let seen = self.0.load(Acquire);
            // SAFETY: the pointer is null or from the box below, which is never freed.
            match unsafe { seen.as_ref() } {
                Some((born, value)) if *born == now => return value.get_or_init(make),
                _ => {
                    let fresh = Box::into_raw(Box::new((now, OnceLock::new())));
                    // A thread that loses this race leaks one empty cell.
                    let _ = self.0.compare_exchange(seen, fresh, AcqRel, Acquire);
                }
            }
        }
    }
}
