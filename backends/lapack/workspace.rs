//! LAPACK's calling convention: ask for the workspace, run, and read `info`.

use super::ffi::{Int, Real, int};
use crate::error::{Error, Result};
use crate::matrix::Matrix;

/// Up to this side LAPACK does not block, so asking for a workspace would only cost time.
const UNBLOCKED_SIDE: usize = 32;

/// The `lwork` that asks for the best size instead of running.
const QUERY: Int = -1;

/// Runs `routine(work, lwork) -> info` on a matrix of the given `side`, and says whether it
/// converged. `work` has `lwork` entries and at least `minimum`, or one entry in a query.
pub(super) fn run<T: Real>(
    name: &str,
    side: usize,
    minimum: usize,
    mut routine: impl FnMut(*mut T, Int) -> Int,
) -> Result<bool> {
    let mut size = minimum;
    if side > UNBLOCKED_SIDE {
        let mut best = T::default();
        converged(name, routine(&raw mut best, QUERY))?;
        size = size.max(rounded_up(best));
    }
    let lwork = int(size)?;
    let mut work = Matrix::zeros(size, 1)?.into_vec();
    converged(name, routine(work.as_mut_ptr(), lwork))
}

/// The size comes back as a float, and past 2²⁴ an `f32` may have rounded it down.
fn rounded_up<T: Real>(size: T) -> usize {
    ((size.to_f64() * (1.0 + T::PRECISION)).ceil() as usize).min(Int::MAX as usize)
}

fn converged(name: &str, info: Int) -> Result<bool> {
    if info < 0 {
        let position = info.unsigned_abs();
        return Err(Error::backend(format!(
            "LAPACK's {name} refused argument {position}"
        )));
    }
    Ok(info == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_that_f32_rounds_down_is_still_met() {
        for size in [(1 << 24) + 1, (1 << 30) + 63] {
            assert!((size as f32 as usize) < size);
            assert!(rounded_up(size as f32) >= size);
        }
    }
}
