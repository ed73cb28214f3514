//! The systems of a run.

use std::fmt;

/// A system of a run, as the report names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The motion itself.
    Original,
    /// The average of order 1.
    FirstOrder,
    /// The average of order 2.
    SecondOrder,
    /// The second-order average of an extremum-seeking loop, whose first is at rest.
    Average,
    /// The resolved average.
    Resolved,
    /// The average of the study's order.
    Order(usize),
    /// The estimate of the sampled controller of a loop.
    Controller,
}

impl Role {
    /// Its key in the JSON report.
    pub fn name(self) -> &'static str {
        match self {
            Self::Original => "x",
            Self::FirstOrder => "z1",
            Self::SecondOrder => "z2",
            Self::Average => "average",
            Self::Resolved => "resolved",
            Self::Order(_) => "zk",
            Self::Controller => "controller",
        }
    }
}

/// Its name in a summary.
impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Original => f.write_str("motion"),
            Self::FirstOrder => Self::Order(1).fmt(f),
            Self::SecondOrder => Self::Order(2).fmt(f),
            Self::Average => f.write_str("average"),
            Self::Resolved => f.write_str("resolved average"),
            Self::Controller => f.write_str("sampled controller"),
            Self::Order(order) => write!(f, "average of order {order}"),
        }
    }
}
