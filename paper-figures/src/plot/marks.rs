//! Draws each kind of series.

use std::collections::HashSet;
use std::f64::consts::TAU;

use super::band::Banded;
use super::canvas::Canvas;
use super::scale::Viewport;
use super::series::{Mark, Pen, Rank};
use super::{Colour, Point, Series, Shape};

const MARKER_RADIUS: f64 = 2.3;
const BAND_TINT: f64 = 0.72;
const ARROW_HEAD: f64 = 3.8;

/// Draws the part of a series that lies in the frame.
pub fn draw(canvas: &mut Canvas, frame: &Viewport, series: &Series) {
    match &series.mark {
        Mark::Line(points) => {
            let points: Vec<_> = points.iter().map(|&point| frame.locate(point)).collect();
            let mut parts = frame.rect.clip(&points);
            if series.is_banded {
                let mut banded = Banded::default();
                parts.into_iter().for_each(|part| banded.add(part));
                if series.rank == Rank::Leader {
                    canvas.fill(series.pen.colour.tinted(BAND_TINT), banded.bands);
                }
                parts = banded.lines;
            }
            canvas.stroke(series.pen, parts);
        }
        Mark::Markers(shape, points) => {
            // Markers within a point of each other look like one, so only the first is drawn.
            let mut taken = HashSet::new();
            let centres: Vec<_> = points
                .iter()
                .map(|&point| frame.locate(point))
                .filter(|&at| frame.rect.contains(at) && taken.insert(at.map(|x| x as i32)))
                .collect();
            markers(canvas, series.pen, *shape, &centres);
        }
        Mark::Stipple(points) => {
            let grains = points.iter().map(|&point| frame.locate(point));
            canvas.stipple(series.pen, grains.filter(|&at| frame.rect.contains(at)));
        }
        Mark::Area(polygons) => {
            let located = polygons
                .iter()
                .map(|corners| Vec::from_iter(corners.iter().map(|&own| frame.locate(own))));
            let located = Vec::from_iter(
                located.filter(|corners| corners.as_flattened().iter().all(|x| x.is_finite())),
            );
            // The outlines close the seams that a viewer leaves between neighbours.
            canvas.stroke(series.pen, &located);
            canvas.fill(series.pen.colour, &located);
        }
        Mark::Arrows(field) => {
            let ends = field.iter().map(|arrow| arrow.ends().map(|end| frame.locate(end)));
            let inside = ends.filter(|ends| ends.iter().all(|&end| frame.rect.contains(end)));
            arrows(canvas, series.pen, inside);
        }
    }
}

/// Draws a sample of the series between two points of the page, for the legend.
pub fn draw_key(canvas: &mut Canvas, series: &Series, [from, to]: [Point; 2]) {
    let middle = [from[0].midpoint(to[0]), to[1]];
    match series.mark {
        Mark::Line(_) => canvas.stroke(series.pen, [[from, to]]),
        Mark::Markers(shape, _) => markers(canvas, series.pen, shape, &[middle]),
        Mark::Stipple(_) => markers(canvas, series.pen, Shape::Dot, &[middle]),
        Mark::Area(_) => {
            let corners = [(from, -3.0), (to, -3.0), (to, 3.0), (from, 3.0)]
                .map(|([x, y], rise)| [x, y + rise]);
            canvas.fill(series.pen.colour, [corners]);
        }
        Mark::Arrows(_) => arrows(canvas, series.pen, [[from, to]].into_iter()),
    }
}

fn markers(canvas: &mut Canvas, pen: Pen, shape: Shape, centres: &[Point]) {
    // `radii` repeat around the polygon, and `turn` is the share of a full turn to its first corner.
    let polygons = |corners: usize, turn: f64, radii: [f64; 2]| {
        centres.iter().map(move |&[x, y]| {
            let corner = |k: usize| {
                let (sin, cos) = (TAU * (turn + k as f64 / corners as f64)).sin_cos();
                [x + radii[k % 2] * sin, y - radii[k % 2] * cos]
            };
            (0..corners).map(corner).collect::<Vec<_>>()
        })
    };
    let r = MARKER_RADIUS;
    match shape {
        Shape::Dot => canvas.discs(pen.colour, r, centres),
        Shape::Ring => {
            canvas.discs(pen.colour, r, centres);
            canvas.discs(Colour::WHITE, r - pen.width, centres);
        }
        Shape::Triangle => canvas.fill(pen.colour, polygons(3, 0.0, [1.5 * r; 2])),
        Shape::Square => {
            canvas.fill(pen.colour, polygons(4, 0.125, [1.35 * r; 2]));
            canvas.fill(Colour::WHITE, polygons(4, 0.125, [1.35 * r - 1.4 * pen.width; 2]));
        }
        Shape::Star => canvas.fill(pen.colour, polygons(10, 0.0, [2.1 * r, 0.85 * r])),
    }
}

fn arrows(canvas: &mut Canvas, pen: Pen, ends: impl Iterator<Item = [Point; 2]>) {
    let (mut shafts, mut heads) = (Vec::new(), Vec::new());
    for [tail, tip] in ends.filter(|[tail, tip]| tail != tip) {
        let [dx, dy] = [tip[0] - tail[0], tip[1] - tail[1]];
        let head = (ARROW_HEAD / dx.hypot(dy)).min(0.6);
        let behind_tip = |back: f64, aside: f64| {
            [tip[0] - head * (back * dx + aside * dy), tip[1] - head * (back * dy - aside * dx)]
        };
        shafts.push([tail, behind_tip(0.7, 0.0)]);
        heads.push([tip, behind_tip(1.0, 0.38), behind_tip(0.8, 0.0), behind_tip(1.0, -0.38)]);
    }
    canvas.stroke(pen, shafts);
    canvas.fill(pen.colour, heads);
}
