//! The types of `.npy` values, as NumPy describes them.

use anyhow::{Result, bail};

use crate::input::array::Type;
use crate::input::wording::excerpt;

/// The type that a description such as `<f8` names, and whether its byte order differs from this
/// machine's.
pub fn parse(descr: &str) -> Result<(Type, bool)> {
    let is_little = cfg!(target_endian = "little");
    let foreign_order = if is_little { '>' } else { '<' };
    let code = descr.strip_prefix(['<', '>', '=', '|']).unwrap_or(descr);
    let of = match code {
        "f2" => Type::F16,
        "f4" => Type::F32,
        "f8" => Type::F64,
        "i1" => Type::I8,
        "i2" => Type::I16,
        "i4" => Type::I32,
        "i8" => Type::I64,
        "u1" | "b1" => Type::U8,
        "u2" => Type::U16,
        "u4" => Type::U32,
        "u8" => Type::U64,
        _ => bail!(
            "the array holds {} ({}); save it as floats, integers or booleans",
            unsupported(code),
            excerpt(descr)
        ),
    };
    Ok((of, descr.starts_with(foreign_order)))
}

fn unsupported(code: &str) -> &'static str {
    match code.as_bytes() {
        b"f12" | b"f16" => "long doubles",
        [b'c', ..] => "complex numbers",
        [b'U' | b'S' | b'a', ..] => "strings",
        [b'O', ..] => "Python objects",
        [b'M', ..] => "dates",
        [b'm', ..] => "time spans",
        _ => "values of an unknown type",
    }
}
