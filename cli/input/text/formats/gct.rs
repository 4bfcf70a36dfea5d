//! GCT 1.2 and 1.3, the expression matrices of GenePattern, GSEA and GTEx.

use anyhow::Result;

use super::layout::Layout;
use crate::input::delimiter::Delimiter;
use crate::input::number::is_number;
use crate::input::text::records::{Document, Record};

pub fn layout(mut document: Document<'_>) -> Result<Option<Layout<'_>>> {
    document.delimiter = Delimiter::TAB;
    let Some((header, genes, annotation_columns)) = take_head(&mut document) else {
        return Ok(None);
    };
    let mut layout = Layout::of_expression("GCT", document, header)?;
    layout.annotations = (1..layout.width).take(annotation_columns).collect();
    layout.promised_rows = Some(genes);
    Ok(Some(layout))
}

/// Moves to the first gene. Gives the header, and the numbers of genes and of the columns that
/// describe them.
fn take_head<'a>(document: &mut Document<'a>) -> Option<(Record<'a>, usize, usize)> {
    let version = document.take_row()?.text.trim();
    let sizes = version.starts_with("#1.").then(|| document.take_row())??;
    let sizes = sizes
        .text
        .split_whitespace()
        .take(5)
        .map(|size| size.parse().ok());
    let (genes, annotation_columns, annotation_rows) =
        match (version, &sizes.collect::<Option<Vec<usize>>>()?[..]) {
            ("#1.2", &[genes, _]) => (genes, 1, 0),
            ("#1.3", &[genes, _, columns, rows]) => (genes, columns, rows),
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
    Some((header, genes, annotation_columns))
}
