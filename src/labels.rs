//! Labels as people write them. Python and the command line both read classes and batches by these rules.

use std::collections::BTreeMap;

use crate::error::{Result, require};

const MISSING_MARKS: [&str; 13] = [
    "", "na", "n/a", "nan", "-nan", "null", "none", "<na>", "#n/a", "missing", "?", "-", ".",
];

/// Whether `text` is blank or one of the usual marks for a missing cell, such as `NA`, in any letter case.
pub fn is_missing(text: &str) -> bool {
    let text = text.trim();
    MISSING_MARKS
        .iter()
        .any(|mark| text.eq_ignore_ascii_case(mark))
}

/// The whole number that `text` spells, as `3`, `3.0` and `3e+00` do.
pub fn whole_number(text: &str) -> Option<i64> {
    let text = text.trim().replace('\u{2212}', "-");
    let is_exact = |value: &f64| value.fract() == 0.0 && value.abs() < 1e15;
    let as_real = || Some(text.parse().ok().filter(is_exact)? as i64);
    text.parse().ok().or_else(as_real)
}

/// Whether `text` says that a row's class is unknown: it is [missing](is_missing), or −1 in any spelling.
///
/// ```
/// use rmtwhiten::labels::is_unknown;
///
/// assert!(is_unknown("None") && is_unknown("-1.000e+00") && !is_unknown("1"));
/// ```
pub fn is_unknown(text: &str) -> bool {
    is_missing(text) || whole_number(text) == Some(-1)
}

/// Checks some distinct `names` of classes or batches for slips.
///
/// # Errors
/// If two differ only in letter case, spaces or a final stop.
pub fn require_unlike(names: &[String]) -> Result<()> {
    let mut seen = BTreeMap::new();
    for name in names {
        let letters =
            String::from_iter(name.to_lowercase().trim_end_matches('.').split_whitespace());
        let earlier = seen.insert(letters, name);
        let other = earlier.unwrap_or(name);
        let alike = format_args!(
            "spelt in one way, but {other:?} and {name:?} differ only in letter case or spaces, or a final stop"
        );
        require(earlier.is_none(), "each label", alike)?;
    }
    Ok(())
}
