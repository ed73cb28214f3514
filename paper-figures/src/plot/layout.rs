//! Places the panels on the page, and draws their frames, ticks and labels.

use super::canvas::Canvas;
use super::clip::Rect;
use super::legend::Legend;
use super::scale::{Extent, Scale, Viewport};
use super::series::{Mark, Pen};
use super::ticks::ticks;
use super::typeset::{CAP_HEIGHT, Line};
use super::{Colour, Figure, Panel, marks};

const TITLE_SIZE: f64 = 10.0;
const LABEL_SIZE: f64 = 9.0;
const TICK_SIZE: f64 = 7.5;

const PAGE_MARGIN: f64 = 4.0;
const TITLE_HEIGHT: f64 = 16.0;
const BELOW_FRAME: f64 = 28.0;
const BETWEEN_FRAMES: f64 = 4.0;
const Y_LABEL_WIDTH: f64 = 17.0;
const TICK_LABEL_GAP: f64 = 3.5;

const FRAME_PEN: Pen = Pen::solid(Colour::BLACK, 0.6);
const GRID_PEN: Pen = Pen::solid(Colour::GRID, 0.4);

pub fn draw(figure: &Figure) -> Canvas {
    let inner_width = figure.width - 2.0 * PAGE_MARGIN;
    let legend = Legend::new(figure.columns.iter().flatten(), inner_width);
    let legend_top = PAGE_MARGIN + if figure.title.is_some() { TITLE_HEIGHT } else { 0.0 };
    let top = legend_top + legend.height();
    let bottom = top + figure.panels_height;

    let mut canvas =
        Canvas::new([figure.width, (bottom + PAGE_MARGIN).ceil()], figure.title.clone());
    if let Some(title) = &figure.title {
        let line = Line::fitted(title, TITLE_SIZE, inner_width);
        canvas.write(&line, [figure.width / 2.0, PAGE_MARGIN + TITLE_SIZE]);
    }
    legend.draw(&mut canvas, [figure.width / 2.0, legend_top]);

    let column_width = inner_width / figure.columns.len() as f64;
    for (index, column) in figure.columns.iter().enumerate() {
        let left = PAGE_MARGIN + index as f64 * column_width;
        let area = Rect { min: [left, top], max: [left + column_width, bottom] };
        let frames = place_column(column, area);
        let margin = frames.iter().map(|frame| frame.margins()[0]).fold(0.0, f64::max);
        for (panel, frame) in column.iter().zip(frames) {
            frame.draw(panel, margin, &mut canvas);
        }
    }
    canvas
}

/// Stacks the panels in `area` with their frames aligned.
fn place_column(panels: &[Panel], area: Rect) -> Vec<Frame> {
    let scales: Vec<_> = panels.iter().map(Panel::scales).collect();
    // Panels with one abscissa have it written once, below the last.
    let is_shared = panels.iter().all(|panel| panel.x == panels[0].x && panel.title.is_none())
        && scales.iter().all(|[x, _]| *x == scales[0][0]);
    let below = if is_shared { BETWEEN_FRAMES } else { BELOW_FRAME };
    let row_height = (area.size()[1] - (BELOW_FRAME - below)) / panels.len() as f64;
    let place = |[left, right]: [f64; 2]| -> Vec<Frame> {
        let frames = panels.iter().zip(&scales).enumerate().map(|(row, (panel, &scales))| {
            let top = area.min[1] + row as f64 * row_height;
            let above = if panel.title.is_some() { TITLE_HEIGHT } else { 5.0 };
            let min = [area.min[0] + left, top + above];
            let max = [area.max[0] - right, top + row_height - below];
            let names_x = !is_shared || row + 1 == panels.len();
            Frame { names_x, ..Frame::new(panel, scales, Rect { min, max }) }
        });
        frames.collect()
    };
    // The margins depend on the tick labels, and those on the room that the margins leave.
    let mut margins = [Y_LABEL_WIDTH + 15.0, 8.0];
    loop {
        let frames = place(margins);
        let needed =
            frames.iter().map(Frame::margins).fold(margins, |[a, b], [c, d]| [a.max(c), b.max(d)]);
        let needed = needed.map(|margin| margin.ceil().min(0.4 * area.size()[0]));
        if needed[0] <= margins[0] && needed[1] <= margins[1] {
            return frames;
        }
        margins = [0, 1].map(|side| needed[side].max(margins[side]));
    }
}

/// A panel's place on the page.
#[derive(Debug)]
struct Frame {
    rect: Rect,
    scales: [Scale; 2],
    /// For each axis, the page coordinates of its ticks and their labels.
    ticks: [Vec<(f64, Option<Line>)>; 2],
    /// Whether the numbers and the label of the x axis are written.
    names_x: bool,
}

impl Frame {
    fn new(panel: &Panel, scales: [Scale; 2], rect: Rect) -> Self {
        let mut frame = Self { rect, scales, ticks: Default::default(), names_x: true };
        if panel.equal_aspect {
            frame.equalise(panel);
        }
        frame.ticks = [0, 1].map(|axis| frame.roomy_ticks(axis));
        frame
    }

    /// Widens the range of the axis with room to spare, or shortens it if its range is fixed.
    fn equalise(&mut self, panel: &Panel) {
        let (size, centre) = (self.rect.size(), self.rect.centre());
        let density = [0, 1].map(|i| self.scales[i].radius() / size[i]);
        let spare = usize::from(density[1] < density[0]);
        let density = density[1 - spare];
        if let Extent::Fixed(_) = [&panel.x, &panel.y][spare].extent {
            let half = self.scales[spare].radius() / density / 2.0;
            self.rect.min[spare] = centre[spare] - half;
            self.rect.max[spare] = centre[spare] + half;
        } else {
            self.scales[spare] = self.scales[spare].with_radius(density * size[spare]);
        }
    }

    /// The densest ticks whose labels keep clear of each other.
    fn roomy_ticks(&self, axis: usize) -> Vec<(f64, Option<Line>)> {
        let spacing = [28.0, 14.0][axis];
        let mut intervals = (self.rect.size()[axis] / spacing).clamp(4.0, 8.0) as usize;
        loop {
            let placed: Vec<_> = ticks(&self.scales[axis], intervals)
                .into_iter()
                .map(|tick| {
                    let line = tick.label.map(|label| Line::new(&label, TICK_SIZE));
                    (self.viewport().along(axis, tick.fraction), line)
                })
                .collect();
            let labelled: Vec<_> = labelled(&placed).collect();
            let clear = labelled.array_windows().all(|[(a, first), (b, second)]| {
                (a - b).abs() >= 4.0 + [first.width.midpoint(second.width), TICK_SIZE][axis]
            });
            if clear || intervals == 1 {
                return placed;
            }
            intervals -= 1;
        }
    }

    fn viewport(&self) -> Viewport {
        Viewport { rect: self.rect, scales: self.scales }
    }

    /// The room that the labels need to the left and to the right.
    fn margins(&self) -> [f64; 2] {
        let widest = labelled(&self.ticks[1]).map(|(_, line)| line.width).fold(0.0, f64::max);
        let overhang =
            labelled(&self.ticks[0]).map(|(x, line)| x + line.width / 2.0 - self.rect.max[0]);
        [Y_LABEL_WIDTH + widest + TICK_LABEL_GAP, overhang.fold(0.0, f64::max)]
    }

    /// The label of the y axis starts `margin` to the left of the frame.
    fn draw(&self, panel: &Panel, margin: f64, canvas: &mut Canvas) {
        let Rect { min: [left, top], max: [right, bottom] } = self.rect;
        let [x_ticks, y_ticks] = &self.ticks;
        canvas.stroke(GRID_PEN, labelled(x_ticks).map(|(x, _)| [[x, top], [x, bottom]]));
        canvas.stroke(GRID_PEN, labelled(y_ticks).map(|(y, _)| [[left, y], [right, y]]));

        // The frame and its ticks show over a dense curve, and a marker on the frame shows whole.
        let (markers, curves): (Vec<_>, Vec<_>) =
            panel.series.iter().partition(|series| matches!(series.mark, Mark::Markers(..)));
        curves.into_iter().for_each(|series| marks::draw(canvas, &self.viewport(), series));

        let length = |label: &Option<Line>| if label.is_some() { 3.0 } else { 1.6 };
        let below = x_ticks.iter().map(|(x, label)| [[*x, bottom], [*x, bottom - length(label)]]);
        let beside = y_ticks.iter().map(|(y, label)| [[left, *y], [left + length(label), *y]]);
        let outline = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]];
        canvas.stroke(FRAME_PEN, below);
        canvas.stroke(FRAME_PEN, beside);
        canvas.stroke(FRAME_PEN, [outline]);

        markers.into_iter().for_each(|series| marks::draw(canvas, &self.viewport(), series));
        self.write_labels(panel, margin, canvas);
    }

    fn write_labels(&self, panel: &Panel, margin: f64, canvas: &mut Canvas) {
        let Rect { min: [left, top], max: [_, bottom] } = self.rect;
        let ([width, height], [middle_x, middle_y]) = (self.rect.size(), self.rect.centre());
        if self.names_x {
            for (x, line) in labelled(&self.ticks[0]) {
                canvas.write(line, [x, bottom + TICK_LABEL_GAP + TICK_SIZE]);
            }
            let x_label = Line::fitted(&panel.x.label, LABEL_SIZE, width);
            canvas.write(&x_label, [middle_x, bottom + BELOW_FRAME - 5.0]);
        }
        for (y, line) in labelled(&self.ticks[1]) {
            let x = left - TICK_LABEL_GAP - line.width / 2.0;
            canvas.write(line, [x, y + CAP_HEIGHT * TICK_SIZE / 2.0]);
        }
        let y_label = Line::fitted(&panel.y.label, LABEL_SIZE, height + 10.0);
        canvas.write_upward(&y_label, [left - margin + LABEL_SIZE + 2.0, middle_y]);
        if let Some(title) = &panel.title {
            canvas.write(&Line::fitted(title, LABEL_SIZE, width), [middle_x, top - 5.0]);
        }
    }
}

fn labelled(ticks: &[(f64, Option<Line>)]) -> impl Iterator<Item = (f64, &Line)> {
    ticks.iter().filter_map(|(position, line)| Some((*position, line.as_ref()?)))
}
