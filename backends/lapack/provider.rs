//! The linked library: whether it can be called at all, and by how many threads at once.

use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};

// Nothing in this crate is called. Naming it is what makes Cargo link the provider.
#[cfg(any(
    feature = "openblas",
    feature = "intel-mkl",
    feature = "intel-mkl-threaded"
))]
use lapack_src as _;

use crate::error::{Error, Result};

/// OpenBLAS lends each caller a buffer from a fixed table that its own threads also draw on, and
/// ends the process when it runs out. This many callers fit in the smallest table.
const MAX_CALLERS: usize = 24;

static HAS_32_BIT_INTEGERS: LazyLock<bool> = LazyLock::new(|| {
    let mut version = [-1_i64; 3];
    let [major, minor, patch] = version.each_mut().map(|v| std::ptr::from_mut(v).cast());
    // SAFETY: `ilaver` only writes three integers, and each has room for either width.
    unsafe { lapack_sys::ilaver_(major, minor, patch) };
    // A 32-bit write leaves half of the preset bits, and no version number has so many.
    !(0..=i64::from(i32::MAX)).contains(&version[0])
});

static CALLERS: Mutex<Callers> = Mutex::new(Callers {
    inside: 0,
    waiting: 0,
});
static VACANCY: Condvar = Condvar::new();

struct Callers {
    inside: usize,
    waiting: usize,
}

fn callers() -> MutexGuard<'static, Callers> {
    CALLERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Leave to call the provider, and proof that its integers are [`Int`](super::ffi::Int).
pub(super) struct Permit(());

impl Permit {
    /// Waits for a vacancy. A thread must not hold two, or it could wait for itself.
    pub(super) fn acquire() -> Result<Self> {
        if !*HAS_32_BIT_INTEGERS {
            return Err(Error::backend(
                "the linked LAPACK uses 64-bit integers (ILP64); link its 32-bit (LP64) \
                 interface, which for mkl_rt is MKL_INTERFACE_LAYER=LP64, or use another backend",
            ));
        }
        let mut callers = callers();
        callers.waiting += 1;
        callers = VACANCY
            .wait_while(callers, |callers| callers.inside == MAX_CALLERS)
            .unwrap_or_else(PoisonError::into_inner);
        callers.waiting -= 1;
        callers.inside += 1;
        Ok(Self(()))
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut callers = callers();
        callers.inside -= 1;
        // Notifying is a system call, which would cost more than a small product.
        if callers.waiting > 0 {
            VACANCY.notify_one();
        }
    }
}
