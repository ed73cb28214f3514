//! From the bytes that people save to the text that TOML accepts.

pub mod comma;
mod decode;
mod tidy;

pub use decode::{Reading, decode};
pub use tidy::{MINUS_SIGNS, is_invisible, tidy, typed_span, without_strings};
