//! Turns the bytes of a text file into UTF-8.

use std::borrow::Cow;

use anyhow::{Result, bail};
use encoding_rs::{Encoding, UTF_8};

const SNIFFED_BYTES: usize = 4096;

/// By the byte-order mark, or as `requested`, or as UTF-8. The end-of-file mark of DOS is left on.
pub fn decode<'a>(
    bytes: &'a [u8],
    requested: Option<&'static Encoding>,
    notes: &mut Vec<String>,
) -> Result<Cow<'a, str>> {
    let (text, encoding, has_replacements) = requested.unwrap_or(UTF_8).decode(bytes);
    if text.bytes().take(SNIFFED_BYTES).any(|byte| byte == 0) {
        bail!(
            "it is neither a .npy file nor {} text, since it holds zero bytes; for UTF-16 with no byte-order mark, give --encoding",
            encoding.name()
        );
    }
    if has_replacements {
        notes.push(format!(
            "some bytes are not {} and were read as \u{fffd}; if names look wrong, give --encoding",
            encoding.name()
        ));
    }
    Ok(text)
}

/// Without a second byte-order mark, or the end-of-file mark of DOS.
pub fn unmarked(text: &str) -> &str {
    text.trim_start_matches('\u{feff}').trim_end_matches('\x1a')
}
