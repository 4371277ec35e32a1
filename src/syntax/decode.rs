//! Decodes a file as editors save it, and brings its text to one form.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

/// Decodes UTF-8, UTF-16 or Windows-1252. An error says what other kind of file the bytes seem to
/// be.
pub fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    const BINARY: &str = "it is a binary file, not text; save the model as plain text";
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("it is in UTF-32; save it as UTF-8");
    }
    if bytes.starts_with(b"%PDF") || bytes.starts_with(b"{\\rtf") {
        return Err("it is a formatted document; save the model as plain text");
    }
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let text = match (marked.or_else(|| unmarked_utf16(bytes)), str::from_utf8(bytes)) {
        (Some(encoding), _) => encoding.decode(bytes).0,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => decode_legacy(bytes).into(),
    };
    let is_control = |c: &char| c.is_control() && !c.is_whitespace();
    let controls = text.chars().take(4096).filter(is_control).count();
    if text.contains('\0') || (controls > 8 && controls * 10 > text.len().min(4096)) {
        return Err(BINARY);
    }
    Ok(text.into_owned())
}

/// Reads bytes that are not valid UTF-8. If most of their non-ASCII characters are valid all the
/// same, text was pasted into a UTF-8 file, and only the stray bytes are read as Windows-1252.
fn decode_legacy(bytes: &[u8]) -> String {
    let chunks = || bytes.utf8_chunks();
    let valid = chunks().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii()).count();
    let windows = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    if valid < chunks().map(|chunk| chunk.invalid().len()).sum() {
        return windows(bytes).into_owned();
    }
    chunks().flat_map(|chunk| [chunk.valid().into(), windows(chunk.invalid())]).collect()
}

/// Detects UTF-16 that has no byte-order mark. Models are mostly ASCII, which in UTF-16 leaves
/// every other byte zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros = |offset| sample.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0) * 4 > sample.len(), zeros(1) * 4 > sample.len()) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// Returns the text with `\n` as its only line end, with composed accents, and without invisible
/// characters.
pub fn normalise(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n");
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a');
    if text.is_ascii() {
        return text.to_owned();
    }
    let invisible = |c| matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    text.chars().filter(|&c| !invisible(c)).nfc().collect()
}
