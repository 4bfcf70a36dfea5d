//! Gets the bytes of a file, a pipe or a gzip stream.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, bail, ensure};
use flate2::bufread::GzDecoder;
use memmap2::{Mmap, MmapOptions};

use super::{limits, memory};

/// Receives the bytes done and, if known, their total. The count starts again with each stage:
/// receiving from a pipe, decompressing, parsing.
pub type Progress<'a> = &'a (dyn Fn(u64, Option<u64>) + Sync);

pub const NPY_MAGIC: &[u8] = b"\x93NUMPY";
pub const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const BLOCK_BYTES: usize = 1 << 20;
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// Formats that people may try, by their first bytes.
const FOREIGN_FORMATS: [(&[u8], &str); 11] = [
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"\x89HDF", "an HDF5 file"),
    (b"PAR1\x15", "a Parquet file"),
    (b"ARROW1\0", "an Arrow file"),
    (b"MATLAB 5.0 MAT", "a MATLAB file"),
    (b"MATLAB 7.3 MAT", "a MATLAB file"),
    (b"X\n\0\0\0", "an R data file"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (GZIP_MAGIC, "compressed twice"),
];

/// The content of a file. It stays at one address when the value is moved.
#[derive(Debug)]
pub enum Bytes {
    Mapped(Mmap),
    Owned(Vec<u8>),
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Owned(bytes)
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map,
            Self::Owned(bytes) => bytes,
        }
    }
}

/// Takes the size of each block that a thread has parsed, and reports their sum from `start` on.
pub fn block_counter(progress: Progress<'_>, start: usize, total: usize) -> impl Fn(usize) + Sync {
    let done = AtomicU64::new(start as u64);
    move |size| {
        let before = done.fetch_add(size as u64, Ordering::Relaxed);
        progress(before + size as u64, Some(total as u64));
    }
}

/// Maps a regular file, and reads anything else to its end.
pub fn load(path: &Path, progress: Progress<'_>) -> Result<Bytes> {
    if path == Path::new("-") {
        return read_to_end(io::stdin().lock(), |_, done| progress(done, None));
    }
    ensure!(!path.is_dir(), "it is a folder");
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_file() && metadata.len() > 0 {
        let mut mapping = MmapOptions::new();
        // One call is cheaper than a fault a page, but a large file would evict its own start.
        if memory::available_memory().is_some_and(|available| metadata.len() < available / 2) {
            mapping.populate();
        }
        // SAFETY: the mapping is read-only, and this program never writes to an input. That no
        // other program changes the file meanwhile is a documented condition of use.
        if let Ok(map) = unsafe { mapping.map(&file) } {
            return Ok(Bytes::Mapped(map));
        }
    }
    read_to_end(file, |_, done| progress(done, None))
}

/// Decompresses gzip, and refuses by name the formats that cannot be read.
pub fn unpack(mut bytes: Bytes, progress: Progress<'_>) -> Result<Bytes> {
    if bytes.starts_with(GZIP_MAGIC) {
        let total = bytes.len() as u64;
        let unpacked = read_to_end(Members(GzDecoder::new(&bytes)), |Members(decoder), _| {
            progress(total - decoder.get_ref().len() as u64, Some(total));
        });
        bytes = unpacked.context("decompressing gzip failed")?;
    }
    let is_tar = matches!(bytes.get(257..263), Some(b"ustar\0" | b"ustar "));
    ensure!(
        !is_tar,
        "it is a tar archive; unpack it with `tar -xf`, and give the file or folder that it holds"
    );
    for (magic, format) in FOREIGN_FORMATS {
        if bytes.starts_with(magic) {
            bail!("it is {format}; save or unpack the table as CSV or .npy");
        }
    }
    Ok(bytes)
}

/// The members of a gzip file in turn. Tapes and block copies leave zeros after one, which
/// `MultiGzDecoder` refuses.
struct Members<'a>(GzDecoder<&'a [u8]>);

impl Read for Members<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.0.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let rest = *self.0.get_ref();
            match rest.iter().position(|&byte| byte != 0) {
                Some(start) => self.0 = GzDecoder::new(&rest[start..]),
                None => return Ok(0),
            }
        }
    }
}

pub fn read_to_end<R: Read>(mut reader: R, report: impl Fn(&R, u64)) -> Result<Bytes> {
    let mut bytes = Vec::new();
    let mut since_line_end = 0;
    loop {
        let start = bytes.len();
        if bytes.capacity() - start < BLOCK_BYTES {
            memory::reserve(&mut bytes, BLOCK_BYTES.max(start / 2)).map_err(|shortage| {
                shortage.explain("piped or compressed data", "save it as a plain file")
            })?;
        }
        let mut block = reader.by_ref().take(BLOCK_BYTES as u64);
        let count = block.read_to_end(&mut bytes)?;
        if count == 0 {
            return Ok(Bytes::Owned(bytes));
        }
        ensure!(
            bytes.len() as u64 <= limits::STREAM_BYTES,
            "it is past the limit of {} GiB for piped or compressed data; save it as a plain file",
            limits::STREAM_BYTES >> 30
        );
        // An endless line is refused now, before it has filled the memory.
        since_line_end = match memchr::memrchr2(b'\n', b'\r', &bytes[start..]) {
            Some(position) => count - position - 1,
            None => since_line_end + count,
        };
        let is_binary = bytes.starts_with(NPY_MAGIC) || bytes.starts_with(ZIP_MAGIC);
        ensure!(
            since_line_end <= limits::LINE_BYTES || is_binary,
            "a line is longer than the limit of {} MiB",
            limits::LINE_BYTES >> 20
        );
        report(&reader, bytes.len() as u64);
    }
}
