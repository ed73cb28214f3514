//! Sets labels in the bundled font, as live text for PDF and as outlines for SVG.
//!
//! Italics are the upright face slanted, as DejaVu's own oblique face is. A second face would
//! cost reproducibility: svg2pdf writes its fonts in the order of a hash map.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use rustybuzz::ttf_parser::{GlyphId, OutlineBuilder};
use rustybuzz::{Face, UnicodeBuffer};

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
    /// Glyphs with their offsets in font units.
    glyphs: Vec<(u16, [i32; 2])>,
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
            let (glyphs, advance) = shape(&run.text);
            line.runs.push(ShapedRun {
                run: run.clone(),
                size,
                origin: [line.width, drop],
                glyphs,
            });
            line.width += f64::from(advance) * font_unit(size);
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

fn shape(text: &str) -> (Vec<(u16, [i32; 2])>, i32) {
    let mut buffer = UnicodeBuffer::new();
    buffer.push_str(text);
    let shaped = rustybuzz::shape(&FACE, &[], buffer);
    let mut advance = 0;
    let mut glyphs = Vec::with_capacity(shaped.len());
    for (info, position) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()) {
        glyphs.push((info.glyph_id as u16, [advance + position.x_offset, position.y_offset]));
        advance += position.x_advance;
    }
    (glyphs, advance)
}

/// All the text of a page, in its two forms.
#[derive(Debug, Default)]
pub struct Lettering {
    live: String,
    outlined: String,
    glyphs_used: BTreeSet<u16>,
}

impl Lettering {
    /// Centres the line's baseline on `at`, turned anticlockwise by `degrees`.
    pub fn place(&mut self, line: &Line, at: Point, degrees: i32) {
        let turn = if degrees == 0 { String::new() } else { format!(" rotate({})", -degrees) };
        self.outlined += &format!("<g aria-label=\"{}\">\n", escape(&line.text));
        for ShapedRun { run, size, origin, glyphs } in &line.runs {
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
            for &(glyph, [x, y]) in glyphs {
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
