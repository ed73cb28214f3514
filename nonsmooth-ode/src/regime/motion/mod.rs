//! The velocity of a regime.
//!
//! With the normals nᵢ of the sliders, the weights solve Σⱼ nᵢ · (fⱼ − fⱼ₋₁) μⱼ = −nᵢ · (f₀, 1).
//! That keeps each switching function constant, also a little off its surface, so the field is
//! smooth around the motion and a step keeps its order.

mod drift;

use super::{Contacts, Guard, Projector, Regime, SecondOrder};
use crate::linear::{self, abs_dot, dot, normal_velocity};
use crate::rounding::{NEGLIGIBLE, ROUNDING};
use crate::stepper::{Expansion, Smooth};
use crate::system::{ConstrainedJacobian, Dynamics, Mixture, Point, Support};
use crate::tolerance::ErrorBox;
use lexi_diff::nalgebra::DMatrix;
use lexi_diff::roots::{Reading, Samples};

/// A velocity below this fraction of the forces that cancel in it is their rounding.
const BALANCED: f64 = 256.0 * f64::EPSILON;

/// A field in one regime, with the memory to evaluate it.
pub(crate) type Motion<'a> = MotionOf<dyn Dynamics + 'a>;

pub(crate) struct MotionOf<D: ?Sized> {
    pub regime: Regime,
    /// The weights at the last evaluation.
    pub weights: Vec<f64>,
    pub projector: Projector,
    /// The apexes that the state is stuck on or just leaving, if any.
    pub contacts: Option<Box<Contacts>>,
    free_rate: Vec<f64>,
    slider_switches: Vec<usize>,
    has_flat_sliders: bool,
    has_second_order: bool,
    /// f₀, and then the jump fⱼ − fⱼ₋₁ of each slider.
    rates: Vec<f64>,
    normals: Vec<f64>,
    /// How the normal velocity at each slider responds to each weight, with room for one more
    /// column.
    responses: Vec<f64>,
    /// Those three have been computed during this step, so what is constant in them can stay.
    /// Keeping it any longer would keep the rounding of a field that may have decayed since.
    is_cached: bool,
    equations: Vec<f64>,
    projected: Vec<f64>,
    readings: Vec<Reading>,
    second_order: SecondOrder,
    one_normal: Vec<f64>,
    spare: [Vec<f64>; 2],
    mixture: Mixture,
    multipliers: Vec<f64>,
    /// It comes last, so that its type can be erased.
    pub dynamics: D,
}

impl<D: Dynamics> MotionOf<D> {
    pub fn new(dynamics: D) -> Self {
        let (n, m) = (dynamics.facts().dimension, dynamics.facts().switches.len());
        Self {
            dynamics,
            regime: Regime::new(vec![vec![crate::Side::Positive; m]], Vec::new()),
            weights: Vec::new(),
            projector: Projector::new(n, m),
            contacts: None,
            free_rate: vec![0.0; n],
            slider_switches: Vec::new(),
            has_flat_sliders: false,
            has_second_order: false,
            rates: Vec::new(),
            normals: Vec::new(),
            responses: Vec::new(),
            is_cached: false,
            equations: Vec::new(),
            projected: vec![0.0; n],
            readings: vec![Reading::default(); m],
            second_order: SecondOrder::new(n),
            one_normal: vec![0.0; n + 1],
            spare: [vec![0.0; n], vec![0.0; n]],
            mixture: Mixture::default(),
            multipliers: Vec::new(),
        }
    }
}

impl Motion<'_> {
    /// Goes back to one piece with nothing to hold it, whose sides and guards are still to be set.
    pub fn release(&mut self) {
        let mut regime = std::mem::take(&mut self.regime);
        regime.corners.truncate(1);
        regime.held.clear();
        self.contacts = None;
        self.projector.forget();
        self.enter(regime);
    }

    pub fn enter(&mut self, regime: Regime) {
        let (n, k) = (self.dynamics.facts().dimension, regime.sliders().len());
        self.weights = regime.sliders().iter().map(|held| held.weight).collect();
        self.slider_switches = regime.sliders().iter().map(|held| held.switches[0]).collect();
        self.rates.resize((k + 1) * n, 0.0);
        self.normals.resize(k * (n + 1), 0.0);
        self.equations.resize(k * (k + 1), 0.0);
        self.responses.resize(k * (k + 1), 0.0);
        self.has_second_order = regime.second_order().next().is_some();
        self.has_flat_sliders = !self.has_second_order
            && self
                .slider_switches
                .iter()
                .all(|&switch| self.dynamics.facts().switches[switch].is_flat);
        self.is_cached = false;
        self.regime = regime;
    }

    /// Whether the motion is that of one piece, with nothing to hold it.
    #[inline]
    pub fn is_free(&self) -> bool {
        self.regime.held.is_empty() && self.contacts.is_none()
    }

    #[inline]
    pub fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) {
        match self.contacts.take() {
            Some(contacts) => self.rate_at_apexes(contacts, Point { time, state }, rate),
            None => self.rate_as_directed(time, state, rate),
        }
    }

    fn rate_at_apexes(&mut self, mut contacts: Box<Contacts>, at: Point, rate: &mut [f64]) {
        self.pose(&mut contacts, at, rate);
        if contacts.balance(false) {
            self.dynamics.set_directions(&contacts.directions);
            self.rate_as_directed(at.time, at.state, rate);
            let balanced = rate.iter_mut().zip(&self.free_rate);
            balanced
                .filter(|(x, free)| x.abs() < BALANCED * free.abs())
                .for_each(|(x, _)| *x = 0.0);
        } else {
            rate.fill(f64::NAN);
        }
        self.contacts = Some(contacts);
    }

    /// Sets up the equations of the `contacts` for this regime. `rate` is working memory.
    pub fn pose(&mut self, contacts: &mut Contacts, at: Point, rate: &mut [f64]) {
        for index in 0..contacts.list.len() {
            contacts.locate(index, &mut self.dynamics, at, &self.regime.corners);
        }
        let mut free = std::mem::take(&mut self.free_rate);
        let rate_with = |directions: &[f64], rate: &mut [f64]| {
            self.dynamics.set_directions(directions);
            self.rate_as_directed(at.time, at.state, rate);
        };
        contacts.linearise(rate_with, &mut free, rate);
        self.free_rate = free;
    }

    /// Makes these the only supports. Returns false if the field cannot take them.
    pub fn support(&mut self, supports: Vec<Support>) -> bool {
        self.is_cached = false;
        self.dynamics.support(supports)
    }

    pub fn lay_chord(&mut self, root: usize, width: f64) {
        self.is_cached = false;
        self.dynamics.lay_chord(root, width);
    }

    /// Adds decided contacts to the regime that was last entered.
    pub fn hold(&mut self, contacts: Contacts) {
        for (contact, kind) in contacts.list.iter().enumerate() {
            let guards = kind.guards().iter().map(|&guard| Guard::Apex { contact, guard });
            self.regime.guards.extend(guards);
        }
        self.contacts = Some(Box::new(contacts));
    }

    /// The exact derivatives of the rate, unless the field has no formula. Off an apex that is being
    /// left they are those of the true field, which needs the `tolerance`.
    pub fn linearise(
        &mut self,
        at: Point,
        tolerance: Option<&ErrorBox>,
    ) -> Option<&ConstrainedJacobian> {
        if !self.is_free() {
            self.rate(at.time, at.state, &mut vec![0.0; at.state.len()]);
        }
        self.linearise_as_evaluated(at, tolerance)
    }

    /// The same where the rate was last evaluated.
    pub fn linearise_as_evaluated(
        &mut self,
        at: Point,
        tolerance: Option<&ErrorBox>,
    ) -> Option<&ConstrainedJacobian> {
        let mut leaving = Vec::new();
        self.multipliers.clone_from(&self.weights);
        if let Some(contacts) = &self.contacts {
            leaving = contacts.leaving(self.weights.len(), tolerance)?;
            self.multipliers.extend(&contacts.directions);
        }
        self.regime.write_mixture(&mut self.mixture);
        self.dynamics.linearise(at, &self.mixture, &self.multipliers, &leaving)
    }

    /// The rate with the directions that the field was last given.
    #[inline]
    fn rate_as_directed(&mut self, time: f64, state: &[f64], rate: &mut [f64]) {
        match self.regime.corners.as_slice() {
            [sides] => self.dynamics.rate(Point { time, state }, sides, rate),
            _ if self.has_second_order => self.slide_to_second_order(time, state, rate),
            _ => self.slide(Point { time, state }, rate),
        }
    }

    fn update_rates(&mut self, at: Point, keeps_jumps: bool) {
        let (n, count) = (at.state.len(), if keeps_jumps { 1 } else { self.regime.corners.len() });
        for (sides, rate) in self.regime.corners[..count].iter().zip(self.rates.chunks_exact_mut(n))
        {
            self.dynamics.rate(at, sides, rate);
        }
        for i in (n..count * n).rev() {
            self.rates[i] -= self.rates[i - n];
        }
    }

    fn update_normals(&mut self, at: Point) {
        if !(self.is_cached && self.has_flat_sliders) {
            let base = &self.regime.corners[0];
            self.dynamics.normals(at, base, &self.slider_switches, &mut self.normals);
            for (held, normal) in
                self.regime.held.iter().zip(self.normals.chunks_exact_mut(at.state.len() + 1))
            {
                if let Some(vanishes_on) = &held.vanishes_on {
                    self.dynamics.normals(at, vanishes_on, &held.switches[..1], normal);
                }
            }
        }
    }

    fn update_responses(&mut self, at: Point) {
        let (n, k) = (at.state.len(), self.weights.len());
        let (dynamics, base) = (&mut self.dynamics, &self.regime.corners[0]);
        let rows = self.normals.chunks_exact_mut(n + 1).zip(self.responses.chunks_exact_mut(k + 1));
        for (held, (normal, row)) in self.regime.held.iter().zip(rows) {
            if held.is_second_order {
                self.second_order.linearise(dynamics, at, base, &held.switches, normal);
            }
            row.fill(0.0);
            // Normals are often sparse.
            for (i, component) in normal[..n].iter().enumerate().filter(|(_, c)| **c != 0.0) {
                let column = self.rates[n + i..].iter().step_by(n);
                row.iter_mut().zip(column).for_each(|(entry, jump)| *entry += component * jump);
            }
        }
    }

    fn slide(&mut self, at: Point, rate: &mut [f64]) {
        let (n, k) = (rate.len(), self.weights.len());
        let keeps_jumps = self.is_cached && self.dynamics.facts().has_constant_jumps;
        self.update_rates(at, keeps_jumps);
        self.update_normals(at);
        if !(keeps_jumps && self.has_flat_sliders) {
            self.update_responses(at);
        }
        self.is_cached = true;

        let (first, jumps) = self.rates.split_at(n);
        self.equations.copy_from_slice(&self.responses);
        let rows = self.equations.chunks_exact_mut(k + 1).zip(self.normals.chunks_exact(n + 1));
        rows.for_each(|(row, normal)| row[k] = -normal_velocity(normal, first));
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

    /// The field beside a second-order surface may be singular, as the super-twisting controller's
    /// is, so it is taken from the nearest point on the surface.
    fn slide_to_second_order(&mut self, time: f64, state: &[f64], rate: &mut [f64]) {
        let mut projected = std::mem::take(&mut self.projected);
        projected.copy_from_slice(state);
        self.settle(time, &mut projected);
        let at = Point { time, state: &projected };
        self.slide(at, rate);
        self.projector.aim_rate(&mut self.dynamics, &self.regime, at, rate);
        self.projector.apply(rate);
        self.projected = projected;
    }

    /// The rounding in the weights of the last evaluation, which was `at` this point.
    pub fn weight_noise(&mut self, at: Point, rounding: &ErrorBox) -> f64 {
        let n = at.state.len();
        let (first, jumps) = self.rates.split_at(n);
        // Terms that cancel within the field leave more rounding than its value shows.
        let hidden = &mut self.spare[0];
        self.dynamics.rate_noise(at, rounding, &self.regime.corners[0], hidden);
        let sliders =
            self.normals.chunks_exact(n + 1).zip(jumps.chunks_exact(n)).zip(&self.regime.held);
        let noise = sliders.map(|((normal, jump), held)| {
            let cancellation = (abs_dot(normal, first) + normal[n].abs()) / dot(normal, jump).abs();
            // A guard must not fire on a violation that the junction takes for rounding.
            let floor = 10.0 * if held.is_second_order { NEGLIGIBLE } else { ROUNDING };
            let shown = (64.0 * f64::EPSILON * cancellation).max(floor).min(1e-6);
            let responses = jumps.chunks_exact(n).map(|jump| dot(normal, jump).abs());
            shown.max((abs_dot(normal, hidden) / responses.fold(0.0, f64::max)).min(1.0))
        });
        noise.fold(0.0, f64::max)
    }

    /// Bounds the noise of each rate, as far as the formulas and the mixing of pieces show it.
    pub fn bound_noise(&mut self, at: Point, rounding: &ErrorBox, noise: &mut [f64]) {
        let (n, is_free, piece) = (noise.len(), self.is_free(), &mut self.spare[0]);
        noise.fill(0.0);
        for sides in &self.regime.corners {
            self.dynamics.rate_noise(at, rounding, sides, piece);
            noise.iter_mut().zip(&*piece).for_each(|(most, piece)| *most = most.max(*piece));
        }
        if !is_free {
            // The multipliers come from a linear solve, which magnifies rounding.
            noise.iter_mut().for_each(|noise| *noise *= BALANCED / 8.0 / f64::EPSILON);
            let forces = self.rates.chunks_exact(n).filter(|_| !self.weights.is_empty());
            for force in forces.chain(self.contacts.is_some().then_some(&self.free_rate[..])) {
                noise.iter_mut().zip(force).for_each(|(sum, x)| *sum += BALANCED / 8.0 * x.abs());
            }
        }
    }

    /// How much faster the negative side of a held surface moves across it than the positive side.
    /// A difference that would not carry the state out of `errors` within `duration` is noise.
    pub fn attraction(
        &mut self,
        at: Point,
        held: usize,
        errors: &ErrorBox,
        duration: f64,
    ) -> Reading {
        let held = &self.regime.held[held];
        let Some(neighbours) = &held.neighbours else { return Reading::default() };
        let normal = &mut self.one_normal;
        self.dynamics.normals(at, &self.regime.corners[0], &held.switches[..1], normal);
        let mut reading = Reading { value: 0.0, noise: abs_dot(normal, &errors.state) / duration };
        for ((sides, rate), sign) in neighbours.iter().zip(&mut self.spare).zip([1.0, -1.0]) {
            self.dynamics.rate(at, sides, rate);
            reading.value += sign * dot(normal, rate);
            reading.noise += ROUNDING * abs_dot(normal, rate);
            self.dynamics.rate_noise(at, errors, sides, rate);
            reading.noise += abs_dot(normal, rate);
        }
        reading
    }
}

impl Smooth for Motion<'_> {
    fn expect_times(&mut self, times: &Samples) {
        self.is_cached = false;
        self.dynamics.expect_times(times);
    }

    #[inline]
    fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) {
        Self::rate(self, time, state, rate);
    }

    fn jacobian(&mut self, time: f64, state: &[f64]) -> Option<DMatrix<f64>> {
        if self.has_second_order {
            // That field is taken from the nearest point on the surface, which the formulas do not know.
            return None;
        }
        Some(self.linearise(Point { time, state }, None)?.rate.columns(0, state.len()).into())
    }

    fn expansion(&mut self) -> Option<&mut Expansion> {
        if self.is_free() { self.dynamics.expansion(&self.regime.corners[0]) } else { None }
    }
}
