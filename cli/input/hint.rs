//! The flags that a refusal may offer.

use super::number::Decimal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    FillMissing,
    Header,
    RowNames,
    /// The column, counted from 0.
    Exclude(usize),
    SkipRows(usize),
    SkipFooter(usize),
    Decimal(Decimal),
}

impl Flag {
    /// When the flag is right, and how it is typed.
    fn wording(self) -> (String, String) {
        let fixed = |condition: &str, typed: &str| (condition.to_owned(), typed.to_owned());
        match self {
            Self::FillMissing => fixed("values are missing", "--fill-missing"),
            Self::Header => fixed("the first row names the columns", "--header"),
            Self::RowNames => fixed("the first column names the rows", "--row-names"),
            Self::Decimal(Decimal::Point) => fixed("points mark fractions", "--decimal point"),
            Self::Decimal(Decimal::Comma) => fixed("commas mark fractions", "--decimal comma"),
            Self::Exclude(column) => (
                "the column is no measurement".to_owned(),
                format!("--exclude {}", column + 1),
            ),
            Self::SkipRows(lines) => (
                format!("the table starts on line {}", lines + 1),
                format!("--skip-rows {lines}"),
            ),
            Self::SkipFooter(lines) => (
                "the file ends in a footer".to_owned(),
                format!("--skip-footer {lines}"),
            ),
        }
    }
}

/// The end of a message that offers `flags` together.
pub fn advice(flags: &[Flag]) -> String {
    let (conditions, typed): (Vec<_>, Vec<_>) = flags.iter().map(|flag| flag.wording()).unzip();
    let conditions = conditions.join(" and ");
    format!("; if {conditions}, give {}", typed.join(" "))
}
