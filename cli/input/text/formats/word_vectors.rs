//! The text of word2vec and fastText: the numbers of words and of dimensions, then a word a line.

use anyhow::Result;

use super::layout::{Layout, sizes_in};
use crate::input::delimiter::Delimiter;
use crate::input::number::is_number;
use crate::input::text::cells::Quoting;
use crate::input::text::records::Document;

pub fn layout(mut document: Document<'_>) -> Result<Option<Layout<'_>>> {
    (document.delimiter, document.quoting) = (Delimiter::BLANKS, Quoting::None);
    let sizes = document.take_row().and_then(sizes_in);
    // With one dimension, the sizes could as well be a row of the table.
    let (Some(&[words, dimensions @ (2..)]), Some(first)) =
        (sizes.as_deref(), document.rows().next())
    else {
        return Ok(None);
    };
    let cells = document.split(first)?;
    // Where the words are numbers, as a graph's nodes are, the count of rows must agree too.
    let is_vectors = cells.len() - 1 == dimensions
        && cells[1..].iter().any(|cell| is_number(cell.text))
        && (!is_number(cells[0].text) || document.rows().count() == words);
    Ok(is_vectors.then(|| Layout {
        promised_rows: Some(words),
        ..Layout::new("word vectors", document, cells.len())
    }))
}
