//! Data and the style to draw them in.

pub use studies::trajectory::{GAP, Point};

use super::Label;

/// An sRGB colour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Colour(pub u8, pub u8, pub u8);

impl Colour {
    /// For the true motion and for objectives. In greyscale it is lighter than the averages.
    pub const BLUE: Self = Self(0x3d, 0x85, 0xe0);
    /// For the average of order 2, and for gradients.
    pub const RED: Self = Self(0xc8, 0x10, 0x1e);
    /// For text, frames, events and the resolved average.
    pub const BLACK: Self = Self(0, 0, 0);
    /// For guides, and the average of order 1.
    pub const GREY: Self = Self(0x70, 0x70, 0x70);
    /// For level sets.
    pub const SAND: Self = Self(0xc9, 0xb0, 0x80);
    pub(super) const GRID: Self = Self(0xe6, 0xe6, 0xe6);
    pub(super) const WHITE: Self = Self(0xff, 0xff, 0xff);

    /// That of the average of an order, in every figure.
    pub fn of_order(order: usize) -> Self {
        match order {
            ..=1 => Self::GREY,
            2 => Self::RED,
            3 => Self(0x7b, 0x32, 0x94),
            4 => Self(0x00, 0x7a, 0x4d),
            5 => Self(0xd9, 0x6d, 0x00),
            6 => Self(0x14, 0x2d, 0x7a),
            7 => Self(0x7f, 0x4f, 0x24),
            8.. => Self(0xc5, 0x1b, 0x8a),
        }
    }

    /// Mixed with white, of which this is the share.
    pub fn tinted(self, white: f64) -> Self {
        let mix = |own: u8| (f64::from(own) + white * f64::from(u8::MAX - own)).round() as u8;
        Self(mix(self.0), mix(self.1), mix(self.2))
    }
}

/// The pattern of a line, which tells lines apart where colour is lost.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dash {
    /// Unbroken.
    Solid,
    /// Long dashes.
    Dashed,
    /// Dots.
    Dotted,
    /// Dashes and dots in turn.
    Chain,
}

/// The symbol of a marker.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// A filled circle.
    Dot,
    /// A circle with a white centre.
    Ring,
    /// A filled triangle that points up.
    Triangle,
    /// A square with a white centre.
    Square,
    /// A filled five-pointed star.
    Star,
}

/// One vector of a field.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Arrow {
    /// Where the field was evaluated. The arrow is centred here.
    pub at: Point,
    /// From tail to tip, in the units of the axes.
    pub vector: Point,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Pen {
    pub colour: Colour,
    pub width: f64,
    pub dash: Dash,
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dash: Dash::Solid }
    }
}

#[derive(Debug, Clone)]
pub(super) enum Mark {
    Line(Vec<Point>),
    Markers(Shape, Vec<Point>),
    Arrows(Vec<Arrow>),
    Stipple(Vec<Point>),
    /// Convex polygons.
    Area(Vec<Vec<Point>>),
}

/// What say a series has in the ranges of the axes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Rank {
    Leader,
    Follower,
    Backdrop,
}

/// A line, a set of markers or a field of arrows.
#[derive(Debug, Clone)]
pub struct Series {
    pub(super) mark: Mark,
    pub(super) pen: Pen,
    pub(super) label: Option<Label>,
    pub(super) rank: Rank,
    pub(super) is_banded: bool,
    /// The key by which a study can hide it.
    pub(super) system: &'static str,
}

impl Series {
    fn new(mark: Mark, colour: Colour, width: f64) -> Self {
        Self {
            mark,
            pen: Pen::solid(colour, width),
            label: None,
            rank: Rank::Leader,
            is_banded: false,
            system: "",
        }
    }

    /// A line through the points, broken at each [`GAP`].
    pub fn line(colour: Colour, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Mark::Line(points.into_iter().collect()), colour, 1.3)
    }

    /// A symbol at each point.
    pub fn markers(colour: Colour, shape: Shape, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Mark::Markers(shape, points.into_iter().collect()), colour, 0.8)
    }

    /// A field of arrows.
    pub fn arrows(colour: Colour, arrows: impl IntoIterator<Item = Arrow>) -> Self {
        Self::new(Mark::Arrows(arrows.into_iter().collect()), colour, 0.7)
    }

    /// A grain of this size at each point. The page holds no more of them than it can show apart.
    pub fn stipple(colour: Colour, size: f64, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Mark::Stipple(points.into_iter().collect()), colour, size)
    }

    /// Filled polygons that lie within the axes.
    pub fn area(colour: Colour, polygons: impl IntoIterator<Item = Vec<Point>>) -> Self {
        Self::new(Mark::Area(polygons.into_iter().collect()), colour, 0.3)
    }

    /// Says which system of a report it shows.
    pub fn of(self, system: &'static str) -> Self {
        Self { system, ..self }
    }

    /// A guide for log-log axes: the power law y ∝ x^`slope` from `start` to x = `end`.
    pub fn slope_guide(slope: i32, start: Point, end: f64) -> Self {
        let [x, y] = start;
        Self::line(Colour::GREY, [start, [end, y * (end / x).powi(slope)]])
            .thin()
            .dash(if slope % 2 == 0 { Dash::Chain } else { Dash::Dotted })
            .label(format!("slope {slope}"))
    }

    /// Sets the line's pattern.
    pub fn dash(mut self, dash: Dash) -> Self {
        self.pen.dash = dash;
        self
    }

    /// Uses a fine line, as suits a fast oscillation.
    pub fn thin(mut self) -> Self {
        self.pen.width = 0.6;
        self
    }

    /// Uses a heavy line, which shows on both sides of a fine one.
    pub fn thick(mut self) -> Self {
        self.pen.width = 1.8;
        self
    }

    /// Leaves the axes to the other series, and shows only what falls within them.
    pub fn backdrop(self) -> Self {
        Self { rank: Rank::Backdrop, ..self }
    }

    /// Widens the axes only if all of it is near the other series, so that an average that diverges
    /// does not flatten the motion.
    pub fn follower(self) -> Self {
        Self { rank: Rank::Follower, ..self }
    }

    /// Draws a line against time as its envelope, wherever it oscillates too fast to be seen. It is
    /// filled unless the line is a [`follower`](Self::follower), which must not hide another.
    pub fn banded(self, is_banded: bool) -> Self {
        Self { is_banded, ..self }
    }

    /// Enters the series in the legend. Series with equal labels and styles share one entry.
    pub fn label(self, label: impl Into<Label>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// The points that the axes must contain to show all of it.
    pub(super) fn extent(&self) -> Box<dyn Iterator<Item = Point> + '_> {
        match &self.mark {
            Mark::Area(polygons) => Box::new(polygons.iter().flatten().copied()),
            Mark::Line(points) | Mark::Markers(_, points) | Mark::Stipple(points) => {
                Box::new(points.iter().copied())
            }
            Mark::Arrows(arrows) => Box::new(arrows.iter().flat_map(Arrow::ends)),
        }
    }
}

impl Arrow {
    /// The tail and the tip.
    pub(super) fn ends(&self) -> [Point; 2] {
        [-0.5, 0.5].map(|side| [0, 1].map(|i| self.at[i] + side * self.vector[i]))
    }
}
