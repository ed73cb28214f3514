//! The legend. It has a strip of its own above the panels, so it never covers data.

use std::mem::discriminant;

use super::canvas::Canvas;
use super::series::Mark;
use super::typeset::{CAP_HEIGHT, Line};
use super::{Panel, Point, Series, marks};

const TEXT_SIZE: f64 = 8.0;
const ROW_HEIGHT: f64 = 14.0;
const KEY_GAP: f64 = 4.0;
const ENTRY_GAP: f64 = 14.0;

pub struct Legend<'a> {
    rows: Vec<Vec<Entry<'a>>>,
}

struct Entry<'a> {
    series: &'a Series,
    text: Line,
}

impl<'a> Legend<'a> {
    /// Lists each labelled series that has data once, in rows no wider than `room`.
    pub fn new(panels: impl Iterator<Item = &'a Panel>, room: f64) -> Self {
        let mut rows: Vec<Vec<Entry<'a>>> = Vec::new();
        for series in panels.flat_map(|panel| &panel.series) {
            let Some(label) = &series.label else { continue };
            let listed = rows.iter().flatten().any(|entry| same_entry(entry.series, series));
            if listed || series.extent().next().is_none() {
                continue;
            }
            let entry = Entry { series, text: Line::fitted(label, TEXT_SIZE, 0.8 * room) };
            match rows.last_mut() {
                Some(row) if row_width(row) + ENTRY_GAP + entry.width() <= room => row.push(entry),
                _ => rows.push(vec![entry]),
            }
        }
        Self { rows }
    }

    pub fn height(&self) -> f64 {
        ROW_HEIGHT * self.rows.len() as f64
    }

    /// Draws the rows centred below a point.
    pub fn draw(&self, canvas: &mut Canvas, [centre, top]: Point) {
        for (index, row) in self.rows.iter().enumerate() {
            let y = top + (index as f64 + 0.5) * ROW_HEIGHT;
            let mut x = centre - row_width(row) / 2.0;
            for entry in row {
                marks::draw_key(canvas, entry.series, [[x, y], [x + entry.key_width(), y]]);
                x += entry.width();
                canvas.write(
                    &entry.text,
                    [x - entry.text.width / 2.0, y + CAP_HEIGHT * TEXT_SIZE / 2.0],
                );
                x += ENTRY_GAP;
            }
        }
    }
}

impl Entry<'_> {
    fn key_width(&self) -> f64 {
        match self.series.mark {
            Mark::Line(_) => 21.5,
            Mark::Markers(..) | Mark::Stipple(_) => 8.0,
            Mark::Arrows(_) | Mark::Area(_) => 14.0,
        }
    }

    fn width(&self) -> f64 {
        self.key_width() + KEY_GAP + self.text.width
    }
}

fn row_width(row: &[Entry<'_>]) -> f64 {
    row.iter().map(|entry| entry.width() + ENTRY_GAP).sum::<f64>() - ENTRY_GAP
}

fn same_entry(a: &Series, b: &Series) -> bool {
    let same_mark = match (&a.mark, &b.mark) {
        (Mark::Markers(a, _), Mark::Markers(b, _)) => a == b,
        (a, b) => discriminant(a) == discriminant(b),
    };
    same_mark && a.label == b.label && a.pen == b.pen
}
