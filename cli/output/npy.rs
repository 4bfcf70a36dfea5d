//! Writes `.npy` files of version 1, in C order.

use std::io::{self, Write};

use bytemuck::Pod;

/// The magic string and the version.
const PREFIX: &[u8] = b"\x93NUMPY\x01\x00";

/// NumPy starts the values at a multiple of this, so that they can be mapped.
const ALIGNMENT: usize = 64;

/// `kind` is NumPy's letter for the type of the values.
pub fn write<T: Pod>(
    sink: &mut impl Write,
    kind: char,
    shape: &[usize],
    mut values: impl Iterator<Item = T>,
) -> io::Result<()> {
    let is_little = cfg!(target_endian = "little");
    let order = if is_little { '<' } else { '>' };
    let descr = format!("{order}{kind}{}", size_of::<T>());
    let sizes: String = shape.iter().map(|size| format!("{size},")).collect();
    let dictionary =
        format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({sizes}), }}");
    let header_start = PREFIX.len() + size_of::<u16>();
    let length = (header_start + dictionary.len() + 1).next_multiple_of(ALIGNMENT) - header_start;
    let length_field = u16::try_from(length).map_err(io::Error::other)?;
    sink.write_all(PREFIX)?;
    sink.write_all(&length_field.to_le_bytes())?;
    writeln!(sink, "{dictionary:width$}", width = length - 1)?;
    values.try_for_each(|value| sink.write_all(bytemuck::bytes_of(&value)))
}
