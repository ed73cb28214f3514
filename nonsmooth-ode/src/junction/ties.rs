//! Which switches are tied at a point, and which of them are one surface.
//!
//! A switch is tied if its function is zero within its noise. Tied switches are one surface if their
//! normals are parallel and their functions are still in proportion at the probe. A function may
//! depend on earlier sides, so each is read twice: with all earlier surfaces negative, and positive.

use super::situation::Situation;
use super::units::Units;
use crate::Side;
use crate::linear::{dot, length};
use crate::rounding::HALF_DIGITS;
use crate::system::Dynamics;
use lexi_diff::roots::Reading;

#[derive(Debug, Clone)]
pub(super) struct Surface {
    /// The first switch stands for the surface, and gives it its orientation.
    pub switches: Vec<usize>,
    /// Another switching function holds a root of its own. It is taken on neither side, which makes
    /// that root zero and leaves the other surface a finite normal.
    pub is_cusp: bool,
    /// If a jump in its function puts it here in some corners only, the sides in one of those.
    pub vanishes_on: Option<Vec<Side>>,
    /// The normal of the first, with all earlier surfaces negative and with all positive.
    normals: [Vec<f64>; 2],
}

#[derive(Debug, Clone, Copy)]
enum Role {
    /// Its side follows from its value, given the sides before it.
    Free,
    /// It takes `sides[0]` on the negative side of the surface and `sides[1]` on the positive.
    Tied { surface: usize, sides: [Side; 2] },
}

pub(super) struct Ties {
    pub surfaces: Vec<Surface>,
    /// The switches whose roles presume that the motion stays on them.
    pub accumulating: Vec<usize>,
    roles: Vec<Role>,
    /// How near zero the function of each switch must be to count as zero, besides its noise.
    margins: Vec<f64>,
    /// The switches that are tied in some corners only, and go by their values in the others.
    is_partial: Vec<bool>,
    lowest: Vec<Side>,
}

/// A corner under construction, whose readings are refreshed when a side before them has changed.
struct Draft {
    sides: Vec<Side>,
    here: Vec<Reading>,
    ahead: Vec<Reading>,
    is_stale: bool,
}

impl Draft {
    fn new(dynamics: &mut dyn Dynamics, situation: &Situation, sides: &[Side]) -> Self {
        let readings = vec![Reading::default(); sides.len()];
        let mut draft =
            Self { sides: sides.to_vec(), here: readings.clone(), ahead: readings, is_stale: true };
        draft.refresh(dynamics, situation);
        draft
    }

    fn refresh(&mut self, dynamics: &mut dyn Dynamics, situation: &Situation) {
        let errors = &situation.uncertainty.error;
        dynamics.read(situation.at, errors, &self.sides, &mut self.here);
        dynamics.read(situation.probe, errors, &self.sides, &mut self.ahead);
        self.is_stale = false;
    }

    fn refresh_for(&mut self, dynamics: &mut dyn Dynamics, situation: &Situation, switch: usize) {
        if self.is_stale && dynamics.facts().switches[switch].is_nested {
            self.refresh(dynamics, situation);
        }
    }

    fn set(&mut self, switch: usize, side: Side) {
        self.is_stale |= std::mem::replace(&mut self.sides[switch], side) != side;
    }

    fn is_within(&self, switch: usize, margin: f64) -> bool {
        self.here[switch].is_zero() || self.here[switch].value.abs() <= margin
    }

    fn side_ahead(&self, switch: usize) -> Option<Side> {
        let Reading { value, noise } = self.ahead[switch];
        (value.abs() > noise).then(|| Side::of(value))
    }

    fn set_by_value(&mut self, switch: usize, margin: f64, jumps: bool) {
        let value = self.here[switch].value;
        let side = if !self.is_within(switch, margin) && !value.is_nan() {
            Side::of(value)
        } else {
            let undecided = if jumps && !value.is_nan() { Side::On } else { self.sides[switch] };
            self.side_ahead(switch).unwrap_or(undecided)
        };
        self.set(switch, side);
    }
}

impl Ties {
    /// With `has_converged`, the point is presumed to be one where the motion has converged. A switch
    /// that has fired recently is then tied if it is within the tolerance.
    pub fn find(
        dynamics: &mut dyn Dynamics,
        situation: &Situation,
        units: &Units,
        has_converged: bool,
    ) -> Self {
        let may_accumulate = has_converged && situation.fired.is_none_or(|fired| fired.is_shallow);
        let m = dynamics.facts().switches.len();
        let corner = situation.fired.map_or(0, |fired| fired.corner);
        let start = situation
            .previous
            .map_or(vec![Side::Positive; m], |regime| regime.corners[corner].clone());
        let mut drafts = [(); 2].map(|()| Draft::new(dynamics, situation, &start));
        let mut wide = vec![Reading::default(); m];
        dynamics.read(situation.at, &situation.uncertainty.tolerance, &start, &mut wide);

        let mut ties = Self {
            surfaces: Vec::new(),
            accumulating: Vec::new(),
            roles: vec![Role::Free; m],
            margins: vec![0.0; m],
            is_partial: vec![false; m],
            lowest: Vec::new(),
        };
        for (switch, wide) in wide.into_iter().enumerate() {
            let margin = match situation.fired {
                Some(fired) if fired.switch == switch && fired.is_at_root => 2.0 * wide.value.abs(),
                Some(fired) if fired.switch == switch => 0.0,
                _ if situation.previous.is_some_and(|old| old.holder_of(switch).is_some()) => {
                    wide.noise
                }
                _ => 0.0,
            };
            drafts.iter_mut().for_each(|draft| draft.refresh_for(dynamics, situation, switch));
            let is_within = |margin| drafts.iter().any(|draft| draft.is_within(switch, margin));
            let jumps = dynamics.facts().switches[switch].jumps;
            let is_accumulating = !is_within(margin)
                && may_accumulate
                && jumps
                && situation.recent[switch]
                && is_within(wide.noise);
            let is_tied = is_within(margin) || is_accumulating;
            let margin = if is_tied { margin.max(wide.noise) } else { margin };
            let is_here = drafts.each_ref().map(|draft| is_tied && draft.is_within(switch, margin));
            (ties.margins[switch], ties.is_partial[switch]) = (margin, is_here[0] != is_here[1]);
            if is_tied {
                ties.roles[switch] =
                    ties.assign(dynamics, situation, units, &drafts, is_here, switch);
                let is_cusp = has_converged && dynamics.facts().switches[switch].makes_cusp;
                if is_cusp && let Role::Tied { surface, sides } = &mut ties.roles[switch] {
                    (ties.surfaces[*surface].is_cusp, *sides) = (true, [Side::On; 2]);
                }
                ties.accumulating.extend((is_accumulating || is_cusp).then_some(switch));
            }
            for (end, draft) in drafts.iter_mut().enumerate() {
                match ties.roles[switch] {
                    Role::Tied { sides, .. } if is_here[end] => draft.set(switch, sides[end]),
                    _ => draft.set_by_value(switch, margin, jumps),
                }
            }
        }
        let [lowest, _] = drafts;
        Self { lowest: lowest.sides, ..ties }
    }

    /// Joins a tied switch to the surface that it describes, or opens a new one.
    fn assign(
        &mut self,
        dynamics: &mut dyn Dynamics,
        situation: &Situation,
        units: &Units,
        drafts: &[Draft; 2],
        is_here: [bool; 2],
        switch: usize,
    ) -> Role {
        let ends = [usize::from(!is_here[0]), usize::from(is_here[1])];
        let drafts = ends.map(|end| &drafts[end]);
        let normals = drafts.map(|draft| {
            let mut normal = vec![0.0; situation.at.state.len() + 1];
            dynamics.normals(situation.site, &draft.sides, &[switch], &mut normal);
            units.scale_normal(&mut normal);
            normal
        });
        let total: f64 = normals.iter().flatten().map(|component| component.abs()).sum();
        if total == 0.0 || !total.is_finite() {
            return Role::Free;
        }
        for (index, surface) in self.surfaces.iter_mut().enumerate() {
            let side_at = |end: usize, side: Side| {
                let factor = multiple(&normals[end], &surface.normals[ends[end]])?;
                if factor == 0.0 {
                    return Some(drafts[end].side_ahead(switch).unwrap_or(Side::On));
                }
                // Two surfaces that only touch here have parted by the probe.
                let [own, first] = [switch, surface.switches[0]].map(|j| drafts[end].ahead[j]);
                let allowed = 0.5 * own.value.abs().max((factor * first.value).abs())
                    + own.noise
                    + factor.abs() * first.noise;
                ((own.value - factor * first.value).abs() <= allowed)
                    .then(|| Side::of(factor * side.sign()))
            };
            if let (Some(low), Some(high)) =
                (side_at(0, Side::Negative), side_at(1, Side::Positive))
            {
                surface.switches.push(switch);
                return Role::Tied { surface: index, sides: [low, high] };
            }
        }
        let vanishes_on = (ends[0] == ends[1]).then(|| drafts[0].sides.clone());
        self.surfaces.push(Surface {
            switches: vec![switch],
            is_cusp: false,
            vanishes_on,
            normals,
        });
        Role::Tied { surface: self.surfaces.len() - 1, sides: [Side::Negative, Side::Positive] }
    }

    /// The side of every switch, given a side of every surface.
    pub fn corner(
        &self,
        dynamics: &mut dyn Dynamics,
        situation: &Situation,
        positions: &[Side],
    ) -> Vec<Side> {
        let mut sides = self.lowest.clone();
        for (side, role) in sides.iter_mut().zip(&self.roles) {
            if let Role::Tied { surface, sides: [low, high] } = *role {
                *side = match positions[surface] {
                    Side::Negative => low,
                    Side::On => Side::On,
                    Side::Positive => high,
                };
            }
        }
        let traits = dynamics.facts().switches.clone();
        let is_free = |switch: usize| matches!(self.roles[switch], Role::Free);
        let can_change = |&j: &usize| self.is_partial[j] || (is_free(j) && traits[j].is_nested);
        let mut draft = None;
        for switch in (0..sides.len()).filter(can_change) {
            let draft = draft.get_or_insert_with(|| Draft::new(dynamics, situation, &sides));
            draft.refresh_for(dynamics, situation, switch);
            if is_free(switch) || !draft.is_within(switch, self.margins[switch]) {
                draft.set_by_value(switch, self.margins[switch], traits[switch].jumps);
            }
        }
        draft.map_or(sides, |draft| draft.sides)
    }
}

/// The k for which `normal` is k times `reference`, if there is one.
fn multiple(normal: &[f64], reference: &[f64]) -> Option<f64> {
    let (own_length, reference_length) = (length(normal), length(reference));
    if own_length == 0.0 {
        return Some(0.0);
    }
    let factor = dot(normal, reference).signum() * own_length / reference_length;
    let is_close = |(a, b): (&f64, &f64)| (a - factor * b).abs() <= HALF_DIGITS * own_length;
    normal.iter().zip(reference).all(is_close).then_some(factor)
}
