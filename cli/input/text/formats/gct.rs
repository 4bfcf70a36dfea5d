//! GCT 1.2 and 1.3, the expression matrices of GenePattern, GSEA and GTEx.

use anyhow::Result;

use super::layout::{Layout, broken_promise, sizes_in};
use crate::input::delimiter::Delimiter;
use crate::input::number::is_number;
use crate::input::text::records::{Document, Record};

pub fn layout(mut document: Document<'_>) -> Result<Option<Layout<'_>>> {
    document.delimiter = Delimiter::TAB;
    let Some((header, [genes, samples, annotations])) = take_head(&mut document) else {
        return Ok(None);
    };
    let mut layout = Layout::of_expression("GCT", document, header)?;
    layout.annotations = (1..layout.width).take(annotations).collect();
    layout.promised_rows = Some(genes);
    let found = layout.width - 1 - layout.annotations.len();
    let note = broken_promise(samples, found, "sample");
    layout.notes.extend(note);
    Ok(Some(layout))
}

/// Moves to the first gene. Gives the header, and the numbers of genes, of samples and of the
/// columns that describe the genes.
fn take_head<'a>(document: &mut Document<'a>) -> Option<(Record<'a>, [usize; 3])> {
    let version = document.take_row()?.text.trim();
    let sizes = version.starts_with("#1.").then(|| document.take_row())??;
    let (sizes, annotation_rows) = match (version, &sizes_in(sizes)?[..]) {
        ("#1.2", &[genes, samples]) => ([genes, samples, 1], 0),
        ("#1.3", &[genes, samples, columns, rows]) => ([genes, samples, columns], rows),
        _ => return None,
    };
    let header = document.take_row()?;
    let mut names = document.cells(header.text);
    if is_number(names.next()?.text) || names.next().is_none() {
        return None;
    }
    for _ in 0..annotation_rows {
        document.take_row()?;
    }
    Some((header, sizes))
}
