//! Weka's ARFF.

use anyhow::{Context, Result, bail, ensure};

use super::layout::Layout;
use crate::input::delimiter::Delimiter;
use crate::input::number::{is_among, value_of};
use crate::input::text::cells::Quoting;
use crate::input::text::escapes::{self, split_before};
use crate::input::text::records::{Document, Record};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Numeric,
    /// Nominal, with numbers for its values. A sparse row leaves out the first of them.
    Coded(f64),
    String,
    Other,
}

pub fn layout(mut document: Document<'_>) -> Result<Option<Layout<'_>>> {
    (document.delimiter, document.quoting) = (Delimiter::BLANKS, Quoting::Arff);
    document.comment = Some('%');
    let first = document.take_row();
    if !first.is_some_and(|row| is_among(first_word(row.text).0, &["@relation"])) {
        return Ok(None);
    }
    let mut names = Vec::new();
    let mut kinds = Vec::new();
    loop {
        let row = document.take_row();
        let row = row.context("this ARFF file has no @data line")?;
        let (keyword, rest) = first_word(row.text);
        if is_among(keyword, &["@data"]) {
            // A row on this very line is data too.
            document.start = row.offset + row.text.len() - rest.len();
            break;
        } else if is_among(keyword, &["@attribute"]) {
            let (name, kind) =
                attribute(rest).with_context(|| format!("line {}", document.line_of(row)))?;
            names.push(name);
            kinds.push(kind);
        }
    }
    ensure!(!names.is_empty(), "this ARFF file has no @attribute line");
    let is_sparse = |row: &Record<'_>| row.text.trim_start().starts_with('{');
    let first_dense = document.rows().find(|row| !is_sparse(row));
    if first_dense.is_none_or(|row| split_before(row.text, b",%").1.starts_with(',')) {
        document.delimiter = Delimiter::COMMA;
    }
    let mut layout = Layout::new("ARFF", document, names.len());
    let omitted = |kind: &Kind| match kind {
        Kind::Coded(first) => *first,
        _ => 0.0,
    };
    for row in document.rows().filter(|row| row.text.contains('{')) {
        if is_sparse(&row) && layout.omitted.is_none() {
            layout.omitted = Some(kinds.iter().map(omitted).collect());
        }
        let inner = row.text.trim_start().trim_start_matches('{');
        if layout.notes.is_empty() && split_before(inner, b"{%").1.starts_with('{') {
            let line = document.line_of(row);
            let note = format!("left out the rows' weights, first on line {line}");
            layout.notes.push(note);
        }
    }

    // Beside numeric attributes, {0,1} is a class. Without any, it is the data, as genotypes are.
    let has_numeric = kinds.contains(&Kind::Numeric);
    if !has_numeric {
        let note = "no attribute is numeric, so took the nominal ones that hold numbers for data, a class among them too";
        layout.notes.push(note.to_owned());
    }
    let is_data = |kind| kind == Kind::Numeric || (!has_numeric && matches!(kind, Kind::Coded(_)));
    layout.annotations = (0..kinds.len()).filter(|&j| !is_data(kinds[j])).collect();
    layout.has_row_names = kinds[0] == Kind::String;
    layout.names = Some(names);
    Ok(Some(layout))
}

/// The name and the kind in what follows `@attribute`.
fn attribute(declaration: &str) -> Result<(String, Kind)> {
    let (name, kind) = if declaration.starts_with(['\'', '"']) {
        let end = escapes::closing(declaration.as_bytes());
        let end = end.context("the attribute's name has no closing quote")?;
        let name = escapes::resolve(&declaration[1..end]);
        (name, &declaration[end + 1..])
    } else {
        let (name, kind) = first_word(declaration);
        (name.to_owned(), kind)
    };
    let kind = kind.trim().to_ascii_lowercase();
    let is = |name| kind.starts_with(name);
    let list = kind.trim_start_matches('{').split('}').next();
    let values = list.unwrap_or_default().split(',');
    let codes = values.map(|value| value_of(value.trim_matches([' ', '\t', '\'', '"'])));
    let kind = match codes.collect::<Option<Vec<_>>>() {
        Some(codes) if is("{") => Kind::Coded(codes[0]),
        _ if is("numeric") || is("real") || is("integer") => Kind::Numeric,
        _ if is("string") => Kind::String,
        _ if is("{") || is("date") => Kind::Other,
        _ if is("relational") => bail!("relational attributes are not supported"),
        _ => {
            bail!("the attribute's type is none of numeric, real, integer, string, date and {{…}}")
        }
    };
    Ok((name, kind))
}

/// Splits `text` after its first word, which a list of values may follow without a blank.
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let end = text.find(|c: char| c.is_whitespace() || c == '{');
    let (word, rest) = text.split_at(end.unwrap_or(text.len()));
    (word, rest.trim_start())
}
