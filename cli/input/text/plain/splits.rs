//! Catches rows whose cells are numbers only because the delimiter cut something else apart.

use anyhow::{Result, ensure};

use super::sample::{Entry, Row};
use crate::input::delimiter::Delimiter;
use crate::input::number::{Content, is_number, read};
use crate::input::options::ReadOptions;
use crate::input::text::records::Document;
use crate::input::wording::excerpt;

/// One column of `1,5`, `1,234.5` or `1 234` splits into two, which a lone name `above` them or
/// a part such as `-0`, `05` or `1 234` gives away.
pub fn refuse_split_numbers(
    document: &Document<'_>,
    above: &[Row<'_>],
    data: &[Row<'_>],
    options: &ReadOptions,
) -> Result<()> {
    let is_pair = |row: &&Row<'_>| row.entries.len() == 2;
    let Some(pair) = data.iter().find(is_pair) else {
        return Ok(());
    };
    let is_one_number = |row: &Row<'_>| match options.decimal {
        Some(decimal) => read(row.record.text.trim(), decimal).is_some(),
        None => is_number(row.record.text.trim()),
    };
    if options.delimiter.is_some() || !data.iter().all(is_one_number) {
        return Ok(());
    }
    let is_fragment = |row: &Row<'_>| {
        let left = row.at(0).cell.text;
        let right = row.at(1).cell.text;
        left == "-0"
            || left.contains(char::is_whitespace)
            || matches!(right.as_bytes(), [b'0', b'0'..=b'9', ..])
    };
    let is_suspect = match above.last() {
        Some(names) => names.entries.len() == 1,
        None => data.iter().any(is_fragment),
    };
    let two = match document.delimiter {
        Delimiter::BLANKS => "space",
        _ => "comma",
    };
    ensure!(
        !is_suspect,
        "rows such as {} could be one number or two; give --delimiter tab for one, or --delimiter {two} for two",
        excerpt(pair.record.text)
    );
    Ok(())
}

/// Between blanks, the `1` of a closing `# run 1` would pass for a value.
pub fn refuse_split_comments(
    document: &Document<'_>,
    data: &[Row<'_>],
    options: &ReadOptions,
) -> Result<()> {
    if document.delimiter != Delimiter::BLANKS || options.no_comments || !options.columns.is_empty()
    {
        return Ok(());
    }
    for row in data {
        let opens_comment = |entry: &Entry<'_>| {
            !entry.cell.quoted && entry.cell.text.starts_with('#') && entry.content == Content::Word
        };
        let Some(start) = row.entries.iter().skip(1).position(opens_comment) else {
            continue;
        };
        let comment = &row.entries[start + 1..];
        ensure!(
            comment.iter().all(|entry| entry.content != Content::Number),
            "line {} has a number after a #; give --columns 1-{} if that is a comment, or --no-comments if it is a value",
            document.line_of(row.record),
            start + 1
        );
    }
    Ok(())
}
