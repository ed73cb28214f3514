//! Turns a laid-out figure into the three file formats.

use std::collections::BTreeSet;

use resvg::{tiny_skia, usvg};

use super::canvas::Canvas;
use super::{Figure, layout, typeset};

const PNG_DOTS_PER_INCH: f32 = 300.0;
const POINTS_PER_INCH: f32 = 72.0;
const METRES_PER_INCH: f32 = 0.0254;

/// The bytes of one figure. They depend on the figure alone, not on the clock or installed fonts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rendered {
    /// Vector graphics with the glyphs as outlines.
    pub svg: String,
    /// Vector graphics with searchable text in an embedded font.
    pub pdf: Vec<u8>,
    /// A raster at 300 dots per inch.
    pub png: Vec<u8>,
    /// The characters that the font lacks, which every format shows as boxes.
    pub missing: BTreeSet<char>,
}

/// A figure could not be converted.
#[derive(Debug, thiserror::Error)]
pub enum RenderError {
    /// The converter rejected the drawing.
    #[error("the drawing is not valid SVG: {0}")]
    Svg(#[from] usvg::Error),
    /// The PDF writer failed.
    #[error("the PDF could not be made: {0}")]
    Pdf(svg2pdf::ConversionError),
    /// The PNG encoder failed.
    #[error("the PNG could not be made: {0}")]
    Png(#[from] png::EncodingError),
    /// The page has no area, or too much.
    #[error("the page cannot be rasterised at its size")]
    PageSize,
}

impl Figure {
    /// Draws the figure in every format.
    pub fn render(&self) -> Result<Rendered, RenderError> {
        let canvas = layout::draw(self);
        let tree = parse(&canvas)?;
        let (pdf, png) = rayon::join(|| to_pdf(&tree), || to_png(&tree));
        let missing = canvas.missing().clone();
        Ok(Rendered { svg: canvas.standalone_svg(), pdf: pdf?, png: png?, missing })
    }
}

pub(super) fn parse(canvas: &Canvas) -> Result<usvg::Tree, usvg::Error> {
    let mut options = usvg::Options { dpi: POINTS_PER_INCH, ..Default::default() };
    let font = usvg::fontdb::Source::Binary(std::sync::Arc::new(typeset::font_data()));
    options.fontdb_mut().load_font_source(font);
    usvg::Tree::from_str(&canvas.svg_with_live_text(), &options)
}

fn to_pdf(tree: &usvg::Tree) -> Result<Vec<u8>, RenderError> {
    let page = svg2pdf::PageOptions { dpi: POINTS_PER_INCH };
    svg2pdf::to_pdf(tree, svg2pdf::ConversionOptions::default(), page).map_err(RenderError::Pdf)
}

fn to_png(tree: &usvg::Tree) -> Result<Vec<u8>, RenderError> {
    let zoom = PNG_DOTS_PER_INCH / POINTS_PER_INCH;
    let [width, height] =
        [tree.size().width(), tree.size().height()].map(|side| (side * zoom).round() as u32);
    let mut pixmap = tiny_skia::Pixmap::new(width, height).ok_or(RenderError::PageSize)?;
    // The page's own background can end in the middle of the last row of pixels.
    pixmap.fill(tiny_skia::Color::WHITE);
    resvg::render(tree, tiny_skia::Transform::from_scale(zoom, zoom), &mut pixmap.as_mut());
    let (pixels, _) = pixmap.data().as_chunks();
    let opaque: Vec<[u8; 3]> =
        pixels.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect();

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    let per_metre = (PNG_DOTS_PER_INCH / METRES_PER_INCH).round() as u32;
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: per_metre,
        yppu: per_metre,
        unit: png::Unit::Meter,
    }));
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::FilterType::Up);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(opaque.as_flattened())?;
    writer.finish()?;
    Ok(bytes)
}
