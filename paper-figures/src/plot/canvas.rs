//! A page to draw on, in points.

use std::collections::BTreeSet;

use plotters::coord::Shift;
use plotters::prelude::{
    Circle, Color, DrawingArea, DrawingAreaErrorKind, IntoDrawingArea, PathElement, Polygon,
    RGBColor, SVGBackend,
};

use super::series::Pen;
use super::typeset::{Lettering, Line, escape};
use super::{Colour, Dash, Label, Point};

/// Plotters has whole-number coordinates, so it draws this much larger and the SVG scales it back.
const UNITS_PER_POINT: f64 = 50.0;
/// A rasteriser's cost grows faster than the length of a path that crosses itself.
const MAX_SOLID_PATH: usize = 64;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

#[derive(Debug)]
pub struct Canvas {
    size: Point,
    title: Option<Label>,
    shapes: String,
    lettering: Lettering,
}

impl Canvas {
    pub fn new(size: Point, title: Option<Label>) -> Self {
        Self { size, title, shapes: String::new(), lettering: Lettering::default() }
    }

    pub fn stroke<P: AsRef<[Point]>>(&mut self, pen: Pen, paths: impl IntoIterator<Item = P>) {
        let style = rgb(pen.colour).stroke_width(units(pen.width) as u32);
        // Cutting a patterned line would restart its pattern.
        let stride = if pen.dash == Dash::Solid { MAX_SOLID_PATH } else { usize::MAX / 2 };
        self.group(&dash_attributes(pen), |area| {
            for path in paths {
                let mut path: Vec<_> = path.as_ref().iter().map(position).collect();
                path.dedup();
                for start in (0..path.len().saturating_sub(1)).step_by(stride) {
                    let end = path.len().min(start + stride + 1);
                    area.draw(&PathElement::new(&path[start..end], style))?;
                }
            }
            Ok(())
        });
    }

    pub fn fill<P: AsRef<[Point]>>(
        &mut self,
        colour: Colour,
        polygons: impl IntoIterator<Item = P>,
    ) {
        self.group("", |area| {
            polygons.into_iter().try_for_each(|corners| {
                let corners: Vec<_> = corners.as_ref().iter().map(position).collect();
                area.draw(&Polygon::new(corners, rgb(colour)))
            })
        });
    }

    pub fn discs(&mut self, colour: Colour, radius: f64, centres: &[Point]) {
        self.group("", |area| {
            centres.iter().try_for_each(|centre| {
                area.draw(&Circle::new(position(centre), units(radius), rgb(colour).filled()))
            })
        });
    }

    /// Fills the cells of a grid, as wide as the pen, in which any of the points lie. Cells above one another make
    /// one stroke, so the size of the file does not grow with the number of points.
    pub fn stipple(
        &mut self,
        Pen { colour: Colour(red, green, blue), width, .. }: Pen,
        points: impl Iterator<Item = Point>,
    ) {
        let cells = Vec::from_iter(BTreeSet::from_iter(
            points.map(|point| point.map(|x| (x / width) as i32)),
        ));
        let (mut path, mut at) = (String::new(), [0, 0]);
        for run in cells.chunk_by(|above, below| [above[0], above[1] + 1] == *below) {
            let [x, y] = run[0];
            path += &format!("m{} {}v{}", x - at[0], y - at[1], run.len());
            at = [x, y + run.len() as i32];
        }
        self.shapes += &format!(
            "<path transform=\"scale({}) translate(0.5)\" stroke=\"#{red:02X}{green:02X}{blue:02X}\" stroke-linecap=\"butt\" d=\"M0 0{path}\"/>\n",
            width * UNITS_PER_POINT
        );
    }

    /// Writes a line with its baseline centred on `at`. Text lies above all shapes.
    pub fn write(&mut self, line: &Line, at: Point) {
        self.lettering.place(line, at, 0);
    }

    /// Writes a line that reads from bottom to top.
    pub fn write_upward(&mut self, line: &Line, at: Point) {
        self.lettering.place(line, at, 90);
    }

    /// The characters on the page that the font lacks.
    pub fn missing(&self) -> &BTreeSet<char> {
        &self.lettering.missing
    }

    /// The page as SVG that needs no font.
    pub fn standalone_svg(&self) -> String {
        self.document(&self.lettering.outlined())
    }

    /// The page as SVG with live text, from which a PDF gets text that can be searched.
    pub fn svg_with_live_text(&self) -> String {
        self.document(&self.lettering.live())
    }

    /// Puts what plotters draws into a group, which carries the attributes that plotters lacks.
    fn group(&mut self, attributes: &str, draw: impl FnOnce(&Area<'_>) -> Drawn) {
        let mut svg = String::new();
        let (width, height) = position(&self.size);
        draw(&SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area())
            .expect("drawing into a string involves no input or output");
        let elements = svg.split_once('\n').and_then(|(_, rest)| rest.strip_suffix("</svg>\n"));
        if let Some(elements) = elements.filter(|elements| !elements.is_empty()) {
            self.shapes += &format!("<g{attributes}>\n{elements}</g>\n");
        }
    }

    fn document(&self, lettering: &str) -> String {
        let [width, height] = self.size;
        let title = self.title.as_ref().map_or_else(String::new, |title| {
            format!("<title>{}</title>\n", escape(&title.to_string()))
        });
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}pt\" height=\"{height}pt\" viewBox=\"0 0 {width} {height}\">\n{title}\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#FFFFFF\"/>\n\
             <g transform=\"scale({})\" stroke-linejoin=\"round\" stroke-linecap=\"round\">\n\
             {}</g>\n{lettering}</svg>\n",
            UNITS_PER_POINT.recip(),
            self.shapes,
        )
    }
}

fn dash_attributes(pen: Pen) -> String {
    let pattern: &[f64] = match pen.dash {
        Dash::Solid => return String::new(),
        Dash::Dashed => &[4.0, 2.2],
        Dash::Dotted => &[1.0, 1.6],
        Dash::Chain => &[5.0, 1.6, 1.0, 1.6],
    };
    let lengths: Vec<_> = pattern
        .iter()
        .map(|length| units(length * pen.width.clamp(1.0, 1.3)).to_string())
        .collect();
    format!(" stroke-linecap=\"butt\" stroke-dasharray=\"{}\"", lengths.join(" "))
}

fn units(length: f64) -> i32 {
    (length * UNITS_PER_POINT).round() as i32
}

fn position(&[x, y]: &Point) -> (i32, i32) {
    (units(x), units(y))
}

fn rgb(Colour(red, green, blue): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}
