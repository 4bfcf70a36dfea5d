//! The pages of a new matrix, whose first touch can take longer than the arithmetic that fills them.

use std::hint::black_box;
use std::sync::LazyLock;

const SMALL_PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// As in NumPy: not before Linux 4.6, where the request can stall, and not if the user has turned NumPy's off.
static WANTS_HUGE_PAGES: LazyLock<bool> = LazyLock::new(|| {
    let release = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let version = Vec::from_iter(
        release
            .split('.')
            .map_while(|part| part.parse::<u32>().ok()),
    );
    std::env::var_os("NUMPY_MADVISE_HUGEPAGE").map_or(version >= vec![4, 6], |value| value != "0")
});

/// Asks for huge pages where they fit, and claims the small pages around those.
pub(super) fn prepare<T: Default>(zeros: &mut [T]) {
    let per_huge_page = HUGE_PAGE / size_of::<T>();
    let skipped = zeros.as_ptr().align_offset(HUGE_PAGE).min(zeros.len());
    let (before, rest) = zeros.split_at_mut(skipped);
    let (middle, after) = rest.split_at_mut(rest.len() / per_huge_page * per_huge_page);
    claim(before);
    claim(after);
    if !middle.is_empty() && *WANTS_HUGE_PAGES {
        #[cfg(target_os = "linux")]
        // SAFETY: the range is that of `middle`, and the advice changes no contents.
        unsafe {
            libc::madvise(
                middle.as_mut_ptr().cast(),
                size_of_val(middle),
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

/// A sum reads its page before it writes. The system then maps a shared page of zeros, and must
/// interrupt every thread to replace it.
fn claim<T: Default>(zeros: &mut [T]) {
    for first in zeros.iter_mut().step_by(SMALL_PAGE / size_of::<T>()) {
        *first = black_box(T::default());
    }
}
