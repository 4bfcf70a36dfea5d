//! The linked library: whether it can be called at all, and by how many threads at once.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

// Nothing in these crates is called. Naming one is what makes Cargo link the provider.
#[cfg(any(feature = "intel-mkl", feature = "intel-mkl-threaded"))]
use lapack_src as _;
#[cfg(all(feature = "openblas", not(target_os = "linux")))]
use openblas_src as _;

use crate::backend::fork::PerProcess;
use crate::error::{Error, Result};

#[cfg(all(
    feature = "openblas",
    any(feature = "intel-mkl", feature = "intel-mkl-threaded")
))]
compile_error!("OpenBLAS and MKL define the same symbols; turn on the feature of only one");

/// OpenBLAS lends each caller a buffer from a fixed table that its own threads also draw on, and
/// ends the process when it runs out. This many callers fit in the smallest table.
const MAX_CALLERS: usize = 24;

fn has_32_bit_integers() -> bool {
    let mut version = [-1_i64; 3];
    let [major, minor, patch] = version.each_mut().map(|v| std::ptr::from_mut(v).cast());
    // SAFETY: `ilaver` only writes three integers, and each has room for either width.
    unsafe { lapack_sys::ilaver_(major, minor, patch) };
    // A 32-bit write leaves half of the preset bits, and no version number has so many.
    !(0..=i64::from(i32::MAX)).contains(&version[0])
}

/// Asked once, since in a virtual machine the question takes longer than a small product.
pub(super) fn is_on_intel() -> bool {
    #[cfg(target_arch = "x86_64")]
    {
        static IS_INTEL: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
        *IS_INTEL.get_or_init(|| {
            #[allow(unused_unsafe, reason = "later compilers know that it is safe")]
            // SAFETY: every x86-64 processor has this instruction.
            let vendor = unsafe { std::arch::x86_64::__cpuid(0) };
            let name = [vendor.ebx, vendor.edx, vendor.ecx].map(u32::to_le_bytes);
            name.as_flattened() == b"GenuineIntel"
        })
    }
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// A forked child has none of its parent's callers, so it must not count them.
static PROVIDER: PerProcess<Provider> = PerProcess::new();

struct Provider {
    has_32_bit_integers: bool,
    callers: Mutex<Callers>,
    vacancy: Condvar,
}

#[derive(Default)]
struct Callers {
    inside: usize,
    waiting: usize,
}

impl Provider {
    fn callers(&self) -> MutexGuard<'_, Callers> {
        self.callers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Leave to call the provider, and proof that its integers are [`Int`](super::ffi::Int).
pub(super) struct Permit(&'static Provider);

impl Permit {
    /// Waits for a vacancy. A thread must not hold two, or it could wait for itself.
    pub(super) fn acquire() -> Result<Self> {
        let provider = PROVIDER.get_or_init(|| Provider {
            has_32_bit_integers: has_32_bit_integers(),
            callers: Mutex::default(),
            vacancy: Condvar::new(),
        });
        if !provider.has_32_bit_integers {
            return Err(Error::backend(
                "the linked LAPACK uses 64-bit integers (ILP64); link its 32-bit (LP64) \
                 interface, or use another backend. For mkl_rt set MKL_INTERFACE_LAYER to LP64, \
                 or to GNU,LP64 in a program that gfortran compiles",
            ));
        }
        let mut callers = provider.callers();
        callers.waiting += 1;
        callers = provider
            .vacancy
            .wait_while(callers, |callers| callers.inside == MAX_CALLERS)
            .unwrap_or_else(PoisonError::into_inner);
        callers.waiting -= 1;
        callers.inside += 1;
        Ok(Self(provider))
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut callers = self.0.callers();
        callers.inside -= 1;
        // Notifying is a system call, which would cost more than a small product.
        if callers.waiting > 0 {
            self.0.vacancy.notify_one();
        }
    }
}
