//! The field in the corners around the tied surfaces.
//!
//! Of the 2ᵐ corners only those that are asked for are evaluated. A first look at m + 2 of them
//! tells which surfaces repel, and which have no normal velocity on either side. The jump may act on
//! ḧ there, and ḣ = 0 then takes the place of the surface: sliding of second order.

use std::collections::HashMap;
use std::rc::Rc;

use super::situation::{Fired, Situation};
use super::ties::Ties;
use super::units::Units;
use crate::linear::{abs_dot, dot, largest, normal_velocity};
use crate::regime::SecondOrder;
use crate::rounding::{NEGLIGIBLE, ROUNDING};
use crate::system::Dynamics;
use crate::{Cause, Side};
use lexi_diff::roots::Reading;

/// Rounding alone can sustain an oscillation about a surface of up to this many roundings of h.
pub(crate) const UNSEEN_DEPTH: f64 = 128.0;

pub(super) struct Corner {
    pub sides: Vec<Side>,
    pub rate: Vec<f64>,
}

/// What is settled about a surface before the complementarity problem is posed.
#[derive(Debug, Clone, Copy)]
pub(super) struct SurfaceKind {
    pub jumps: bool,
    pub coupling: usize,
    /// Its side, if no normal velocity can decide it.
    pub pinned: Option<Side>,
    pub is_second_order: bool,
    /// Its own jump pushes the state away from it.
    pub repels: bool,
}

pub(super) struct Junction<'j> {
    pub dynamics: &'j mut dyn Dynamics,
    pub situation: Situation<'j>,
    /// Those of all its rates and normals.
    pub units: &'j Units,
    pub ties: Ties,
    pub kinds: Vec<SurfaceKind>,
    /// The largest component of the field in the corners first examined.
    pub speed: f64,
    corners: HashMap<Vec<Side>, Rc<Corner>>,
    normals: HashMap<Vec<Side>, Rc<[Vec<f64>]>>,
}

impl<'j> Junction<'j> {
    pub fn new(
        dynamics: &'j mut dyn Dynamics,
        situation: Situation<'j>,
        units: &'j Units,
        ties: Ties,
    ) -> Result<Self, Cause> {
        let kinds = describe(dynamics, &ties);
        let (corners, normals) = (HashMap::new(), HashMap::new());
        let mut junction =
            Self { dynamics, situation, units, ties, kinds, speed: 0.0, corners, normals };
        junction.examine()?;
        Ok(junction)
    }

    pub fn corner(&mut self, positions: &[Side]) -> Rc<Corner> {
        if let Some(known) = self.corners.get(positions) {
            return Rc::clone(known);
        }
        let sides = self.ties.corner(self.dynamics, &self.situation, positions);
        let mut rate = vec![0.0; self.dynamics.facts().dimension];
        self.dynamics.rate(self.situation.site, &sides, &mut rate);
        self.units.scale_rate(&mut rate);
        let corner = Rc::new(Corner { sides, rate });
        self.corners.insert(positions.to_vec(), Rc::clone(&corner));
        corner
    }

    /// The corner that differs from `positions` at most in one surface.
    pub fn corner_with(&mut self, positions: &[Side], surface: usize, side: Side) -> Rc<Corner> {
        let mut positions = positions.to_vec();
        positions[surface] = side;
        self.corner(&positions)
    }

    /// The normal of each surface in one corner. For a second-order surface it is that of ḣ = 0.
    pub fn normals(&mut self, positions: &[Side]) -> Rc<[Vec<f64>]> {
        if let Some(known) = self.normals.get(positions) {
            return Rc::clone(known);
        }
        let (corner, site) = (self.corner(positions), self.situation.site);
        let width = site.state.len() + 1;
        let switches: Vec<usize> =
            self.ties.surfaces.iter().map(|surface| surface.switches[0]).collect();
        let mut flat = vec![0.0; switches.len() * width];
        self.dynamics.normals(site, &corner.sides, &switches, &mut flat);
        let mut normals: Vec<_> = flat.chunks_exact(width).map(<[f64]>::to_vec).collect();
        for (surface, normal) in normals.iter_mut().enumerate() {
            if let Some(vanishes_on) = &self.ties.surfaces[surface].vanishes_on {
                self.dynamics.normals(site, vanishes_on, &switches[surface..=surface], normal);
            }
            self.units.scale_normal(normal);
            if self.kinds[surface].is_second_order {
                self.linearise(surface, &corner.sides, normal);
            }
        }
        Rc::clone(self.normals.entry(positions.to_vec()).or_insert(normals.into()))
    }

    /// Finds the surfaces that repel, and deals with those along which every corner moves.
    fn examine(&mut self) -> Result<(), Cause> {
        let count = self.kinds.len();
        let lowest = vec![Side::Negative; count];
        let mut samples: Vec<_> =
            (0..count).map(|g| self.corner_with(&lowest, g, Side::Positive)).collect();
        let base = self.corner(&lowest);
        samples.extend([Rc::clone(&base), self.corner(&vec![Side::Positive; count])]);
        if samples.iter().any(|corner| corner.rate.iter().any(|rate| !rate.is_finite())) {
            return Err(self.dynamics.non_finite(self.situation.site));
        }
        self.speed = samples.iter().map(|corner| largest(&corner.rate)).fold(0.0, f64::max);

        let normals = self.normals(&lowest);
        for (surface, mut normal) in normals.iter().cloned().enumerate() {
            if let Some(inner) = self.second_order_normal(surface, &normal, &samples, &base) {
                self.kinds[surface].is_second_order = true;
                self.normals.clear();
                normal = inner;
            } else if self.is_undriven(surface, &normal, &samples) {
                self.kinds[surface].pinned = Some(self.undriven_side(surface, &base.sides));
                continue;
            }
            let raised = &samples[surface].rate;
            let noise = ROUNDING * (abs_dot(&normal, raised) + abs_dot(&normal, &base.rate));
            let kind = &mut self.kinds[surface];
            kind.repels = kind.jumps && dot(&normal, raised) - dot(&normal, &base.rate) > noise;
        }
        Ok(())
    }

    fn fired_on(&self, surface: usize) -> Option<Fired> {
        let switches = &self.ties.surfaces[surface].switches;
        self.situation.fired.filter(|fired| switches.contains(&fired.switch))
    }

    /// Whether no corner moves across a surface.
    fn is_undriven(&self, surface: usize, normal: &[f64], samples: &[Rc<Corner>]) -> bool {
        let floor = if self.fired_on(surface).is_some() { 0.0 } else { self.standstill(normal) };
        fastest(normal, samples) <= floor
    }

    /// The normal of ḣ = 0, if the state is on that surface too and the jumps act across it.
    fn second_order_normal(
        &mut self,
        surface: usize,
        normal: &[f64],
        samples: &[Rc<Corner>],
        base: &Corner,
    ) -> Option<Vec<f64>> {
        let Situation { previous, uncertainty, .. } = self.situation;
        let fired = self.fired_on(surface);
        let is_still = fired.is_none() && self.is_undriven(surface, normal, samples);
        let switch = self.ties.surfaces[surface].switches[0];
        let was_second_order =
            previous.is_some_and(|old| old.second_order().any(|held| held.switches[0] == switch));
        let may_be_still = match fired {
            Some(fired) => fired.is_shallow,
            None => is_still || was_second_order,
        };
        let is_cusp = self.ties.surfaces[surface].is_cusp;
        let facts = &self.dynamics.facts().switches;
        let acts = self.ties.surfaces[surface].switches.iter().any(|&switch| facts[switch].acts);
        if !((may_be_still || is_cusp) && self.kinds[surface].jumps && acts) {
            return None;
        }
        let mut inner = vec![0.0; normal.len()];
        self.linearise(surface, &base.sides, &mut inner);
        let change =
            |corner: &Rc<Corner>| (dot(&inner, &corner.rate) - dot(&inner, &base.rate)).abs();
        let jump = samples.iter().map(change).fold(0.0, f64::max);
        // A velocity that the jump turns round within the rounding of h cannot be followed further.
        let errors = if is_cusp { &uncertainty.error } else { &uncertainty.rounding };
        let unseen = (UNSEEN_DEPTH * jump * errors.across(&self.units.plain_normal(normal))).sqrt();
        let is_slow = fastest(normal, samples)
            <= uncertainty.tolerance.across(&self.units.plain_normal(&inner)).max(unseen);
        ((is_still || is_slow) && jump > self.standstill(&inner)).then_some(inner)
    }

    fn linearise(&mut self, surface: usize, sides: &[Side], gradient: &mut [f64]) {
        let (site, switches) = (self.situation.site, &self.ties.surfaces[surface].switches);
        SecondOrder::new(site.state.len()).linearise(
            self.dynamics,
            site,
            sides,
            switches,
            gradient,
        );
        self.units.scale_normal(gradient);
    }

    /// The normal velocity that is too small to have a direction.
    fn standstill(&self, normal: &[f64]) -> f64 {
        let (spatial, temporal) = normal.split_at(normal.len() - 1);
        NEGLIGIBLE * (largest(spatial) * self.speed + temporal[0].abs())
    }

    /// The side of a surface that nothing moves across: where the probe is, or else on it.
    fn undriven_side(&mut self, surface: usize, sides: &[Side]) -> Side {
        let (situation, switch) = (&self.situation, self.ties.surfaces[surface].switches[0]);
        let mut readings = vec![Reading::default(); sides.len()];
        self.dynamics.read(situation.probe, &situation.uncertainty.error, sides, &mut readings);
        if !readings[switch].is_zero() {
            Side::of(readings[switch].value)
        } else if self.kinds[surface].jumps {
            Side::On
        } else {
            self.previous_side(surface)
        }
    }

    /// The side that the old motion was on, or the positive one if it was on neither.
    pub fn previous_side(&self, surface: usize) -> Side {
        let switch = self.ties.surfaces[surface].switches[0];
        let side = self.situation.previous.map(|regime| regime.corners[0][switch]);
        side.filter(|&side| side != Side::On).unwrap_or(Side::Positive)
    }
}

/// The largest normal speed of these corners.
fn fastest(normal: &[f64], corners: &[Rc<Corner>]) -> f64 {
    corners.iter().map(|corner| normal_velocity(normal, &corner.rate).abs()).fold(0.0, f64::max)
}

/// Surfaces interact if any of their switches do.
fn describe(dynamics: &dyn Dynamics, ties: &Ties) -> Vec<SurfaceKind> {
    let traits = &dynamics.facts().switches;
    let mut labels: Vec<usize> = traits.iter().map(|switch| switch.coupling).collect();
    for surface in &ties.surfaces {
        for &switch in &surface.switches[1..] {
            let (old, new) = (labels[switch], labels[surface.switches[0]]);
            labels.iter_mut().filter(|label| **label == old).for_each(|label| *label = new);
        }
    }
    let describe = |switches: &[usize]| SurfaceKind {
        jumps: switches.iter().any(|&switch| traits[switch].jumps),
        coupling: labels[switches[0]],
        pinned: None,
        is_second_order: false,
        repels: false,
    };
    ties.surfaces.iter().map(|surface| describe(&surface.switches)).collect()
}
