//! Encodings and line endings.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::tidy::without_comments;
use crate::diagnostic::Fault;

const SAVE_AS_UTF_8: &str = "save it as plain text in UTF-8";

/// One way to read a file.
pub struct Decoded {
    /// The file's text, with `\n` for every line ending.
    pub text: String,
    /// The legacy encoding that was assumed, if more than comments depend on it.
    guess: Option<&'static Encoding>,
}

impl Decoded {
    /// What the user should know of the guess.
    pub fn caveat(&self) -> Option<String> {
        let name = self.guess?.name().replace("windows", "Windows");
        Some(format!(
            "the file is not UTF-8 and was read as {name}; if a title or a name looks wrong, save \
             it as UTF-8"
        ))
    }
}

/// The likeliest decoding of a file, and one to try if that gives nothing.
pub struct Decodings(Decoded, Option<Decoded>);

impl Decodings {
    /// The first that can be read, or else the error of the likeliest.
    pub fn read<T, E>(self, read: impl Fn(Decoded) -> Result<T, E>) -> Result<T, E> {
        read(self.0).or_else(|error| self.1.and_then(|other| read(other).ok()).ok_or(error))
    }
}

/// Reads one byte past the `limit`, which shows that it is passed even if the file never ends.
pub fn read_at_most(file: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(file)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn decode(bytes: &[u8]) -> Result<Decodings, Fault> {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let bytes = &bytes[mark_length..];
    let (likeliest, fallback) =
        match encoding.decode_without_bom_handling_and_without_replacement(bytes) {
            Some(text) => (Decoded { text: plain_lines(&text), guess: None }, None),
            None if encoding == UTF_8 => legacy(bytes, mark_length > 0),
            None => return Err(Fault::of_file("the file is damaged UTF-16", SAVE_AS_UTF_8)),
        };
    if likeliest.text.contains('\0') {
        let problem = "the file is binary, or in an encoding such as UTF-32";
        return Err(Fault::of_file(problem, SAVE_AS_UTF_8));
    }
    Ok(Decodings(likeliest, fallback))
}

/// A study starts with an ASCII character, so in UTF-16 one of its first two bytes is zero.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}

/// Bytes that are not all UTF-8 are either in one legacy encoding, or UTF-8 with legacy text pasted
/// in. Outside the comments, the commoner kind of character tells which.
fn legacy(bytes: &[u8], is_marked_utf_8: bool) -> (Decoded, Option<Decoded>) {
    let code = without_comments(&plain_lines(&String::from_utf8_lossy(bytes)));
    let invalid = code.matches(char::REPLACEMENT_CHARACTER).count();
    let valid = code.matches(|c: char| !c.is_ascii()).count() - invalid;
    let decoded = |text: &str, encoding| Decoded {
        text: plain_lines(text),
        guess: (invalid > 0).then_some(encoding),
    };

    let mut patched = String::new();
    for chunk in bytes.utf8_chunks() {
        patched += chunk.valid();
        patched += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    let patched = decoded(&patched, WINDOWS_1252);
    let encoding = detect(bytes);
    if is_marked_utf_8 || valid > invalid || encoding == WINDOWS_1252 {
        return (patched, None);
    }
    (decoded(&encoding.decode_without_bom_handling(bytes).0, encoding), Some(patched))
}

fn detect(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    // A Western domain makes Windows-1252 the presumption. With none, a lone `µ` or `×` passes for
    // a letter of another alphabet.
    detector.guess(Some(b"fr"), Utf8Detection::Deny)
}

fn plain_lines(text: &str) -> String {
    // DOS tools end a file with Ctrl-Z.
    text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n")
}
