//! Pieces of messages that stay short and printable whatever the file holds.

use std::path::Path;

/// How the note on a format ends, if the table was transposed for it.
pub const BY_COLUMNS: &str =
    ", with a sample in each column; for a sample in each row, give --no-transpose";

const EXCERPT_CHARS: usize = 40;
const LISTED_ITEMS: usize = 8;

/// The start of `text`, in quotes and with control characters escaped.
pub fn excerpt(text: &str) -> String {
    let mut start: String = text.chars().take(EXCERPT_CHARS).collect();
    if start.len() < text.len() {
        start.push('…');
    }
    format!("{start:?}")
}

/// The `noun` with its number, counted from 1, and its name if it has one.
pub fn label(noun: &str, index: usize, names: Option<&[String]>) -> String {
    match names.and_then(|names| names.get(index)) {
        Some(name) if !name.is_empty() => format!("{noun} {} ({})", index + 1, excerpt(name)),
        _ => format!("{noun} {}", index + 1),
    }
}

/// The first few items, and a count of the rest.
pub fn short_list(items: impl ExactSizeIterator<Item = String>) -> String {
    let rest = items.len().saturating_sub(LISTED_ITEMS);
    let list = items.take(LISTED_ITEMS).collect::<Vec<_>>().join(", ");
    match rest {
        0 => list,
        _ => format!("{list} and {rest} more"),
    }
}

/// A [`short_list`] of the [`excerpt`]s of `names`.
pub fn name_list(
    names: impl IntoIterator<Item = impl AsRef<str>, IntoIter: ExactSizeIterator>,
) -> String {
    short_list(names.into_iter().map(|name| excerpt(name.as_ref())))
}

/// A `clause` that a message has only under a `condition`.
pub fn only_if(condition: bool, clause: &str) -> &str {
    if condition { clause } else { "" }
}

/// `count` and the `noun`, in the plural if need be.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What to call the input at `path`.
pub fn file_name(path: &Path) -> String {
    match path.to_str() {
        Some("-") => "standard input".to_owned(),
        _ => path.display().to_string(),
    }
}

/// The library's `message`, with the settings that it has in backticks as flags.
pub fn with_flags(message: impl ToString) -> String {
    let flag = |(place, part): (usize, &str)| match part {
        _ if place % 2 == 0 => part.to_owned(),
        "missing=fill" => "--fill-missing".to_owned(),
        "n_components" => "-k".to_owned(),
        _ => format!("--{}", part.replace('_', "-").replace('=', " ")),
    };
    let message = message.to_string();
    message.split('`').enumerate().map(flag).collect()
}
