//! A run of numbers of any one type, kept in that type.

use std::ops::Range;

use half::f16;
use half::slice::HalfBitsSliceExt;

use super::memory::{self, Shortage};
use super::source::Bytes;

/// The types that the library reads in place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    F16,
    F32,
    F64,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
}

impl Type {
    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::F16 | Self::I16 | Self::U16 => 2,
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::F64 | Self::I64 | Self::U64 => 8,
        }
    }
}

/// Evaluates `$body` with `$slice` the numbers of `$array`, in their own type.
macro_rules! with_slice {
    ($array:expr, |$slice:ident| $body:expr) => {
        with_slice!($array, $slice, $body;
            F32 f32, F64 f64, I8 i8, I16 i16, I32 i32, I64 i64, U8 u8, U16 u16, U32 u32, U64 u64)
    };
    ($array:expr, $slice:ident, $body:expr; $($variant:ident $rust:ty),*) => {
        match $array.of {
            $crate::input::array::Type::F16 => {
                let $slice = $array.as_halves();
                $body
            }
            $($crate::input::array::Type::$variant => {
                let $slice = $array.as_slice::<$rust>();
                $body
            })*
        }
    };
}
pub(super) use with_slice;

#[derive(Debug)]
enum Buffer {
    File(Bytes),
    /// Doubles, because they are aligned for every type.
    Owned(Vec<f64>),
}

#[derive(Debug)]
pub struct Array {
    pub of: Type,
    buffer: Buffer,
    /// The bytes of the buffer that hold the numbers, aligned to their size.
    range: Range<usize>,
}

impl From<Vec<f64>> for Array {
    fn from(values: Vec<f64>) -> Self {
        Self {
            of: Type::F64,
            range: 0..size_of_val(&values[..]),
            buffer: Buffer::Owned(values),
        }
    }
}

impl Array {
    /// The numbers in `range` of a file, copied only if they are misaligned or `swapped`, that is,
    /// not in this machine's byte order.
    pub fn in_file(
        file: Bytes,
        range: Range<usize>,
        of: Type,
        swapped: bool,
    ) -> Result<Self, Shortage> {
        let raw = &file[range.clone()];
        let size = of.size();
        if size == 1 || (!swapped && raw.as_ptr().addr().is_multiple_of(size)) {
            let buffer = Buffer::File(file);
            return Ok(Self { of, buffer, range });
        }
        Self::filled(of, raw.len() / size, |bytes| {
            bytes.copy_from_slice(raw);
            if swapped {
                bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
            }
        })
    }

    fn filled(of: Type, len: usize, fill: impl FnOnce(&mut [u8])) -> Result<Self, Shortage> {
        let range = 0..len.saturating_mul(of.size());
        let mut words: Vec<f64> = memory::zeros(range.end.div_ceil(size_of::<f64>()))?;
        fill(&mut bytemuck::cast_slice_mut(&mut words)[range.clone()]);
        let buffer = Buffer::Owned(words);
        Ok(Self { of, buffer, range })
    }

    /// The numbers, given their own type.
    pub fn as_slice<T: bytemuck::Pod>(&self) -> &[T] {
        let bytes: &[u8] = match &self.buffer {
            Buffer::File(file) => file,
            Buffer::Owned(words) => bytemuck::cast_slice(words),
        };
        bytemuck::cast_slice(&bytes[self.range.clone()])
    }

    pub fn as_halves(&self) -> &[f16] {
        self.as_slice::<u16>().reinterpret_cast()
    }

    pub fn len(&self) -> usize {
        self.range.len() / self.of.size()
    }

    pub fn get(&self, index: usize) -> f64 {
        match self.of {
            Type::F16 => self.as_halves()[index].into(),
            Type::F32 => self.as_slice::<f32>()[index].into(),
            Type::F64 => self.as_slice::<f64>()[index],
            Type::I8 => self.as_slice::<i8>()[index].into(),
            Type::I16 => self.as_slice::<i16>()[index].into(),
            Type::I32 => self.as_slice::<i32>()[index].into(),
            Type::I64 => self.as_slice::<i64>()[index] as f64,
            Type::U8 => self.as_slice::<u8>()[index].into(),
            Type::U16 => self.as_slice::<u16>()[index].into(),
            Type::U32 => self.as_slice::<u32>()[index].into(),
            Type::U64 => self.as_slice::<u64>()[index] as f64,
        }
    }

    /// A new array of `len` numbers, which `moves` copies from an index here to an index there.
    pub fn rearranged(
        &self,
        len: usize,
        moves: impl Iterator<Item = (usize, usize)>,
    ) -> Result<Self, Shortage> {
        let source = self.as_slice::<u8>();
        let size = self.of.size();
        Self::filled(self.of, len, |target| {
            moves.for_each(|(from, to)| {
                target[to * size..][..size].copy_from_slice(&source[from * size..][..size]);
            });
        })
    }
}
