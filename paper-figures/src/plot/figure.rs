//! What a figure shows, free of any page geometry.

use std::ops::RangeInclusive;

use studies::file::Style;

use super::scale::{Axis, Scale, Spacing};
use super::series::Rank;
use super::{Label, Point, Series};

/// How far a follower may stray, as fractions of the range that its leaders take.
const NEAR: RangeInclusive<f64> = -0.5..=1.5;

/// In points: about the width of a letter of a label, the room that a panel leaves to its neighbours, and the
/// most that a page has.
const LETTER_WIDTH: f64 = 4.8;
const BETWEEN_PANELS: f64 = 26.0;
const PAGE_HEIGHT: f64 = 640.0;

/// Columns of stacked panels under one title and one legend.
#[derive(Debug, Clone)]
pub struct Figure {
    pub(super) title: Option<Label>,
    pub(super) columns: Vec<Vec<Panel>>,
    pub(super) width: f64,
    pub(super) panels_height: f64,
}

impl Figure {
    /// The text width of a two-column journal page: seven inches.
    const FULL_WIDTH: f64 = 504.0;

    /// Columns of equal width. The panels of a column share its height.
    pub fn columns(columns: impl IntoIterator<Item = Vec<Panel>>) -> Self {
        let columns: Vec<_> = columns.into_iter().filter(|column| !column.is_empty()).collect();
        let rows = columns.iter().map(Vec::len).max().unwrap_or(1);
        let panels_height = f64::max(220.0, 115.0 * rows as f64);
        Self { title: None, columns, width: Self::FULL_WIDTH, panels_height }
    }

    /// Panels side by side.
    pub fn row(panels: impl IntoIterator<Item = Panel>) -> Self {
        Self::columns(panels.into_iter().map(|panel| vec![panel]))
    }

    /// Sets the heading. One too long for the page is cut short.
    pub fn title(self, title: Option<Label>) -> Self {
        Self { title, ..self }
    }

    /// Gives it a study's labels and logarithmic axes, and drops the systems that the study hides.
    pub fn restyle(&mut self, style: &Style) {
        for panel in self.columns.iter_mut().flatten() {
            [&mut panel.x, &mut panel.y].into_iter().for_each(|axis| axis.restyle(style));
            panel.equal_aspect &=
                [&panel.x, &panel.y].iter().all(|axis| axis.spacing == Spacing::Linear);
            panel.series.retain(|series| !style.hides(series.system));
        }
        // A label that is longer than its panel is high would be cut short, and lose its unit.
        for column in self.columns.iter().filter(|_| !style.labels.is_empty()) {
            let longest = column.iter().map(|panel| panel.y.label.length()).max().unwrap_or(0);
            let needed = (LETTER_WIDTH * longest as f64 + BETWEEN_PANELS) * column.len() as f64;
            self.panels_height = self.panels_height.max(needed.min(PAGE_HEIGHT));
        }
    }

    /// Sets the page's width and the height of the panels, in points. Title and legend add to it.
    pub fn size(self, width: f64, panels_height: f64) -> Self {
        Self { width, panels_height, ..self }
    }
}

/// One pair of axes and the series on them. Later series cover earlier ones, and markers cover lines.
#[derive(Debug, Clone)]
pub struct Panel {
    pub(super) title: Option<Label>,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) equal_aspect: bool,
    pub(super) series: Vec<Series>,
}

impl Panel {
    /// An empty panel.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { title: None, x, y, equal_aspect: false, series: Vec::new() }
    }

    /// Sets the heading above the frame.
    pub fn title(self, title: impl Into<Label>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Gives a unit the same length on both axes, so that circles are round.
    pub fn equal_aspect(self) -> Self {
        Self { equal_aspect: true, ..self }
    }

    /// As [`Self::equal_aspect`], unless that would squeeze the series added so far into a strip.
    pub fn equal_aspect_if_comparable(self) -> Self {
        let [width, height] = self.scales().map(|scale| scale.radius());
        Self { equal_aspect: (1.0 / 2.0..=2.0).contains(&(width / height)), ..self }
    }

    pub(super) fn scales(&self) -> [Scale; 2] {
        let axes = [&self.x, &self.y];
        let drawable =
            |point: &Point| (0..2).all(|i| axes[i].spacing.coordinate(point[i]).is_some());
        let of_rank = |rank| self.series.iter().filter(move |series| series.rank == rank);
        let fit = |series: &[&Series], i: usize| {
            let points = series.iter().flat_map(|series| series.extent()).filter(drawable);
            Scale::fit(axes[i], points.map(|point| point[i]))
        };
        let mut fitted = Vec::from_iter(of_rank(Rank::Leader));
        let leading = [0, 1].map(|i| fit(&fitted, i));
        let has_leader = fitted.iter().any(|series| series.extent().any(|point| drawable(&point)));
        let is_near = |point: Point| (0..2).all(|i| NEAR.contains(&leading[i].fraction(point[i])));
        fitted.extend(
            of_rank(Rank::Follower)
                .filter(|series| !has_leader || series.extent().filter(drawable).all(is_near)),
        );
        [0, 1].map(|i| fit(&fitted, i))
    }

    /// Adds series.
    pub fn with(mut self, series: impl IntoIterator<Item = Series>) -> Self {
        self.series.extend(series);
        self
    }
}
