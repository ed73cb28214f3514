//! The points of a table, and all that a program reads from them.
//!
//! n knots part the line into n + 1 *segments*, of which the first and the last are level. A locked
//! program finds its segment by bisection, with one switch for each *depth* of that search. So there
//! are about log₂ n switches, each affine in the argument, and each piece is a whole line.
//!
//! The sides spell the segment's number in the reflected Gray code, where neighbours differ in one
//! digit. Crossing a knot therefore flips one switch, as crossing any other kink does. A *node* of the
//! search is the digits so far, followed by a 1 and by a 0 for each depth that is left.

use std::fmt;

use super::extremes::Extremes;
use crate::error::{Error, check_size};

/// The most points that a [`Table`](crate::Table) may have.
pub const MAX_KNOTS: usize = 1_000_000;

/// What an operation reads from a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Column {
    /// The curve at an argument.
    Value,
    /// Its slope there. On a knot it is that of the switch's negative side.
    Slope,
    /// The jump of the slope there, which is zero off the knots.
    Bend,
    /// The knot at which an inner node divides its segments.
    Knot,
    /// 1 if the digit 1 follows that node above the knot, and −1 if it does below.
    Orientation,
    /// These three give the line of the segment at a last node.
    AnchorX,
    AnchorY,
    Incline,
}

/// The formula of one segment.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub x: f64,
    pub y: f64,
    pub slope: f64,
}

pub struct Knots {
    /// Its place among the tables that exist.
    pub(crate) id: u32,
    pub(crate) name: String,
    pub(crate) x: Vec<f64>,
    pub(crate) y: Extremes,
    /// One for each segment.
    pub(crate) slopes: Extremes,
}

impl Knots {
    pub(super) fn new(name: String, x: Vec<f64>, y: Vec<f64>) -> Result<Self, Error> {
        check_size("the list of y", x.len(), y.len())?;
        if !(2..=MAX_KNOTS).contains(&x.len()) {
            let (what, requirement) = ("the number of points in a table", "from 2 to 1,000,000");
            return Err(Error::Argument { what, requirement });
        }
        let mut slopes = vec![0.0; x.len() + 1];
        for index in 0..x.len() {
            let fail = |fault| Err(Error::Knot { index, fault });
            if !(x[index].is_finite() && y[index].is_finite()) {
                return fail("is not finite");
            }
            let Some(before) = index.checked_sub(1) else { continue };
            if x[index] == x[before] {
                return fail("repeats the x before it");
            } else if x[index] < x[before] {
                return fail("has a smaller x than the one before it");
            }
            slopes[index] = (y[index] - y[before]) / (x[index] - x[before]);
            if !(slopes[index].is_finite() && (x[0] - 2.0 * (x[index] - x[0])).is_finite()) {
                return fail("makes the width or a slope of the table overflow");
            }
        }
        Ok(Self { id: 0, name, x, y: Extremes::new(y), slopes: Extremes::new(slopes) })
    }

    /// The number of switches.
    pub(crate) fn depth(&self) -> u32 {
        self.x.len().ilog2() + 1
    }

    /// The number of knots below `argument`.
    #[inline]
    pub(crate) fn segment(&self, argument: f64) -> usize {
        self.x.partition_point(|&knot| knot < argument)
    }

    /// The knot that is nearest to `argument`, if it is within `tolerance`.
    pub(crate) fn tied(&self, argument: f64, tolerance: f64) -> Option<usize> {
        let (above, distance) = (self.segment(argument), |k: usize| (self.x[k] - argument).abs());
        let beside = above.saturating_sub(1)..self.x.len().min(above + 1);
        let nearest = beside.min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        nearest.filter(|&knot| distance(knot) <= tolerance)
    }

    /// It is anchored at the end with the smaller value, so that digits are kept near a zero.
    #[inline]
    pub(crate) fn line(&self, segment: usize) -> Line {
        let [left, right] = [segment.saturating_sub(1), segment.min(self.x.len() - 1)];
        let end = if self.y[left].abs() <= self.y[right].abs() { left } else { right };
        Line { x: self.x[end], y: self.y[end], slope: self.slopes[segment] }
    }

    /// Where the search has no knot to compare with, it takes this point left of them all.
    pub(crate) fn outpost(&self) -> f64 {
        self.x[0] - (self.x[self.x.len() - 1] - self.x[0])
    }

    #[inline]
    pub(crate) fn read(&self, column: Column, operand: f64) -> f64 {
        match column {
            _ if operand.is_nan() => operand,
            Column::Value | Column::Slope | Column::Bend => self.at_argument(column, operand),
            _ => self.at_node(column, (operand + 0.5) as u32),
        }
    }

    fn at_argument(&self, column: Column, argument: f64) -> f64 {
        let segment = self.segment(argument);
        let Line { x, y, slope } = self.line(segment);
        match (column, self.x.get(segment) == Some(&argument)) {
            (Column::Value, true) => self.y[segment],
            (Column::Value, false) if slope == 0.0 => y,
            (Column::Value, false) => y + slope * (argument - x),
            (Column::Slope, true) => self.slopes[segment + usize::from(is_reflected(segment + 1))],
            (Column::Slope, false) => slope,
            (_, true) => self.slopes[segment + 1] - slope,
            (_, false) => 0.0,
        }
    }

    #[inline]
    fn at_node(&self, column: Column, node: u32) -> f64 {
        let left = (node | 1 << self.depth()).trailing_zeros();
        let digits = [1, 2, 4, 8, 16].iter().fold(node >> (left + 1), |code, k| code ^ code >> k);
        // The first segment of the upper half, or at a last node the only one.
        let middle = ((2 * digits as usize + 1) << left) / 2;
        let knot = self.x.get(middle.wrapping_sub(1));
        let line = || self.line(middle.min(self.x.len()));
        match column {
            Column::Knot => knot.copied().unwrap_or_else(|| self.outpost()),
            Column::Orientation if (digits % 2 == 0) == knot.is_some() => 1.0,
            Column::Orientation => -1.0,
            Column::AnchorX => line().x,
            Column::AnchorY => line().y,
            _ => line().slope,
        }
    }
}

/// Whether the digit that changes at the start of this segment changes to 0.
fn is_reflected(segment: usize) -> bool {
    segment >> (segment.trailing_zeros() + 1) & 1 == 1
}

impl PartialEq for Knots {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl fmt::Debug for Knots {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} of {} points", self.name, self.x.len())
    }
}
