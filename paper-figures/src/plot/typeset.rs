//! Sets labels in the bundled font, as live text for PDF and as outlines for SVG.
//!
//! Italics are the upright face slanted, as DejaVu's own oblique face is. A second face would
//! cost reproducibility: svg2pdf writes its fonts in the order of a hash map.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use rustybuzz::ttf_parser::{GlyphId, OutlineBuilder};
use rustybuzz::{Direction, Face, UnicodeBuffer};
use unicode_bidi::ParagraphBidiInfo;

use super::label::{Level, Run};
use super::{Label, Point};

const SLANT_DEGREES: f64 = 11.0;
const SCRIPT_SIZE: f64 = 0.72;
/// The height of a digit, as a fraction of the font size.
pub const CAP_HEIGHT: f64 = 0.73;

static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::from_slice(font_data(), 0).expect("the bundled font is valid"));

pub fn font_data() -> &'static [u8] {
    dejavu::sans::regular()
}

/// A label whose glyphs have been chosen and measured.
#[derive(Debug, Clone)]
pub struct Line {
    pub width: f64,
    text: String,
    runs: Vec<ShapedRun>,
}

#[derive(Debug, Clone)]
struct ShapedRun {
    run: Run,
    size: f64,
    origin: Point,
    shaped: Shaped,
}

#[derive(Debug, Clone, Default)]
struct Shaped {
    /// Glyphs from left to right, with their offsets in font units.
    glyphs: Vec<(u16, [i32; 2])>,
    advance: i32,
    /// The characters that the font lacks.
    missing: Vec<char>,
}

impl Line {
    pub fn new(label: &Label, size: f64) -> Self {
        let mut line = Self { width: 0.0, text: label.to_string(), runs: Vec::new() };
        for run in &label.runs {
            let (size, drop) = match run.level {
                Level::Base => (size, 0.0),
                Level::Subscript => (SCRIPT_SIZE * size, 0.18 * size),
                Level::Superscript => (SCRIPT_SIZE * size, -0.4 * size),
            };
            let run = Run { text: with_direction(&run.text), ..*run };
            let (shaped, origin) = (shape(&run.text), [line.width, drop]);
            line.width += f64::from(shaped.advance) * font_unit(size);
            line.runs.push(ShapedRun { run, size, origin, shaped });
        }
        line
    }

    /// As much of the label as fits in `room`.
    pub fn fitted(label: &Label, size: f64, room: f64) -> Self {
        // No page holds more, and the bound keeps the search short.
        const MAX_LENGTH: usize = 200;
        let mut length = label.length().min(MAX_LENGTH);
        let whole = length == label.length();
        let mut line =
            Self::new(&if whole { label.clone() } else { label.shortened(length) }, size);
        while line.width > room && length > 0 {
            length = ((length as f64 * room / line.width) as usize).min(length - 1);
            line = Self::new(&label.shortened(length), size);
        }
        line
    }
}

fn font_unit(size: f64) -> f64 {
    size / f64::from(FACE.units_per_em())
}

/// The converter to PDF and PNG takes every text to run from left to right. One whose first letter
/// runs the other way has to say so itself.
fn with_direction(text: &str) -> String {
    const RIGHT_TO_LEFT_EMBEDDING: char = '\u{202b}';
    match unicode_bidi::get_base_direction(text) {
        unicode_bidi::Direction::Rtl => format!("{RIGHT_TO_LEFT_EMBEDDING}{text}"),
        _ => text.to_owned(),
    }
}

/// The shaper knows one direction at a time, so it gets each stretch in the order of display.
fn shape(text: &str) -> Shaped {
    let paragraph = ParagraphBidiInfo::new(text, Some(unicode_bidi::Level::ltr()));
    let (levels, stretches) = paragraph.visual_runs(0..text.len());
    let mut shaped = Shaped::default();
    for stretch in stretches {
        let (is_reversed, text) = (levels[stretch.start].is_rtl(), &text[stretch]);
        let mut buffer = UnicodeBuffer::new();
        buffer.push_str(text);
        buffer.set_direction(if is_reversed {
            Direction::RightToLeft
        } else {
            Direction::LeftToRight
        });
        let output = rustybuzz::shape(&FACE, &[], buffer);
        for (info, position) in output.glyph_infos().iter().zip(output.glyph_positions()) {
            let offset = [shaped.advance + position.x_offset, position.y_offset];
            shaped.glyphs.push((info.glyph_id as u16, offset));
            shaped.advance += position.x_advance;
            if info.glyph_id == 0 {
                let starts = output.glyph_infos().iter().map(|other| other.cluster as usize);
                let start = info.cluster as usize;
                let end = starts.filter(|&other| other > start).min().unwrap_or(text.len());
                let cluster = text[start..end].chars();
                shaped.missing.extend(cluster.filter(|&c| FACE.glyph_index(c).is_none()));
            }
        }
    }
    shaped
}

/// All the text of a page, in its two forms.
#[derive(Debug, Default)]
pub struct Lettering {
    live: String,
    outlined: String,
    glyphs_used: BTreeSet<u16>,
    /// The characters that are drawn as boxes.
    pub missing: BTreeSet<char>,
}

impl Lettering {
    /// Centres the line's baseline on `at`, turned anticlockwise by `degrees`.
    pub fn place(&mut self, line: &Line, at: Point, degrees: i32) {
        let turn = if degrees == 0 { String::new() } else { format!(" rotate({})", -degrees) };
        self.outlined += &format!("<g aria-label=\"{}\">\n", escape(&line.text));
        for ShapedRun { run, size, origin, shaped } in &line.runs {
            self.missing.extend(&shaped.missing);
            let slant =
                if run.italic { format!(" skewX(-{SLANT_DEGREES})") } else { String::new() };
            let ([x, y], [dx, dy]) = (at, [origin[0] - line.width / 2.0, origin[1]]);
            let transform =
                format!("translate({x:.2} {y:.2}){turn} translate({dx:.2} {dy:.2}){slant}");
            let text = escape(&run.text);
            self.live +=
                &format!("<text transform=\"{transform}\" font-size=\"{size:.2}\">{text}</text>\n");
            let unit = font_unit(*size);
            self.outlined += &format!("<g transform=\"{transform} scale({unit:.6} -{unit:.6})\">");
            for &(glyph, [x, y]) in &shaped.glyphs {
                self.glyphs_used.insert(glyph);
                self.outlined +=
                    &format!("<use xlink:href=\"#glyph{glyph}\" x=\"{x}\" y=\"{y}\"/>");
            }
            self.outlined += "</g>\n";
        }
        self.outlined += "</g>\n";
    }

    /// SVG `<text>` elements, for a reader that has the font.
    pub fn live(&self) -> String {
        format!("<g font-family=\"DejaVu Sans\" xml:space=\"preserve\">\n{}</g>\n", self.live)
    }

    /// SVG that carries its glyphs with it, and so looks the same in every viewer.
    pub fn outlined(&self) -> String {
        let mut definitions = String::new();
        for &glyph in &self.glyphs_used {
            let mut path = PathData::default();
            FACE.outline_glyph(GlyphId(glyph), &mut path);
            definitions += &format!("<path id=\"glyph{glyph}\" d=\"{}\"/>\n", path.0);
        }
        format!("<defs>\n{definitions}</defs>\n{}", self.outlined)
    }
}

/// Makes text safe as XML content and as a quoted attribute.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[derive(Default)]
struct PathData(String);

impl OutlineBuilder for PathData {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("M{x} {y}");
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("L{x} {y}");
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0 += &format!("Q{x1} {y1} {x} {y}");
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0 += &format!("C{x1} {y1} {x2} {y2} {x} {y}");
    }

    fn close(&mut self) {
        self.0.push('Z');
    }
}
