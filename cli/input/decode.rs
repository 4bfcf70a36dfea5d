//! Turns the bytes of a text file into UTF-8.

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::memory;
use super::source::Bytes;

const SNIFFED_BYTES: usize = 4096;

/// Recodes `bytes`, unless they are UTF-8 already. A byte-order mark outranks `requested`.
pub fn to_utf8(
    bytes: Bytes,
    requested: Option<&'static Encoding>,
    notes: &mut Vec<String>,
) -> Result<Bytes> {
    ensure!(
        !bytes.starts_with(b"\xff\xfe\0\0") && !bytes.starts_with(b"\0\0\xfe\xff"),
        "UTF-32 is not supported; save the file as UTF-8"
    );
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let encoding = match marked.or(requested).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => encoding,
        None if Encoding::utf8_valid_up_to(&bytes) == bytes.len() => UTF_8,
        None if is_mostly_utf8(&bytes) => {
            notes.push("some bytes are not UTF-8 and were read as \u{fffd}; if names look wrong, give --encoding".to_owned());
            // A replaced byte takes three.
            memory::require(3 * bytes.len() as u64)?;
            let text = String::from_utf8_lossy(&bytes).into_owned();
            return Ok(text.into_bytes().into());
        }
        None => {
            // Digits are the same in every code page, so a wrong guess can only garble names.
            notes.push("the text is not UTF-8 and was read as windows-1252; if names look wrong, give --encoding".to_owned());
            WINDOWS_1252
        }
    };
    if encoding == UTF_8 {
        return Ok(bytes);
    }
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let capacity = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text: Vec<u8> = memory::zeros(capacity.unwrap_or(usize::MAX))?;
    let (outcome, read, written) =
        decoder.decode_to_utf8_without_replacement(&bytes, &mut text, true);
    ensure!(
        outcome == DecoderResult::InputEmpty,
        "the text is not valid {} near byte {read}; give the right --encoding",
        encoding.name()
    );
    text.truncate(written);
    Ok(text.into())
}

/// The text without its byte-order mark, and without the end-of-file mark of DOS.
pub fn as_text(bytes: &[u8]) -> Result<&str> {
    if let Some(offset) = bytes.iter().take(SNIFFED_BYTES).position(|&byte| byte == 0) {
        let byte = offset + 1;
        bail!("it is neither a .npy file nor text: byte {byte} is zero");
    }
    let text =
        str::from_utf8(bytes).context("the text is not valid UTF-8; give the right --encoding")?;
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\x1a'))
}

/// In UTF-16, every digit and delimiter has a zero byte, always on the same side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = bytes[..bytes.len().min(SNIFFED_BYTES)].as_chunks::<2>();
    let mostly_zero = |side: usize| {
        let is_ascii = |pair: &&[u8; 2]| pair[side] == 0 && pair[1 - side] != 0;
        2 * pairs.iter().filter(is_ascii).count() > pairs.len()
    };
    if mostly_zero(1) {
        Some(UTF_16LE)
    } else {
        mostly_zero(0).then_some(UTF_16BE)
    }
}

/// Whether accented letters in UTF-8 outnumber the stray bytes, which a code page rarely gives.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut letters, mut strays) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        strays += chunk.invalid().len();
    }
    letters > strays
}
