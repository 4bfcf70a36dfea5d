//! The floating-point environment. Ours has no traps, since the numerics pass through infinities
//! on purpose. The host's is put back for its callbacks, and when a call returns.

use std::cell::Cell;
use std::ffi::c_int;

/// Room for any system's `fenv_t`.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct Environment([u8; 128]);

const FE_TONEAREST: c_int = 0;

#[cfg_attr(unix, link(name = "m"))]
unsafe extern "C" {
    fn feholdexcept(saved: *mut Environment) -> c_int;
    fn fesetenv(environment: *const Environment) -> c_int;
    safe fn fesetround(mode: c_int) -> c_int;
}

thread_local! {
    /// The host's environment, while ours is in force on this thread.
    static HOST: Cell<Option<Environment>> = const { Cell::new(None) };
}

fn enter() {
    let mut host = Environment([0; 128]);
    // SAFETY: there is room for a `fenv_t`.
    unsafe { feholdexcept(&mut host) };
    HOST.set(Some(host));
    fesetround(FE_TONEAREST);
    // Only the default environment also ends flushing to zero, which these processors can do.
    // Its address is not portable: on POWER, glibc's is that of a real variable.
    #[cfg(all(
        target_os = "linux",
        any(
            target_arch = "x86",
            target_arch = "x86_64",
            target_arch = "arm",
            target_arch = "aarch64"
        )
    ))]
    // SAFETY: on these, this is FE_DFL_ENV in glibc and in musl.
    unsafe {
        fesetenv(std::ptr::without_provenance(usize::MAX));
    }
}

fn leave() {
    if let Some(host) = HOST.take() {
        // SAFETY: `feholdexcept` wrote it.
        unsafe { fesetenv(&host) };
    }
}

/// The compiler knows of no environment, and could move inlined arithmetic past a change of it.
#[inline(never)]
fn apart<R>(work: impl FnOnce() -> R) -> R {
    std::hint::black_box(work())
}

/// Runs `work`, which must not unwind, in our environment.
pub(crate) fn held<R>(work: impl FnOnce() -> R) -> R {
    enter();
    // A thread starts with its creator's environment, so all of this pool have ours.
    let result = apart(|| rmtwhiten::backend::with_private_pool(work));
    leave();
    result
}

/// Runs a callback from within [`held`] in the host's environment, and keeps its changes to it.
#[inline(never)]
pub(crate) fn as_host<R>(callback: impl FnOnce() -> R) -> R {
    leave();
    let result = callback();
    enter();
    result
}
