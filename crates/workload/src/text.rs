//! From a file's bytes to text.

use std::fs;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// Reads a settings file in whatever encoding an editor gave it. A guess at the encoding is logged
/// as a warning, through `tracing`.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let mut warnings = Vec::new();
    let text = read(path, &mut warnings)?;
    for warning in warnings {
        tracing::warn!("{}: {warning}", path.display());
    }
    Ok(text)
}

/// Reads and decodes a text file, and ends every line with `\n`.
pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<String, Error> {
    let bytes = &fs::read(path).map_err(|cause| Error::io(path, cause))?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Error::file(path, "this is a workbook or an archive; save the sheet as CSV"));
    }
    let encoding = detect(bytes);
    let (text, has_errors) = encoding.decode_with_bom_removal(bytes);
    if text.contains('\0') {
        let cause = "it has NUL characters, so it is not text in UTF-8, UTF-16 or a code page";
        return Err(Error::file(path, cause));
    }
    // Digits and separators are the same in every code page, so only names are at stake.
    if encoding == WINDOWS_1252 {
        warnings.push("not UTF-8, so the encoding is guessed to be Windows-1252; names may be misspelt, so save it as UTF-8".to_owned());
    } else if has_errors {
        warnings.push(format!("not all valid {}; names may be misspelt", encoding.name()));
    } else if encoding != UTF_8 && Encoding::for_bom(bytes).is_none() {
        let name = encoding.name();
        warnings
            .push(format!("there is no byte-order mark, so the encoding is guessed to be {name}"));
    }
    // DOS programs end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

fn detect(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16 every other byte of ASCII text is zero.
    let is_mostly_zero = |first: usize| {
        bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > bytes.len() / 4
    };
    match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if is_mostly_zero(1) => UTF_16LE,
        None if is_mostly_zero(0) => UTF_16BE,
        None if is_mostly_utf8(bytes) => UTF_8,
        None => WINDOWS_1252,
    }
}

/// One stray byte should not spoil every other accent in a file.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let invalid: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    4 * invalid <= bytes.iter().filter(|byte| !byte.is_ascii()).count()
}
