//! The flags that override the reader's guesses.

use anyhow::ensure;
use encoding_rs::Encoding;

use super::delimiter::Delimiter;
use super::number::Decimal;

/// How to read a data file. Whatever is left unset is guessed from the content.
// The last of two rival flags wins, so that a hint can be added to the command that earned it.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Reading the data")]
pub struct ReadOptions {
    /// What separates cells: comma, semicolon, tab, space or one punctuation character
    #[arg(long, value_name = "CHAR")]
    pub delimiter: Option<Delimiter>,

    /// The decimal mark; the other one may then separate thousands
    #[arg(long, value_name = "MARK", overrides_with = "decimal")]
    pub decimal: Option<Decimal>,

    /// The text's encoding, such as utf-8, utf-16le, windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = parse_encoding, overrides_with = "encoding")]
    pub encoding: Option<&'static Encoding>,

    /// The first row holds column names
    #[arg(long, overrides_with = "no_header")]
    pub header: bool,

    /// The first row holds data
    #[arg(long)]
    pub no_header: bool,

    /// The first column holds row names
    #[arg(long, overrides_with = "no_row_names")]
    pub row_names: bool,

    /// The first column holds data
    #[arg(long)]
    pub no_row_names: bool,

    /// Lines that start with # are rows like any other
    #[arg(long)]
    pub no_comments: bool,

    /// Ignore the first N lines, and take no further line for a title
    #[arg(long, value_name = "N", overrides_with = "skip_rows")]
    pub skip_rows: Option<usize>,

    /// Ignore the last N lines that are not blank; 0 keeps a last row that is unlike the others
    #[arg(long, value_name = "N", overrides_with = "skip_footer")]
    pub skip_footer: Option<usize>,

    /// Use only these columns of the file: names, 10x identifiers, numbers from 1 or ranges, as in age,4,7-9,12-
    #[arg(long, value_name = "LIST")]
    pub columns: Vec<String>,

    /// Leave out these columns of the file, listed as for --columns
    #[arg(long, value_name = "LIST")]
    pub exclude: Vec<String>,

    /// The file has a sample a column; the other flags describe the file as it is saved
    #[arg(long, overrides_with = "no_transpose")]
    pub transpose: bool,

    /// The file has a sample a row, though it is in a format that has them in columns, such as GCT or 10x
    #[arg(long)]
    pub no_transpose: bool,

    /// Predict each missing cell from the rest of its row; a saved model remembers this
    #[arg(long)]
    pub fill_missing: bool,
    /// The names of columns that hold classes or batches, and so are no features.
    #[arg(skip)]
    pub label_columns: Vec<String>,

    /// Whether a 10x folder keeps its antibodies and guides, for a model to choose among.
    #[arg(skip)]
    pub keeps_all_types: bool,
}

impl ReadOptions {
    /// Fails if a flag tells where the table lies in a `format` that leaves no doubt of it.
    pub(super) fn refuse_layout_flags(&self, format: &str) -> anyhow::Result<()> {
        let skips = [self.skip_rows, self.skip_footer].map(|lines| lines.unwrap_or(0));
        ensure!(
            !self.header && !self.row_names && skips == [0, 0],
            "--header, --row-names, --skip-rows and --skip-footer are for text tables, and this is {format}"
        );
        Ok(())
    }

    /// Whether there is a header, if the user said.
    pub(super) fn has_header(&self) -> Option<bool> {
        (self.header || self.no_header).then_some(self.header)
    }

    /// Whether there are row names, if the user said.
    pub(super) fn has_row_names(&self) -> Option<bool> {
        (self.row_names || self.no_row_names).then_some(self.row_names)
    }
}

fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("expected a name such as utf-8, utf-16le, latin1, windows-1251 or shift_jis")
}
