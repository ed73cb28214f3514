//! A candidate answer at a junction, and the linear algebra that tests it.
//!
//! A basis leaves each surface on one side or slides on it. With k surfaces slid on, k + 1 corners
//! span a simplex of velocities, and k linear equations pick the one that is tangent to all. The
//! basis is valid if that lies in the simplex, and points to the chosen side of each other surface.

use std::rc::Rc;

use super::corners::{Corner, Junction};
use crate::Side;
use crate::linear::{self, Span, abs_dot, add_scaled, dot, normal_velocity};
use crate::regime::Gap;
use crate::rounding::ROUNDING;
use lexi_diff::roots::Reading;

/// A side for each surface, and the chain of those that are slid on.
#[derive(Debug, Clone)]
pub(super) struct Basis {
    /// A surface in the chain has the side that it has in the first corner, the negative one.
    pub positions: Vec<Side>,
    pub chain: Vec<usize>,
    /// The corners were chosen freely, so the weights of all surfaces bound each other.
    pub has_free_corners: bool,
}

/// One of the inequalities under which a basis is valid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wall {
    /// The velocity points to the side that a surface is left on.
    Side(usize),
    Weights(Gap),
}

/// The field around a basis: the velocity is `corners[0].rate` plus the weighted `jumps`.
pub(super) struct Simplex {
    pub corners: Vec<Rc<Corner>>,
    pub jumps: Vec<Vec<f64>>,
    pub normals: Rc<[Vec<f64>]>,
    pub walls: Vec<Wall>,
}

/// A basis with the weights that keep the state on the surfaces of its chain.
pub(super) struct Balance {
    pub basis: Basis,
    pub simplex: Simplex,
    pub weights: Vec<f64>,
    pub rate: Vec<f64>,
    /// The normal velocity at each surface.
    pub departures: Vec<Reading>,
}

impl Basis {
    /// The sides that are pinned, and `choose` of each other surface.
    pub fn off_surfaces(junction: &Junction, choose: impl Fn(usize) -> Side) -> Self {
        let side =
            |surface: usize| junction.kinds[surface].pinned.unwrap_or_else(|| choose(surface));
        Self {
            positions: (0..junction.kinds.len()).map(side).collect(),
            chain: Vec::new(),
            has_free_corners: false,
        }
    }

    pub fn coupling(&self, junction: &Junction, surface: usize) -> usize {
        if self.has_free_corners { 0 } else { junction.kinds[surface].coupling }
    }

    pub fn simplex(&self, junction: &mut Junction) -> Simplex {
        let mut positions = self.positions.clone();
        let mut corners = vec![junction.corner(&positions)];
        for &surface in &self.chain {
            positions[surface] = Side::Positive;
            corners.push(junction.corner(&positions));
        }
        self.simplex_through(junction, corners)
    }

    /// The simplex with these corners, one more than there are surfaces in the chain.
    pub fn simplex_through(&self, junction: &mut Junction, corners: Vec<Rc<Corner>>) -> Simplex {
        let jump = |pair: &[Rc<Corner>]| {
            pair[1].rate.iter().zip(&pair[0].rate).map(|(a, b)| a - b).collect()
        };
        let jumps = corners.windows(2).map(jump).collect();

        let kinds = &junction.kinds;
        let couplings: Vec<usize> =
            self.chain.iter().map(|&surface| self.coupling(junction, surface)).collect();
        let is_left =
            |surface: &usize| kinds[*surface].pinned.is_none() && !self.chain.contains(surface);
        let sides = (0..self.positions.len()).filter(is_left).map(Wall::Side);
        let walls = Gap::all(&couplings).into_iter().map(Wall::Weights).chain(sides).collect();
        Simplex { corners, jumps, normals: junction.normals(&self.positions), walls }
    }

    /// Moves to the basis beyond `wall`, carrying the `weights` along, and returns the same wall as
    /// it is seen from there.
    pub fn pivot(&mut self, wall: Wall, weights: &mut Vec<f64>) -> Wall {
        let mut release = |link: usize, side: Side| {
            weights.remove(link);
            let surface = self.chain.remove(link);
            self.positions[surface] = side;
            Wall::Side(surface)
        };
        match wall {
            Wall::Weights(Gap { upper: None, lower: Some(link) }) => release(link, Side::Positive),
            Wall::Weights(Gap { upper: Some(link), lower: None }) => release(link, Side::Negative),
            Wall::Weights(Gap { upper, lower }) => {
                if let (Some(upper), Some(lower)) = (upper, lower) {
                    self.chain.swap(upper, lower);
                }
                wall
            }
            Wall::Side(surface) if self.positions[surface] == Side::Positive => {
                self.positions[surface] = Side::Negative;
                self.chain.insert(0, surface);
                weights.insert(0, 1.0);
                Wall::Weights(Gap { upper: None, lower: Some(0) })
            }
            Wall::Side(surface) => {
                self.chain.push(surface);
                weights.push(0.0);
                Wall::Weights(Gap { upper: Some(self.chain.len() - 1), lower: None })
            }
        }
    }

    /// `None` if the weights are not determined.
    pub fn balance(self, junction: &mut Junction) -> Option<Balance> {
        let simplex = self.simplex(junction);
        self.balance_in(simplex)
    }

    pub fn balance_in(self, simplex: Simplex) -> Option<Balance> {
        let first = &simplex.corners[0].rate;
        let row = |&surface: &usize| {
            let normal = &simplex.normals[surface];
            simplex.responses(normal).chain([-normal_velocity(normal, first)])
        };
        let mut equations: Vec<f64> = self.chain.iter().flat_map(row).collect();
        let mut weights = vec![0.0; self.chain.len()];
        if !linear::solve(&mut equations, &mut weights) {
            return None;
        }
        let (rate, size) = simplex.combine(first, &weights);
        let departure = |normal: &Vec<f64>| Reading {
            value: normal_velocity(normal, &rate),
            noise: ROUNDING * (abs_dot(normal, &size) + normal[rate.len()].abs()),
        };
        let departures = simplex.normals.iter().map(departure).collect();
        let is_finite = rate.iter().all(|component| component.is_finite());
        is_finite.then_some(Balance { basis: self, simplex, weights, rate, departures })
    }
}

impl Simplex {
    /// How the normal velocity responds to each weight.
    pub fn responses<'a>(&'a self, normal: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.jumps.iter().map(move |jump| dot(normal, jump))
    }

    /// `start` plus the weighted jumps, and the size of the terms in each component.
    pub fn combine(&self, start: &[f64], weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut sum = start.to_vec();
        let mut size: Vec<f64> = start.iter().map(|component| component.abs()).collect();
        let heaviest = linear::largest(weights);
        for (jump, &weight) in self.jumps.iter().zip(weights) {
            add_scaled(&mut sum, weight, jump);
            size.iter_mut().zip(jump).for_each(|(size, jump)| *size += heaviest * jump.abs());
        }
        (sum, size)
    }
}

impl Balance {
    /// The span of the normals of the chain.
    pub fn span(&self) -> Span {
        let mut span = Span::new(self.rate.len() + 1, self.basis.chain.len());
        self.basis
            .chain
            .iter()
            .for_each(|&surface| _ = span.add(&self.simplex.normals[surface], 0.0));
        span
    }

    /// The first wall that is broken by more than this fraction of its terms.
    pub fn broken_wall(&self, level: f64) -> Option<Wall> {
        self.simplex.walls.iter().copied().find(|&wall| match wall {
            Wall::Weights(gap) => gap.of(&self.weights) < -level,
            Wall::Side(surface) => {
                let Reading { value, noise } = self.departures[surface];
                self.basis.positions[surface].sign() * value < -level / ROUNDING * noise
            }
        })
    }

    /// The side to which the motion leaves each surface, if it does.
    pub fn exits(&self) -> impl Iterator<Item = Side> {
        self.departures
            .iter()
            .map(|reading| if reading.is_zero() { Side::On } else { Side::of(reading.value) })
    }
}
