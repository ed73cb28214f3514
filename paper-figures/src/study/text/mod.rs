//! From the bytes that people save to the text that TOML accepts. Every line keeps its number.

pub mod comma;
mod decode;
mod tidy;

pub use decode::{Decoded, decode};
pub use tidy::{MINUS_SIGNS, is_invisible, tidy};
