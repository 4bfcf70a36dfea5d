//! Weka's ARFF, with dense rows.

use anyhow::{Context, Result, ensure};

use super::layout::Layout;
use crate::input::delimiter::Delimiter;
use crate::input::number::{is_among, is_number};
use crate::input::text::cells::Quoting;
use crate::input::text::records::Document;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Numeric,
    /// Nominal, with numbers for its values.
    Coded,
    String,
    Other,
}

pub fn layout(mut document: Document<'_>) -> Result<Option<Layout<'_>>> {
    (document.delimiter, document.quoting) = (Delimiter::BLANKS, Quoting::Either);
    document.comment = Some('%');
    let first = document.take_row();
    if !first.is_some_and(|row| is_among(first_word(row.text).0, &["@relation"])) {
        return Ok(None);
    }
    let (mut names, mut kinds) = (Vec::new(), Vec::new());
    loop {
        let row = document
            .take_row()
            .context("this ARFF file has no @data line")?;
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
    let first_row = document.rows().next().map_or("", |row| row.text);
    ensure!(
        !first_row.trim_start().starts_with('{'),
        "it is sparse ARFF; save it with dense rows, as Weka's filter SparseToNonSparse does"
    );
    if first_row.contains(',') {
        document.delimiter = Delimiter::COMMA;
    }

    let mut layout = Layout::new("ARFF", document, names.len());
    // Beside numeric attributes, {0,1} is a class. Without any, it is the data, as genotypes are.
    let mut measured = Kind::Numeric;
    if !kinds.contains(&measured) {
        measured = Kind::Coded;
        let note = "no attribute is numeric, so took the nominal ones that hold numbers for data, a class among them too";
        layout.notes.push(note.to_owned());
    }
    layout.annotations = (0..kinds.len())
        .filter(|&column| kinds[column] != measured)
        .collect();
    layout.has_row_names = kinds[0] == Kind::String;
    layout.names = Some(names);
    Ok(Some(layout))
}

/// The name and the kind in what follows `@attribute`.
fn attribute(declaration: &str) -> Result<(String, Kind)> {
    let (name, kind) = match declaration.chars().next() {
        Some(quote @ ('\'' | '"')) => unquote(&declaration[1..], quote)
            .context("the attribute's name has no closing quote")?,
        _ => {
            let (name, kind) = first_word(declaration);
            (name.to_owned(), kind)
        }
    };
    let kind = kind.trim().to_ascii_lowercase();
    ensure!(
        !kind.starts_with("relational"),
        "relational attributes are not supported"
    );
    let is_coded = |values: &str| {
        let mut values = values.split('}').next().unwrap_or_default().split(',');
        values.all(|value| is_number(value.trim_matches([' ', '\t', '\'', '"'])))
    };
    let kind = if ["numeric", "real", "integer"]
        .iter()
        .any(|name| kind.starts_with(name))
    {
        Kind::Numeric
    } else if kind.strip_prefix('{').is_some_and(is_coded) {
        Kind::Coded
    } else if kind.starts_with("string") {
        Kind::String
    } else {
        ensure!(
            kind.starts_with('{') || kind.starts_with("date"),
            "the attribute's type is none of numeric, real, integer, string, date and {{…}}"
        );
        Kind::Other
    };
    Ok((name, kind))
}

/// The text before the closing `quote` with its escapes resolved, and the text after it.
fn unquote(text: &str, quote: char) -> Option<(String, &str)> {
    let (mut name, mut rest) = (String::new(), text.chars());
    loop {
        match rest.next()? {
            '\\' => name.push(rest.next()?),
            character if character == quote => return Some((name, rest.as_str())),
            character => name.push(character),
        }
    }
}

/// Splits `text` after its first word, which a list of values may follow without a blank.
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let end = text.find(|c: char| c.is_whitespace() || c == '{');
    let (word, rest) = text.split_at(end.unwrap_or(text.len()));
    (word, rest.trim_start())
}
