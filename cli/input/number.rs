//! The spellings of a number, and of its absence.

/// The longest number that is respelled before parsing. Plain ones may have any length.
const RESPELLED_BYTES: usize = 128;

const INFINITIES: [&str; 5] = ["inf", "+inf", "-inf", "infinity", "-infinity"];

/// What a cell holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Empty,
    /// `NA`, `inf` and the like.
    NotFinite,
    Number,
    Word,
}

impl Content {
    pub fn of(text: &str) -> Self {
        match text {
            "" => Self::Empty,
            _ if is_number(text) => Self::Number,
            _ if is_missing(text) || is_among(text, &INFINITIES) => Self::NotFinite,
            _ => Self::Word,
        }
    }
}

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Decimal {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

/// How a file spells its numbers.
#[derive(Clone, Copy, Debug)]
pub struct NumberStyle {
    pub decimal: Decimal,
    /// Whether the other mark is known to separate thousands, which settles `1,234`.
    pub groups_thousands: bool,
}

impl NumberStyle {
    /// As programs write numbers.
    pub const PLAIN: Self = Self {
        decimal: Decimal::Point,
        groups_thousands: false,
    };

    /// With the mark that the user gave, which settles the role of the other.
    pub fn stated(decimal: Decimal) -> Self {
        Self {
            decimal,
            groups_thousands: true,
        }
    }

    /// The value of `text`, if it is finite and beyond doubt.
    pub fn parse(self, text: &str) -> Option<f64> {
        let reading = read(text, self.decimal)?;
        let is_doubtful = reading.grouped && !self.groups_thousands && is_ambiguous(text);
        (reading.value.is_finite() && !is_doubtful).then_some(reading.value)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// Infinite if the number is too large.
    pub value: f64,
    /// Whether thousands were separated by a point or a comma.
    pub grouped: bool,
}

/// Reads digits with a sign, separated thousands, a fraction and an exponent, each optional.
pub fn read(text: &str, decimal: Decimal) -> Option<Reading> {
    let unsigned = text.strip_prefix(['+', '-', '−', '–']).unwrap_or(text);
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return None;
    }
    let (mark, other_mark) = match decimal {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
    };
    if decimal == Decimal::Point
        && let Ok(value) = fast_float2::parse(text)
    {
        return Some(Reading {
            value,
            grouped: false,
        });
    }
    if text.len() > RESPELLED_BYTES {
        return None;
    }
    let is_separator = |c: char| {
        c == other_mark || matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')
    };
    let whole_length = unsigned.find(|c: char| !c.is_ascii_digit() && !is_separator(c));
    let (whole, tail) = unsigned.split_at(whole_length.unwrap_or(unsigned.len()));
    let separator = whole.chars().find(|c| !c.is_ascii_digit());
    if separator.is_some_and(|separator| !is_grouped(whole, separator)) || tail == "," {
        return None;
    }

    let mut plain = [0; RESPELLED_BYTES];
    let mut length = 0;
    let sign = &text[..text.len() - unsigned.len()];
    let digits = whole.chars().filter(char::is_ascii_digit);
    for character in sign.chars().chain(digits).chain(tail.chars()) {
        plain[length] = match character {
            '0'..='9' | '+' => character as u8,
            '-' | '−' | '–' => b'-',
            'e' | 'E' | 'd' | 'D' => b'e',
            _ if character == mark => b'.',
            _ => return None,
        };
        length += 1;
    }
    let value = fast_float2::parse(&plain[..length]).ok()?;
    Some(Reading {
        value,
        grouped: separator == Some(other_mark),
    })
}

/// Whether `separator` divides the digits of `whole` into thousands.
fn is_grouped(whole: &str, separator: char) -> bool {
    let mut groups = whole.split(separator);
    let is_first = |group: &str| group.len() <= 3 && is_digits(group) && !group.starts_with('0');
    groups.next().is_some_and(is_first) && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// The value of `text` under either decimal mark, the point first.
pub fn value_of(text: &str) -> Option<f64> {
    let reading = read(text, Decimal::Point).or_else(|| read(text, Decimal::Comma))?;
    Some(reading.value)
}

pub fn is_number(text: &str) -> bool {
    value_of(text).is_some()
}

/// Whether the value depends on the decimal mark, as that of `1,234` does.
pub fn is_ambiguous(text: &str) -> bool {
    text.contains(['.', ','])
        && read(text, Decimal::Point).is_some()
        && read(text, Decimal::Comma).is_some()
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub use rmtwhiten::labels::is_missing;

/// Whether `text` is one of `words`, in any letter case.
pub fn is_among(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| text.eq_ignore_ascii_case(word))
}
