//! Lines of text, whichever system ended them.

/// The lines that are not blank.
pub fn lines(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(['\n', '\r'])
        .filter(|line| !line.trim().is_empty())
}

pub fn first_line(text: &str) -> &str {
    &text[..memchr::memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len())]
}

/// The offset after each line end.
pub fn line_starts(text: &str) -> impl DoubleEndedIterator<Item = usize> {
    memchr::memchr2_iter(b'\n', b'\r', text.as_bytes())
        .filter(|&end| !text[end..].starts_with("\r\n"))
        .map(|end| end + 1)
}
