//! The velocity of a regime, and the projection that keeps a sliding state on its surfaces.

use super::{Regime, SecondOrder};
use crate::linear::{self, Span, add_scaled, dot, gross, largest, normal_velocity};
use crate::scan::{Reading, Samples};
use crate::stepper::Smooth;
use crate::system::{Dynamics, Place};
use crate::tolerance::Blur;

/// A projection that would move the state by more than this many tolerances is not mending drift.
const MAX_PROJECTION: f64 = 1000.0;
/// A velocity below this fraction of the forces that cancel in it is their rounding.
const BALANCED: f64 = 256.0 * f64::EPSILON;

/// A field in one regime, with the memory to evaluate it.
pub(crate) struct Motion<'a> {
    pub dynamics: Box<dyn Dynamics + 'a>,
    pub regime: Regime,
    /// The weights at the last evaluation.
    pub weights: Vec<f64>,
    slider_switches: Vec<usize>,
    /// f₀, and then the jump fⱼ − fⱼ₋₁ of each slider.
    rates: Vec<f64>,
    normals: Vec<f64>,
    equations: Vec<f64>,
    readings: Vec<Reading>,
    span: Span,
    second_order: SecondOrder,
    one_normal: Vec<f64>,
    flank_rates: [Vec<f64>; 2],
}

impl<'a> Motion<'a> {
    pub fn new(dynamics: Box<dyn Dynamics + 'a>) -> Self {
        let (n, m) = (dynamics.dimension(), dynamics.switches().len());
        Self {
            dynamics,
            regime: Regime::new(vec![vec![crate::Side::Positive; m]], Vec::new()),
            weights: Vec::new(),
            slider_switches: Vec::new(),
            rates: Vec::new(),
            normals: Vec::new(),
            equations: Vec::new(),
            readings: vec![Reading::default(); m],
            span: Span::new(n, 0),
            second_order: SecondOrder::new(n),
            one_normal: vec![0.0; n + 1],
            flank_rates: [vec![0.0; n], vec![0.0; n]],
        }
    }

    pub fn enter(&mut self, regime: Regime) {
        let (n, k) = (self.dynamics.dimension(), regime.sliders().len());
        self.weights = regime.sliders().iter().map(|held| held.weight).collect();
        self.slider_switches = regime.sliders().iter().map(|held| held.switches[0]).collect();
        self.rates.resize((k + 1) * n, 0.0);
        self.normals.resize(k * (n + 1), 0.0);
        self.equations.resize(k * (k + 1), 0.0);
        self.span = Span::new(n, 2 * regime.held.len());
        self.regime = regime;
    }

    fn slide(&mut self, at: Place, rate: &mut [f64]) {
        let (n, k) = (rate.len(), self.weights.len());
        let (dynamics, base) = (&mut *self.dynamics, &self.regime.corners[0]);
        for (sides, rate) in self.regime.corners.iter().zip(self.rates.chunks_exact_mut(n)) {
            dynamics.rate(at, sides, rate);
        }
        for i in (n..self.rates.len()).rev() {
            self.rates[i] -= self.rates[i - n];
        }
        let (first, jumps) = self.rates.split_at(n);

        dynamics.normals(at, base, &self.slider_switches, &mut self.normals);
        let rows = self.normals.chunks_exact_mut(n + 1).zip(self.equations.chunks_exact_mut(k + 1));
        for (held, (normal, row)) in self.regime.held.iter().zip(rows) {
            if held.is_second_order {
                self.second_order.linearise(dynamics, at, base, held.switches[0], normal);
            }
            row.fill(0.0);
            // Normals are often sparse.
            for (i, component) in normal[..n].iter().enumerate().filter(|(_, c)| **c != 0.0) {
                let column = jumps[i..].iter().step_by(n);
                row.iter_mut().zip(column).for_each(|(entry, jump)| *entry += component * jump);
            }
            row[k] = -normal_velocity(normal, first);
        }
        // At an isolated instant where the jumps vanish, the last weights are the right limit.
        linear::solve(&mut self.equations, &mut self.weights);
        for (i, rate) in rate.iter_mut().enumerate() {
            let terms =
                self.weights.iter().zip(jumps[i..].iter().step_by(n)).map(|(w, jump)| w * jump);
            let (sum, size) = terms.fold((first[i], first[i].abs()), |(sum, size), term| {
                (sum + term, size + term.abs())
            });
            // Forces that balance must give rest, or rounding creeps over a long enough step.
            *rate = if sum.abs() < BALANCED * size { 0.0 } else { sum };
        }
    }

    /// The rounding in the weights of the last evaluation.
    pub fn weight_noise(&self) -> f64 {
        let n = self.dynamics.dimension();
        let (first, jumps) = self.rates.split_at(n);
        let sliders =
            self.normals.chunks_exact(n + 1).zip(jumps.chunks_exact(n)).zip(&self.regime.held);
        let noise = sliders.map(|((normal, jump), held)| {
            let cancellation = (gross(normal, first) + normal[n].abs()) / dot(normal, jump).abs();
            let floor = if held.is_second_order { 1e-9 } else { 1e-11 };
            (64.0 * f64::EPSILON * cancellation).max(floor).min(1e-6)
        });
        noise.fold(0.0, f64::max)
    }

    /// How much faster the negative side of a held surface moves across it than the positive side.
    /// A difference that would not carry the state out of `blur` within `duration` is noise.
    pub fn attraction(&mut self, at: Place, held: usize, blur: &Blur, duration: f64) -> Reading {
        let held = &self.regime.held[held];
        let Some(flanks) = &held.flanks else { return Reading::default() };
        let normal = &mut self.one_normal;
        self.dynamics.normals(at, &self.regime.corners[0], &held.switches[..1], normal);
        let mut reading = Reading { value: 0.0, noise: gross(normal, &blur.state) / duration };
        for ((sides, rate), sign) in flanks.iter().zip(&mut self.flank_rates).zip([1.0, -1.0]) {
            self.dynamics.rate(at, sides, rate);
            reading.value += sign * dot(normal, rate);
            reading.noise += 1e-12 * gross(normal, rate);
        }
        reading
    }

    /// Moves `state` the shortest way back onto the surfaces that it slides on. Returns false, and
    /// leaves it, if it is too far off.
    pub fn project(&mut self, time: f64, state: &mut [f64], tolerance: &Blur) -> bool {
        if self.regime.held.is_empty() {
            return true;
        }
        let (at, dynamics, base) =
            (Place { time, state }, &mut *self.dynamics, &self.regime.corners[0]);
        dynamics.read(at, tolerance, base, &mut self.readings);
        dynamics.normals(at, base, &self.slider_switches, &mut self.normals);
        self.span.clear();
        for (&switch, normal) in
            self.slider_switches.iter().zip(self.normals.chunks_exact(state.len() + 1))
        {
            self.span.add(normal, -self.readings[switch].value);
        }
        for held in self.regime.held.iter().filter(|held| held.is_second_order) {
            let (switch, normal) = (held.switches[0], &mut self.one_normal);
            dynamics.normals(at, base, &[switch], normal);
            self.span.add(normal, -self.readings[switch].value);
            let velocity = self.second_order.linearise(dynamics, at, base, switch, normal);
            self.span.add(normal, -velocity);
        }
        let limit = MAX_PROJECTION * largest(&tolerance.state);
        let is_near = self.span.shortest.iter().all(|correction| correction.abs() <= limit);
        if is_near {
            add_scaled(state, 1.0, &self.span.shortest);
        }
        is_near
    }
}

impl Smooth for Motion<'_> {
    fn expect_times(&mut self, times: &Samples) {
        self.dynamics.expect_times(times);
    }

    #[inline]
    fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) {
        match self.regime.corners.as_slice() {
            [sides] => self.dynamics.rate(Place { time, state }, sides, rate),
            _ => self.slide(Place { time, state }, rate),
        }
    }
}
