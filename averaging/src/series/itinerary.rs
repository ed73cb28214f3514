//! The smooth pieces that the motion passes in one period, in order.

use crate::lexi_diff::{Model, fsign};
use crate::quadrature::{Crossing, Crossings, Panel, TieBreak};

/// The term of order k has up to k times the frequencies of f₁, so a panel of the first pass needs
/// at most this many halvings. What they do not remove is rounding.
const MAX_HALVINGS: u8 = 4;
/// The panels of a piece are all in memory at once, so a longer one is cut evenly at fixed times. Half as many
/// still hold all that are graded toward a root at its end.
const MOST_PANELS: usize = 256;

pub(super) struct Itinerary {
    pub pieces: Vec<Piece>,
}

/// The time between two crossings, or a part of it. It has no length at ε = 0 if they are simultaneous.
pub(super) struct Piece {
    /// The inputs of the locked model.
    pub inputs: Vec<f64>,
    pub ends: [End; 2],
    /// In the order of time.
    pub panels: Vec<Part>,
    /// The crossing that ends it, if its ends are at one time and the directions do not say which comes first.
    tied: Option<usize>,
    /// The sign of its length for small ε, once a period has been run.
    pub orientation: f64,
}

#[derive(Clone, Copy)]
pub(super) struct End {
    /// At ε = 0.
    pub time: f64,
    /// The switch whose zero it is, and its rate ∂ₜh, unless it is a fixed time.
    pub switch: Option<(usize, f64)>,
}

/// A panel, as two fractions of its piece.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub span: [f64; 2],
    halvings: u8,
}

impl Itinerary {
    /// Cuts the pieces where the first pass cut its `panels`.
    pub fn new(model: &Model, crossings: &Crossings, panels: &[Panel], ties: TieBreak) -> Self {
        let period = panels.last().map_or(0.0, |last| last.span[1]);
        let is_nested = |crossing: &Crossing| model.switches()[crossing.switch()].is_nested;
        let end = |crossing: Option<&Crossing>, boundary: f64| End {
            time: crossing.map_or(boundary, |crossing| crossing.time),
            switch: crossing.map(|crossing| (crossing.switch(), crossing.rate)),
        };
        let mut inputs = crossings.start.clone();
        let mut pieces = Vec::new();
        for index in 0..=crossings.list.len() {
            let (before, after) = (crossings.list[..index].last(), crossings.list.get(index));
            before.iter().for_each(|crossing| crossing.apply(&mut inputs));
            let (first, last) = (end(before, 0.0), end(after, period));
            let is_tied = first.time == last.time
                && after.is_some_and(|after| match before {
                    Some(before) => {
                        after.lag(&before.shift, ties) == 0.0
                            && !is_nested(before)
                            && !is_nested(after)
                    }
                    None => fsign(ties.slopes(&after.shift)) == 0.0,
                });
            let later = &panels[panels.partition_point(|panel| panel.span[0] <= first.time)..];
            let cuts = later.iter().map(|panel| end(None, panel.span[0]));
            let cuts = cuts.take_while(|cut| cut.time < last.time);
            let ends = Vec::from_iter([first].into_iter().chain(cuts).chain([last]));
            let count = (ends.len() - 1).div_ceil(MOST_PANELS);
            let place = |part: usize| part * (ends.len() - 1) / count;
            pieces.extend((0..count).map(|part| {
                Piece::new(&inputs, &ends[place(part)..=place(part + 1)], is_tied.then_some(index))
            }));
        }
        Self { pieces }
    }

    /// The crossing that ends the first of the tied pieces that turned out to run backward.
    pub fn first_inverted(&self) -> Option<usize> {
        self.pieces.iter().filter(|piece| piece.orientation < 0.0).find_map(|piece| piece.tied)
    }

    /// Where the shortest panel is, of those that have a length.
    pub fn hardest_time(&self) -> f64 {
        let spans = self
            .pieces
            .iter()
            .flat_map(|piece| piece.panels.iter().map(|part| part.span.map(|u| piece.time(u))));
        let spans = spans.filter(|[start, end]| start < end);
        spans.min_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))).map_or(0.0, |span| span[0])
    }
}

impl Piece {
    /// Takes the ends of its panels.
    fn new(inputs: &[f64], cuts: &[End], tied: Option<usize>) -> Self {
        let ends @ [first, last] = [cuts[0], cuts[cuts.len() - 1]];
        let inner = cuts[1..cuts.len() - 1].iter();
        let inner = inner.map(|cut| (cut.time - first.time) / (last.time - first.time));
        let fractions = Vec::from_iter([0.0].into_iter().chain(inner).chain([1.0]));
        let panels = fractions.array_windows().map(|&span| Part { span, halvings: 0 }).collect();
        Self { inputs: inputs.to_vec(), ends, panels, tied, orientation: 0.0 }
    }

    /// The time at a fraction of the piece, at ε = 0.
    #[inline(always)]
    pub fn time(&self, fraction: f64) -> f64 {
        self.ends[0].time + fraction * (self.ends[1].time - self.ends[0].time)
    }

    /// Halves the panels whose index `is_coarse` accepts, and says whether it could halve any.
    pub fn refine(&mut self, is_coarse: impl Fn(usize) -> bool) -> bool {
        let count = self.panels.len();
        for index in (0..count).rev().filter(|&index| is_coarse(index)) {
            let Part { span: [start, end], halvings } = self.panels[index];
            let middle = 0.5 * (start + end);
            // Any shorter, and the outer nodes would round onto the ends.
            let is_divisible =
                self.time(middle) - self.time(start) > 1024.0 * f64::EPSILON * self.time(end);
            if halvings < MAX_HALVINGS && is_divisible {
                let halves = [[start, middle], [middle, end]]
                    .map(|span| Part { span, halvings: halvings + 1 });
                self.panels.splice(index..=index, halves);
            }
        }
        self.panels.len() > count
    }
}
