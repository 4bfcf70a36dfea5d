//! The types of `.npy` values, and their conversion to floats.

use std::ops::Range;

use anyhow::{Result, bail};
use bytemuck::Pod;
use half::f16;

use crate::input::memory;
use crate::input::source::Bytes;
use crate::input::table::{Buffer, Storage};
use crate::input::wording::excerpt;

/// A type as NumPy describes it, such as `<f8`.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    kind: char,
    pub size: usize,
    /// Whether the byte order differs from this machine's.
    swapped: bool,
}

impl Element {
    pub fn parse(descr: &str) -> Result<Self> {
        let foreign_order = if cfg!(target_endian = "little") {
            '>'
        } else {
            '<'
        };
        let mut code = descr
            .strip_prefix(['<', '>', '=', '|'])
            .unwrap_or(descr)
            .chars();
        let unsupported = match (code.next(), code.as_str().parse()) {
            (Some(kind @ 'b'), Ok(size @ 1))
            | (Some(kind @ ('i' | 'u')), Ok(size @ (1 | 2 | 4 | 8)))
            | (Some(kind @ 'f'), Ok(size @ (2 | 4 | 8))) => {
                return Ok(Self {
                    kind,
                    size,
                    swapped: descr.starts_with(foreign_order),
                });
            }
            (Some('f'), Ok(12 | 16)) => "long doubles",
            (Some('c'), _) => "complex numbers",
            (Some('U' | 'S' | 'a'), _) => "strings",
            (Some('O'), _) => "Python objects",
            (Some('M'), _) => "dates",
            (Some('m'), _) => "time spans",
            _ => "values of an unknown type",
        };
        bail!(
            "the array holds {unsupported} ({}); save it as floats, integers or booleans",
            excerpt(descr)
        )
    }

    /// The values at `data`, as `f32` if that is exact for the type and otherwise as `f64`.
    pub fn load(self, file: Bytes, data: Range<usize>) -> Result<Storage> {
        let raw = &file[data.clone()];
        Ok(match (self.kind, self.size) {
            ('f', 4) if self.is_usable_as::<f32>(raw) => Storage::F32(Buffer::InPlace(file, data)),
            ('f', 8) if self.is_usable_as::<f64>(raw) => Storage::F64(Buffer::InPlace(file, data)),
            ('f', 2) => Storage::F32(self.convert(raw, |bits| f16::from_bits(bits).to_f32())?),
            ('f', 4) => Storage::F32(self.convert(raw, f32::from_bits)?),
            ('f', _) => Storage::F64(self.convert(raw, f64::from_bits)?),
            ('b', _) => Storage::F32(self.convert(raw, |byte: u8| f32::from(byte != 0))?),
            ('i', 1) => Storage::F32(self.convert::<i8, _>(raw, f32::from)?),
            ('i', 2) => Storage::F32(self.convert::<i16, _>(raw, f32::from)?),
            ('i', 4) => Storage::F64(self.convert::<i32, _>(raw, f64::from)?),
            ('i', _) => Storage::F64(self.convert(raw, |value: i64| value as f64)?),
            (_, 1) => Storage::F32(self.convert::<u8, _>(raw, f32::from)?),
            (_, 2) => Storage::F32(self.convert::<u16, _>(raw, f32::from)?),
            (_, 4) => Storage::F64(self.convert::<u32, _>(raw, f64::from)?),
            _ => Storage::F64(self.convert(raw, |value: u64| value as f64)?),
        })
    }

    fn is_usable_as<T: Pod>(self, raw: &[u8]) -> bool {
        !self.swapped && bytemuck::try_cast_slice::<u8, T>(raw).is_ok()
    }

    fn convert<Stored: Pod, T>(self, raw: &[u8], widen: impl Fn(Stored) -> T) -> Result<Buffer<T>> {
        let items = raw.chunks_exact(size_of::<Stored>());
        let mut values = Vec::new();
        memory::reserve(&mut values, items.len()).map_err(|shortage| {
            let advice = "save them as float32 or float64 in this machine's byte order";
            shortage.explain("converting the values", advice)
        })?;
        values.extend(items.map(|item| {
            let mut stored: Stored = bytemuck::pod_read_unaligned(item);
            if self.swapped {
                bytemuck::bytes_of_mut(&mut stored).reverse();
            }
            widen(stored)
        }));
        Ok(Buffer::Owned(values))
    }
}
