//! From the bytes that people save to the text that TOML accepts, and to the numbers of a table.

pub mod comma;
mod decode;
mod numeral;
pub mod sheet;
mod tidy;

pub use decode::{Decoded, decode, read_at_most};
pub use numeral::Mark;
pub use tidy::{MINUS_SIGNS, is_invisible, tidy, typed_span, without_strings};
