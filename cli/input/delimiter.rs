//! What separates cells.

use std::str::FromStr;

/// An ASCII character between cells. A space stands for any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(u8);

impl Delimiter {
    pub const BLANKS: Self = Self(b' ');
    pub const COMMA: Self = Self(b',');
    pub const SEMICOLON: Self = Self(b';');
    pub const TAB: Self = Self(b'\t');
    pub const BAR: Self = Self(b'|');
    /// Those that a file may have without saying so, besides blanks.
    pub const COMMON: [Self; 4] = [Self::TAB, Self::SEMICOLON, Self::COMMA, Self::BAR];

    #[inline]
    pub fn matches(self, byte: u8) -> bool {
        byte == self.0 || (self == Self::BLANKS && byte == b'\t')
    }

    /// Whether `byte` is ignored around a cell.
    #[inline]
    pub fn pads(self, byte: u8) -> bool {
        byte == b' ' || (byte == b'\t' && self != Self::TAB)
    }

    /// The number of bytes before the first delimiter, or of all if there is none.
    pub fn distance_in(self, bytes: &[u8]) -> usize {
        let first = bytes.iter().position(|&byte| self.matches(byte));
        first.unwrap_or(bytes.len())
    }

    /// Whether a cell starts right after `before`, the start of a record.
    pub fn precedes_cell(self, before: &[u8]) -> bool {
        let nearest = before
            .iter()
            .rfind(|&&byte| self.matches(byte) || !self.pads(byte));
        nearest.is_none_or(|&byte| self.matches(byte))
    }

    /// Whether a cell ends right before `after`.
    pub fn follows_cell(self, after: &[u8]) -> bool {
        let nearest = after
            .iter()
            .find(|&&byte| self.matches(byte) || !self.pads(byte));
        nearest.is_none_or(|&byte| self.matches(byte) || byte == b'\n' || byte == b'\r')
    }
}

impl FromStr for Delimiter {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name.as_bytes() {
            b"comma" => Ok(Self::COMMA),
            b"semicolon" => Ok(Self::SEMICOLON),
            b"tab" | b"\t" | b"\\t" => Ok(Self::TAB),
            b"space" | b" " => Ok(Self::BLANKS),
            &[byte] if byte.is_ascii_punctuation() && !b"\"#+-.\\".contains(&byte) => {
                Ok(Self(byte))
            }
            _ => Err(
                "expected comma, semicolon, tab, space, or a punctuation character other than \" # + - . \\",
            ),
        }
    }
}
