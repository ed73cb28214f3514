//! The complementarity problem at a junction, solved by pivoting.
//!
//! Adding a large constant *push* to the field makes the problem trivial: the motion leaves into
//! the corner that the push points to. As the push is taken away, the solution moves along a
//! piecewise-linear path that changes basis at each wall. The path cannot escape, because the field
//! is bounded, so it ends at a solution of the true problem. This is Lemke's method (1965) on a
//! triangulation of the cube of weights. Surfaces whose normals depend on those in the chain never
//! enter it, so any number of them may meet.

use super::basis::{Balance, Basis, Simplex, Wall};
use super::corners::Junction;
use super::{arrangement, outcome};
use crate::linear::{self, abs_dot, dot, largest, normal_velocity};
use crate::rounding::{HALF_DIGITS, NEGLIGIBLE, ROUNDING};
use crate::{Cause, Side};

/// Up to this many surfaces, other ways out are sought even if none of the surfaces repels.
const ALWAYS_PROBED: usize = 3;
const MAX_PUSHES: usize = 8;

pub(super) fn solve(junction: &mut Junction) -> Result<Balance, Cause> {
    let undecided = || junction.kinds.iter().filter(|kind| kind.pinned.is_none());
    let count = undecided().count();
    let may_be_ambiguous = undecided().any(|kind| kind.repels)
        || ((2..=ALWAYS_PROBED).contains(&count) && undecided().any(|kind| kind.jumps));
    if !may_be_ambiguous
        && let Some(balance) =
            continue_previous(junction).and_then(|found| complete(junction, found))
    {
        return Ok(balance);
    }

    // Opposite pushes start on opposite sides of every surface.
    let wanted = if may_be_ambiguous { 2 * count.min(ALWAYS_PROBED) } else { 1 };
    let pushes = (0..MAX_PUSHES).flat_map(|index| [(index, 1.0), (index, -1.0)]);
    let found: Vec<Balance> = pushes
        .filter_map(|(index, sign)| {
            let end = follow_path(junction, &generic_push(junction, index, sign))?;
            complete(junction, end)
        })
        .take(wanted)
        .collect();
    choose(junction, found)
}

fn complete(junction: &mut Junction, balance: Balance) -> Option<Balance> {
    let balance = outcome::hold_resting_surfaces(junction, balance);
    arrangement::keep_to_cells(junction, balance)
}

/// Tells a choice of sliding velocity, which is accepted, from a choice of exit, which is not.
fn choose(junction: &mut Junction, mut found: Vec<Balance>) -> Result<Balance, Cause> {
    let first = found.first().ok_or(Cause::Unresolved)?;
    let disputed = found.iter().find_map(|other| {
        let apart = first.rate.iter().zip(&other.rate).any(|(a, b)| {
            (a - b).abs() > HALF_DIGITS * a.abs().max(b.abs()) + ROUNDING * junction.speed
        });
        first.exits().zip(other.exits()).position(|(a, b)| a != b).filter(|_| apart)
    });
    // Around surfaces that all repel, the other solutions may be spirals, which no basis shows.
    let chain = &first.basis.chain;
    let is_source = !chain.is_empty()
        && chain.iter().all(|&surface| {
            junction.kinds[surface].repels && outcome::attraction(junction, first, surface) < 0.0
        });
    match (disputed, junction.situation.repelling) {
        (None, _) if !is_source => Ok(found.swap_remove(0)),
        (Some(_), Some(side)) => {
            let toward = |exit: Side| if side == Side::Positive { exit } else { -exit };
            let preference = |balance: &Balance| balance.exits().map(toward).collect::<Vec<_>>();
            found.into_iter().max_by_key(preference).ok_or(Cause::Unresolved)
        }
        _ => {
            let surface = disputed.unwrap_or_else(|| chain[0]);
            Err(Cause::NotUnique { surface: junction.ties.surfaces[surface].switches[0] })
        }
    }
}

/// Starts from the old regime and pivots on broken walls, which usually takes a round or two.
fn continue_previous(junction: &mut Junction) -> Option<Balance> {
    let mut basis = Basis::off_surfaces(junction, |surface| junction.previous_side(surface));
    for held in junction.situation.previous.map_or(&[][..], |regime| regime.sliders()) {
        let surfaces = &junction.ties.surfaces;
        let surface = surfaces.iter().position(|surface| surface.switches[0] == held.switches[0]);
        if let Some(surface) = surface.filter(|&s| junction.kinds[s].pinned.is_none()) {
            basis.positions[surface] = Side::Negative;
            basis.chain.push(surface);
        }
    }
    for _ in 0..4 + 2 * basis.positions.len() {
        let balance = basis.balance(junction)?;
        let Some(wall) = balance.broken_wall(ROUNDING) else { return Some(balance) };
        let mut weights = balance.weights;
        basis = balance.basis;
        match wall {
            Wall::Side(surface) if !junction.kinds[surface].jumps => {
                basis.positions[surface] = -basis.positions[surface];
            }
            _ => _ = basis.pivot(wall, &mut weights),
        }
    }
    None
}

/// A direction in (x, t) that bears no relation to any model, and is the same on every run.
fn generic_push(junction: &Junction, index: usize, sign: f64) -> Vec<f64> {
    let n = junction.dynamics.facts().dimension;
    let speed = if junction.speed > 0.0 { junction.speed } else { 1.0 };
    let component = |i: usize| {
        let seed = (index * (n + 1) + i + 1) as f64;
        sign * (seed * seed).sin() * if i < n { speed } else { 1.0 }
    };
    (0..=n).map(component).collect()
}

fn follow_path(junction: &mut Junction, push: &[f64]) -> Option<Balance> {
    // A nested normal depends on the sides before it, so this may take a round for each level.
    let mut basis = Basis::off_surfaces(junction, |_| Side::Positive);
    for _ in 0..basis.positions.len() {
        let normals = junction.normals(&basis.positions);
        let pushed_to = |surface: usize| {
            if dot(&normals[surface], push) < 0.0 { Side::Negative } else { Side::Positive }
        };
        let previous = std::mem::replace(&mut basis, Basis::off_surfaces(junction, pushed_to));
        if previous.positions == basis.positions {
            break;
        }
    }
    let simplex = basis.simplex(junction);
    let overcome = |normal: &Vec<f64>| {
        (normal_velocity(normal, &simplex.corners[0].rate) / dot(normal, push)).abs()
    };
    let strength = 1.0
        + 2.0 * simplex.normals.iter().map(overcome).filter(|s| s.is_finite()).fold(0.0, f64::max);

    let mut path = Path { push, weights: Vec::new(), strength, behind: None };
    for _ in 0..100 + 40 * basis.positions.len().pow(2) {
        let simplex = basis.simplex(junction);
        let Some(wall) = path.advance(&basis, &simplex)? else {
            return basis.balance(junction).filter(|end| end.broken_wall(HALF_DIGITS).is_none());
        };
        path.behind = Some(basis.pivot(wall, &mut path.weights));
    }
    None
}

/// A point on the path: the field plus `strength` times `push` balances with these `weights`.
struct Path<'a> {
    push: &'a [f64],
    weights: Vec<f64>,
    strength: f64,
    /// The wall through which the path entered the current basis.
    behind: Option<Wall>,
}

impl Path<'_> {
    /// Moves to the next wall and returns it, or `Some(None)` on reaching zero strength.
    fn advance(&mut self, basis: &Basis, simplex: &Simplex) -> Option<Option<Wall>> {
        let heading = self.heading(basis, simplex)?;
        let (&strength_rate, weight_rates) = heading.split_last()?;
        let scaled_push =
            |factor: f64| self.push.iter().map(|component| factor * component).collect::<Vec<_>>();
        let mut pushed = scaled_push(self.strength);
        let field = simplex.corners[0].rate.iter().chain([&1.0]);
        pushed.iter_mut().zip(field).for_each(|(sum, rate)| *sum += rate);
        let (velocity, _) = simplex.combine(&pushed, &self.weights);
        let (change, change_size) = simplex.combine(&scaled_push(strength_rate), weight_rates);

        let distance_to = |wall: Wall| {
            let (slack, rate, size) = match wall {
                Wall::Weights(gap) => {
                    (gap.of(&self.weights), gap.change(weight_rates), largest(&heading))
                }
                Wall::Side(surface) => {
                    let (normal, sign) =
                        (&simplex.normals[surface], basis.positions[surface].sign());
                    (
                        sign * dot(normal, &velocity),
                        sign * dot(normal, &change),
                        abs_dot(normal, &change_size),
                    )
                }
            };
            (rate < -NEGLIGIBLE * size).then(|| (slack.max(0.0) / -rate, wall))
        };
        let nearest = simplex
            .walls
            .iter()
            .filter_map(|&wall| distance_to(wall))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let is_falling = strength_rate < -NEGLIGIBLE * largest(&heading);
        match nearest {
            Some((distance, wall))
                if !is_falling || self.strength + distance * strength_rate > ROUNDING =>
            {
                linear::add_scaled(&mut self.weights, distance, weight_rates);
                self.strength += distance * strength_rate;
                Some(Some(wall))
            }
            _ => is_falling.then_some(None),
        }
    }

    /// The rates of the weights and of the strength that keep the chain balanced and lead away
    /// from the wall behind.
    fn heading(&self, basis: &Basis, simplex: &Simplex) -> Option<Vec<f64>> {
        let k = basis.chain.len();
        let mut equations = Vec::with_capacity((k + 1) * (k + 2));
        let mut demand = |surface: usize, rate: f64| {
            let normal = &simplex.normals[surface];
            equations.extend(simplex.responses(normal).chain([dot(normal, self.push), rate]));
        };
        basis.chain.iter().for_each(|&surface| demand(surface, 0.0));
        match self.behind {
            Some(Wall::Side(surface)) => demand(surface, basis.positions[surface].sign()),
            Some(Wall::Weights(gap)) => {
                let weight_in_gap =
                    |link| f64::from(gap.upper == Some(link)) - f64::from(gap.lower == Some(link));
                equations.extend((0..=k).map(weight_in_gap).chain([1.0]));
            }
            None => equations.extend([1.0, -1.0]),
        }
        let mut heading = vec![0.0; k + 1];
        linear::solve(&mut equations, &mut heading).then_some(heading)
    }
}
