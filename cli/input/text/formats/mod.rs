//! Text formats that declare their layout, so that nothing is guessed.

mod arff;
mod gct;
mod geo;
mod layout;
mod sparse_rows;
mod word_vectors;

use anyhow::Result;

use super::records::Document;
use crate::input::options::ReadOptions;
use layout::Layout;

/// The layout of `text`, if it is in one of the formats. A user who says where the table starts
/// gets it read as plain text.
pub fn recognize<'a>(text: &'a str, options: &ReadOptions) -> Result<Option<Layout<'a>>> {
    if options.skip_rows.is_some() || options.has_header().is_some() {
        return Ok(None);
    }
    let mut document = Document::new(text, options);
    // A gene or a word may start with #.
    document.comment = None;
    [gct::layout, geo::layout, arff::layout, word_vectors::layout]
        .into_iter()
        .find_map(|layout| layout(document).transpose())
        .transpose()
}
