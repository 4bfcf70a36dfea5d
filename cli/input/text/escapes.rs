//! Quotes as ARFF has them: single or double, with a backslash before each escaped character.

/// Where the quote that starts `bytes` closes.
pub fn closing(bytes: &[u8]) -> Option<usize> {
    let quote = bytes.first().filter(|byte| b"'\"".contains(byte))?;
    let mut position = 1;
    while bytes.get(position)? != quote {
        position += 1 + usize::from(bytes[position] == b'\\');
    }
    Some(position)
}

/// Splits `text` before the first of the `marks` that is outside quotes, or else at its end.
pub fn split_before<'a>(text: &'a str, marks: &[u8]) -> (&'a str, &'a str) {
    let bytes = text.as_bytes();
    let mut position = 0;
    while position < bytes.len() && !marks.contains(&bytes[position]) {
        if position == 0 || b" \t,".contains(&bytes[position - 1]) {
            position += closing(&bytes[position..]).unwrap_or(0);
        }
        position += 1;
    }
    text.split_at(position)
}

pub fn resolve(text: &str) -> String {
    let mut resolved = String::new();
    let mut rest = text.chars();
    while let Some(character) = rest.next() {
        resolved.push(match (character == '\\').then(|| rest.next()).flatten() {
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            escaped => escaped.unwrap_or(character),
        });
    }
    resolved
}
