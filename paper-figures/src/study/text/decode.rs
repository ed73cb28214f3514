//! Encodings and line endings.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::study::diagnostic::Fault;
use crate::study::limits;

const SAVE_AS_UTF_8: &str = "save it as plain text in UTF-8";

pub struct Decoded {
    /// The file's text, with `\n` for every line ending.
    pub text: String,
    /// Whether anything but a comment was taken to be Windows-1252, which no file declares.
    pub guessed: bool,
}

pub fn decode(bytes: &[u8]) -> Result<Decoded, Fault> {
    if bytes.len() > limits::FILE_BYTES {
        let problem = format!("the file is larger than the limit of {} bytes", limits::FILE_BYTES);
        return Err(Fault::of_file(
            problem,
            "name repeated expressions under [let], or split the study",
        ));
    }
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let bytes = &bytes[mark_length..];
    let Decoded { text, guessed } = if encoding == UTF_8 {
        decode_mixed(bytes)
    } else {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        let text =
            text.ok_or_else(|| Fault::of_file("the file is damaged UTF-16", SAVE_AS_UTF_8))?;
        Decoded { text: text.into_owned(), guessed: false }
    };
    if text.contains('\0') {
        return Err(Fault::of_file(
            "the file is binary, or in an encoding such as UTF-32",
            SAVE_AS_UTF_8,
        ));
    }
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
    Ok(Decoded { text, guessed })
}

/// A study starts with an ASCII character, so in UTF-16 one of its first two bytes is zero.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}

/// Takes as Windows-1252 only the bytes that are not UTF-8, so that one legacy comment does not
/// garble the Greek elsewhere.
fn decode_mixed(bytes: &[u8]) -> Decoded {
    let mut decoded = Decoded { text: String::new(), guessed: false };
    let mut in_comment = false;
    for chunk in bytes.utf8_chunks() {
        if let Some(last) = chunk.valid().rfind(['#', '\r', '\n']) {
            in_comment = chunk.valid()[last..].starts_with('#');
        }
        decoded.guessed |= !in_comment && !chunk.invalid().is_empty();
        decoded.text += chunk.valid();
        decoded.text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    decoded
}
