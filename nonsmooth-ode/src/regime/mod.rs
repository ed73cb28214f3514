//! The smooth motion between two events, and the conditions under which it lasts.
//!
//! A *corner* is a side for every switch, which selects one smooth piece of the field. Off the
//! surfaces a regime is one corner. Sliding on k surfaces, it is a chain of k + 1 corners, each of
//! which moves one more surface from its negative side to its positive one, and
//!
//! ẋ = f₀ + Σ μⱼ (fⱼ − fⱼ₋₁),
//!
//! with the weights μ chosen to keep the state on all k. While the weights of interacting surfaces
//! fall from 1 to 0 along the chain, this is a convex combination of true pieces. It takes k + 1
//! evaluations where all corners would take 2ᵏ.

mod apex;
mod motion;
mod projection;
mod second_order;
mod watch;

use apex::ApexGuard;
pub(crate) use apex::Contacts;
pub(crate) use motion::{Motion, MotionOf};
use projection::Projector;
pub(crate) use second_order::SecondOrder;
pub(crate) use watch::{Known, Watch, WatchMemory};

use crate::Side;
use crate::linear::dot;
use crate::system::{Constraint, Dynamics, Mixture, Point, Switching};

#[derive(Debug, Clone, Default)]
pub(crate) struct Regime {
    pub corners: Vec<Vec<Side>>,
    /// The surfaces that hold the state. The sliders come first, in the order of the chain; the
    /// others follow from those or need no holding.
    pub held: Vec<Held>,
    /// Side guards come first, grouped by corner.
    pub guards: Vec<Guard>,
    /// The switches that matter in some corner.
    pub live: Vec<bool>,
    live_in_corner: Vec<bool>,
}

/// A surface that the state stays on.
#[derive(Debug, Clone)]
pub(crate) struct Held {
    /// The switches that describe it, the first of which stands for all.
    pub switches: Vec<usize>,
    pub coupling: usize,
    /// The field acts on the second derivative of the switching function, not on the first.
    pub is_second_order: bool,
    /// No weight holds the state on it. The motion merely runs along it.
    pub is_invariant: bool,
    /// The sides under which its function vanishes, if it does not in every corner.
    pub vanishes_on: Option<Vec<Side>>,
    /// Corners and switches for [`Guard::Alignment`].
    pub aligned: Vec<(usize, usize)>,
    /// A slider's weight when the regime began.
    pub weight: f64,
    /// The corners on either side, if the regime must end when they come to repel.
    pub neighbours: Option<[Vec<Side>; 2]>,
}

/// A quantity that is nonnegative while the regime lasts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Guard {
    /// `sign` times a switching function in one corner.
    Side { corner: usize, switch: usize, sign: f64 },
    /// The gap between two weights in the chain.
    Weights(Gap),
    /// The normal velocity on the negative side of a held surface, less that on the positive side.
    Attraction { held: usize },
    /// The [`alignment`] of two switches that describe one held surface.
    Alignment { corner: usize, pair: [usize; 2] },
    /// A condition on the motion at the apex of a norm.
    Apex { contact: usize, guard: ApexGuard },
}

/// The weight at `upper`, or 1, minus the weight at `lower`, or 0. Both are links of the chain.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Gap {
    pub upper: Option<usize>,
    pub lower: Option<usize>,
}

impl Gap {
    /// All the gaps of a chain with these coupling labels.
    pub fn all(couplings: &[usize]) -> Vec<Self> {
        let mut gaps = Vec::new();
        for (link, label) in couplings.iter().enumerate() {
            let upper = couplings[..link].iter().rposition(|other| other == label);
            gaps.push(Self { upper, lower: Some(link) });
            if !couplings[link + 1..].contains(label) {
                gaps.push(Self { upper: Some(link), lower: None });
            }
        }
        gaps
    }

    pub fn of(self, weights: &[f64]) -> f64 {
        self.change(weights) + f64::from(self.upper.is_none())
    }

    /// How much the gap changes when the weights change by `changes`.
    pub fn change(self, changes: &[f64]) -> f64 {
        self.upper.map_or(0.0, |link| changes[link]) - self.lower.map_or(0.0, |link| changes[link])
    }
}

/// The inner product of the normals of two switches, each turned toward its side. `normals` is room
/// for both.
pub(crate) fn alignment(
    dynamics: &mut dyn Switching,
    at: Point,
    sides: &[Side],
    pair: [usize; 2],
    normals: &mut [f64],
) -> f64 {
    dynamics.normals(at, sides, &pair, normals);
    let (first, second) = normals.split_at(normals.len() / 2);
    sides[pair[0]].sign() * sides[pair[1]].sign() * dot(first, second)
}

impl Regime {
    pub fn new(corners: Vec<Vec<Side>>, held: Vec<Held>) -> Self {
        Self { corners, held, ..Self::default() }
    }

    pub fn sliders(&self) -> &[Held] {
        &self.held[..self.corners.len() - 1]
    }

    pub fn second_order(&self) -> impl Iterator<Item = &Held> {
        self.sliders().iter().filter(|held| held.is_second_order)
    }

    pub fn holder_of(&self, switch: usize) -> Option<&Held> {
        self.held.iter().find(|held| held.switches.contains(&switch))
    }

    /// Describes the motion, in the memory of an earlier description.
    pub fn write_mixture(&self, mixture: &mut Mixture) {
        mixture.corners.clone_from(&self.corners);
        mixture.surfaces.resize_with(self.sliders().len(), Constraint::default);
        for (surface, held) in mixture.surfaces.iter_mut().zip(self.sliders()) {
            (surface.switch, surface.is_second_order) = (held.switches[0], held.is_second_order);
            surface.sides.clone_from(held.vanishes_on.as_ref().unwrap_or(&self.corners[0]));
            if held.is_second_order {
                held.switches.iter().for_each(|&switch| surface.sides[switch] = Side::On);
            }
        }
    }

    /// Derives the guards from the corners and the held surfaces.
    pub fn derive_guards(&mut self, dynamics: &mut dyn Dynamics) {
        let switch_count = dynamics.facts().switches.len();
        self.guards.clear();
        self.live.clear();
        self.live.resize(switch_count, false);
        self.live_in_corner.resize(switch_count, false);
        for (corner, sides) in self.corners.iter().enumerate() {
            dynamics.find_live(sides, &mut self.live_in_corner);
            let switches = &dynamics.facts().switches;
            for switch in (0..switch_count).filter(|&switch| self.live_in_corner[switch]) {
                let was_live = std::mem::replace(&mut self.live[switch], true);
                let is_repeat = was_live
                    && !switches[switch].is_nested
                    && sides[switch] == self.corners[corner - 1][switch];
                let slider = self.sliders().iter().position(|held| held.switches[0] == switch);
                // The projection keeps a slider's function at zero in one corner. A nested one has
                // other values in other corners, and is watched where it switches and in the last.
                let is_kept = slider.is_some_and(|link| {
                    let is_watched = corner == link || corner + 1 == self.corners.len();
                    let may_part = switches[switch].is_nested && corner > 0 && is_watched;
                    self.held[link].vanishes_on.is_none() && !may_part
                });
                if is_repeat || is_kept {
                    continue;
                }
                for side in [Side::Negative, Side::Positive] {
                    if sides[switch] == side || sides[switch] == Side::On {
                        self.guards.push(Guard::Side { corner, switch, sign: side.sign() });
                    }
                }
            }
        }
        let couplings: Vec<usize> = self.sliders().iter().map(|held| held.coupling).collect();
        self.guards.extend(Gap::all(&couplings).into_iter().map(Guard::Weights));
        let watched = (0..self.held.len()).filter(|&held| self.held[held].neighbours.is_some());
        self.guards.extend(watched.map(|held| Guard::Attraction { held }));
        for Held { switches, aligned, .. } in &self.held {
            let guard = |&(corner, other)| Guard::Alignment { corner, pair: [switches[0], other] };
            self.guards.extend(aligned.iter().map(guard));
        }
    }
}
