//! Whether f₁ jumps across a fixed surface. Programs take the states, ε and the time.

use super::Surfaces;
use super::checks::probes;
use crate::lengths::size;
use crate::lexi_diff::eval::{Batch, Encloser, Interval};
use crate::lexi_diff::{Pieces, Program, Side};
use crate::quadrature::{NODES, Nodal, RULE, Splitter};

/// f is compared at these distances from a surface, relative to the size of the state.
const BESIDE: [f64; 3] = [1e-12, 4e-12, 1e-9];
/// A shorter piece, as a fraction of the period, may be the gap between two coincident jumps.
const SHORTEST_PIECE: f64 = 1e-6;

/// What the samples beside a surface show.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Continuous,
    Jumps,
    /// No point of the surface was found at which f is defined.
    Unseen,
}

pub(super) struct Continuity {
    period: f64,
    surfaces: Surfaces,
    splitter: Splitter,
    values: Batch<NODES>,
    /// Of the smooth pieces, so that a jump cannot pass for rounding.
    encloser: Encloser,
}

impl Continuity {
    pub fn new(
        program: &Program,
        pieces: &Pieces,
        period: f64,
        surfaces: &Surfaces,
        splitter: &Splitter,
    ) -> Self {
        Self {
            period,
            surfaces: surfaces.clone(),
            splitter: splitter.clone(),
            values: Batch::new(program),
            encloser: Encloser::new(pieces.outputs()),
        }
    }

    pub fn across(&mut self, surface: usize) -> Verdict {
        let mut verdict = Verdict::Unseen;
        for probe in probes(self.surfaces.dimension()) {
            let Some((point, normal)) = self.surfaces.foot(surface, &probe) else { continue };
            let beside = |distance: f64| -> Vec<f64> {
                let step = distance * size(&point);
                point.iter().zip(&normal).map(|(x, normal)| x + step * normal).collect()
            };
            let pairs = BESIDE.map(|distance| [-distance, distance].map(beside));
            for span in self.smooth_spans(&pairs[0][1]) {
                match self.compare(&pairs, RULE.times(span)) {
                    Verdict::Jumps => return Verdict::Jumps,
                    Verdict::Continuous => verdict = Verdict::Continuous,
                    Verdict::Unseen => {}
                }
            }
        }
        verdict
    }

    /// `pairs` are the states below and above the surface, at each distance.
    fn compare(&mut self, pairs: &[[Vec<f64>; 2]; 3], times: Nodal) -> Verdict {
        let values = pairs.each_ref().map(|pair| pair.each_ref().map(|x| self.values_at(x, times)));
        let mut verdict = Verdict::Unseen;
        for (node, time) in times.into_iter().enumerate() {
            let mut rounding = None;
            for component in 0..pairs[0][0].len() {
                let [near, next, far] =
                    values.each_ref().map(|pair| pair.each_ref().map(|f| f[component][node]));
                let [gap, far_gap] = [near, far].map(|[below, above]| (above - below).abs());
                if !(gap + far_gap).is_finite() {
                    continue;
                }
                verdict = Verdict::Continuous;
                // Across a kink the gap shrinks with the distance, unless the kink is symmetric.
                // The gap then comes of the samples being off centre, and is less than the change
                // of f over a few times their distance.
                let change = (next[0] - near[0]).abs() + (next[1] - near[1]).abs();
                let excess = gap - change.max(0.5 * far_gap) - 1e-12 * near[0].abs();
                if excess > 0.0 {
                    let [below, above] = rounding.get_or_insert_with(|| {
                        pairs[0].each_ref().map(|state| self.rounding_at(state, time))
                    });
                    if excess > below[component] + above[component] {
                        return Verdict::Jumps;
                    }
                }
            }
        }
        verdict
    }

    fn values_at(&mut self, state: &[f64], times: Nodal) -> Vec<Nodal> {
        state.iter().enumerate().for_each(|(i, &x)| *self.values.input_mut(i) = [x; NODES]);
        *self.values.input_mut(state.len() + 1) = times;
        self.values.run();
        (0..state.len()).map(|i| *self.values.output(i)).collect()
    }

    /// A bound on the rounding of each component, or zero where there is none.
    fn rounding_at(&mut self, state: &[f64], time: f64) -> Vec<f64> {
        let inputs = self.splitter.switching.settle_all(&[state, &[0.0, time]].concat(), Side::On);
        let slots = self.encloser.inputs_mut().iter_mut();
        slots.zip(inputs).for_each(|(slot, input)| *slot = Interval::point(input));
        self.encloser.run();
        let widths = (0..state.len()).map(|i| self.encloser.output(i).width());
        widths.map(|width| if width.is_finite() { width } else { 0.0 }).collect()
    }

    /// The whole period and its smooth pieces: a jump may be switched on for only one of those.
    fn smooth_spans(&mut self, state: &[f64]) -> Vec<[f64; 2]> {
        let (splitter, shortest) = (&mut self.splitter, SHORTEST_PIECE * self.period);
        let mut spans = vec![[0.0, self.period]];
        if splitter.split_period(state, self.period) && !splitter.flips.is_empty() {
            let pieces = splitter.pieces(spans[0]).map(|piece| piece.span);
            spans.extend(pieces.filter(|[start, end]| end - start > shortest));
        }
        spans
    }
}
