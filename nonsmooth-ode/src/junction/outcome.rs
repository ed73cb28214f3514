//! From a solved junction to the next regime and its events.
//!
//! The regime holds the surfaces of the chain, and those whose normals lie in the span of theirs or
//! along which every corner moves. A surface that is newly held is a `Slide`, one that is no longer
//! held is an `Exit`, and one that has changed its side is a `Cross`.

use super::basis::{Balance, Wall};
use super::corners::{Junction, SurfaceKind};
use crate::event::{Approach, Encounter};
use crate::linear::{Span, abs_dot, dot, largest, normal_velocity};
use crate::regime::{Gap, Held, Regime, alignment};
use crate::rounding::{HALF_DIGITS, ROUNDING};
use crate::{EventKind, Side};

pub(super) fn conclude(junction: &mut Junction, balance: Balance) -> (Regime, Vec<Encounter>) {
    let followers = followers(junction, &balance);
    let corners = balance.simplex.corners.iter().map(|corner| corner.sides.clone()).collect();
    let holding = balance.basis.chain.iter().chain(&followers);
    let held = holding.map(|&surface| describe_held(junction, &balance, surface)).collect();
    let mut regime = Regime::new(corners, held);

    // A surface is not held if no corner depends on it, which deriving the guards finds out.
    regime.derive_guards(junction.dynamics);
    let matters = |held: &Held| held.switches.iter().any(|&switch| regime.live[switch]);
    let followers = regime.held.split_off(balance.basis.chain.len());
    regime.held.extend(followers.into_iter().filter(matters));
    regime.derive_guards(junction.dynamics);

    let mut encounters: Vec<Encounter> = (0..junction.kinds.len())
        .filter_map(|surface| {
            let kind = classify(junction, &balance, &regime, surface)?;
            Some(encounter(junction, &balance, surface, kind))
        })
        .collect();
    // A jump in its own switching function can also throw the state off a surface.
    let is_tied =
        |switch: &usize| junction.ties.surfaces.iter().any(|s| s.switches.contains(switch));
    let old = junction.situation.previous.iter().flat_map(|old| &old.held);
    encounters.extend(
        old.filter(|held| !held.switches.iter().any(is_tied))
            .map(|held| Encounter::without_normal(EventKind::Exit, held.switches[0], [0.0; 2])),
    );
    if leaves_a_choice(junction, &balance) {
        encounters.iter_mut().for_each(|encounter| encounter.is_ambiguous = true);
    }
    (regime, encounters)
}

/// Whether another order of two interacting surfaces in the chain would give another velocity. It
/// does if their jumps fail to add by a vector that no change of the weights can make up for.
fn leaves_a_choice(junction: &mut Junction, balance: &Balance) -> bool {
    let Balance { basis, simplex, rate, .. } = balance;
    let mut reachable = Span::new(rate.len(), basis.chain.len());
    simplex.jumps.iter().for_each(|jump| _ = reachable.add(jump, 0.0));
    simplex.walls.iter().any(|&wall| {
        let Wall::Weights(Gap { upper: Some(upper), lower: Some(lower) }) = wall else {
            return false;
        };
        let below = positions_below(balance, basis.chain[upper]);
        let swapped = junction.corner_with(&below, basis.chain[lower], Side::Positive);
        let terms =
            swapped.rate.iter().zip(&simplex.corners[upper].rate).zip(&simplex.jumps[lower]);
        let excess: Vec<f64> = terms.map(|((after, before), jump)| after - before - jump).collect();
        largest(&excess) > HALF_DIGITS * junction.speed && !reachable.contains(&excess)
    })
}

/// Takes into the chain each attracting surface to which the motion is tangent. Its weight is 0 or 1.
pub(super) fn hold_resting_surfaces(junction: &mut Junction, mut balance: Balance) -> Balance {
    for (surface, kind) in junction.kinds.clone().into_iter().enumerate() {
        let is_resting = kind.jumps
            && kind.pinned.is_none()
            && balance.departures[surface].is_zero()
            && !balance.basis.chain.contains(&surface)
            && attraction(junction, &balance, surface) > 0.0
            && !balance.span().contains(&balance.simplex.normals[surface]);
        if is_resting {
            let mut basis = balance.basis.clone();
            basis.pivot(Wall::Side(surface), &mut balance.weights.clone());
            balance = basis
                .balance(junction)
                .filter(|b| b.broken_wall(ROUNDING).is_none())
                .unwrap_or(balance);
        }
    }
    balance
}

/// The surfaces that the motion stays on without their being in the chain.
fn followers(junction: &Junction, balance: &Balance) -> Vec<usize> {
    let mut span = balance.span();
    let follows = |&surface: &usize| {
        let SurfaceKind { jumps, pinned, .. } = junction.kinds[surface];
        jumps
            && !balance.basis.chain.contains(&surface)
            && pinned.map_or_else(
                || span.contains(&balance.simplex.normals[surface]),
                |side| side == Side::On,
            )
    };
    (0..junction.kinds.len()).filter(follows).collect()
}

/// The sides of the corner just before a surface in the chain, or else of the first corner.
fn positions_below(balance: &Balance, surface: usize) -> Vec<Side> {
    let (mut positions, chain) = (balance.basis.positions.clone(), &balance.basis.chain);
    let link = chain.iter().position(|&other| other == surface).unwrap_or(0);
    chain[..link].iter().for_each(|&earlier| positions[earlier] = Side::Positive);
    positions
}

/// The normal velocity on the negative side less that on the positive, or zero if it is rounding.
pub(super) fn attraction(junction: &mut Junction, balance: &Balance, surface: usize) -> f64 {
    let (positions, normal) =
        (positions_below(balance, surface), &balance.simplex.normals[surface]);
    let [low, high] = [Side::Negative, Side::Positive]
        .map(|side| junction.corner_with(&positions, surface, side));
    let difference = dot(normal, &low.rate) - dot(normal, &high.rate);
    if difference.abs() > ROUNDING * (abs_dot(normal, &low.rate) + abs_dot(normal, &high.rate)) {
        difference
    } else {
        0.0
    }
}

fn describe_held(junction: &mut Junction, balance: &Balance, surface: usize) -> Held {
    let kind = junction.kinds[surface];
    let link = balance.basis.chain.iter().position(|&other| other == surface);
    let is_watched = match link {
        Some(_) => !kind.is_second_order && attraction(junction, balance, surface) > 0.0,
        None => kind.pinned.is_some(),
    };
    let switches = junction.ties.surfaces[surface].switches.clone();
    let is_constant = junction.dynamics.facts().has_constant_jumps
        && junction.dynamics.facts().switches[switches[0]].is_flat;
    let positions = positions_below(balance, surface);
    let neighbour = |side| junction.corner_with(&positions, surface, side).sides.clone();
    let neighbours =
        (is_watched && !is_constant).then(|| [Side::Negative, Side::Positive].map(neighbour));
    let aligned = link.map_or(Vec::new(), |link| aligned(junction, balance, link, &switches));
    Held {
        switches,
        coupling: balance.basis.coupling(junction, surface),
        is_second_order: kind.is_second_order,
        is_invariant: kind.pinned.is_some() || (kind.is_second_order && link.is_none()),
        vanishes_on: junction.ties.surfaces[surface].vanishes_on.clone(),
        aligned,
        weight: link.map_or(0.0, |link| balance.weights[link]),
        neighbours,
    }
}

/// The other switches of a sliding surface whose normals may reverse against that of the first, as
/// x (t − 1) + x³ does against x at t = 1. Each comes with a corner in which to watch it.
fn aligned(
    junction: &mut Junction,
    balance: &Balance,
    link: usize,
    switches: &[usize],
) -> Vec<(usize, usize)> {
    let (dynamics, site) = (&mut *junction.dynamics, junction.situation.site);
    let mut normals = vec![0.0; 2 * (site.state.len() + 1)];
    let candidates = switches[1..].iter().flat_map(|&switch| [(link, switch), (link + 1, switch)]);
    let can_turn = |&(corner, switch): &(usize, usize)| {
        let pair = [switches[0], switch];
        pair.iter().any(|&switch| !dynamics.facts().switches[switch].is_flat)
            && alignment(dynamics, site, &balance.simplex.corners[corner].sides, pair, &mut normals)
                > 0.0
    };
    candidates.filter(can_turn).collect()
}

fn classify(
    junction: &Junction,
    balance: &Balance,
    regime: &Regime,
    surface: usize,
) -> Option<EventKind> {
    let switches = &junction.ties.surfaces[surface].switches;
    let holds = |regime: &Regime| switches.iter().any(|&switch| regime.holder_of(switch).is_some());
    let previous = junction.situation.previous;
    match (previous.is_some_and(holds), holds(regime)) {
        (false, true) => Some(EventKind::Slide),
        (true, true) => None,
        (true, false) => Some(EventKind::Exit),
        (false, false) => {
            let old = previous?;
            let has_fired =
                junction.situation.fired.is_some_and(|fired| switches.contains(&fired.switch));
            let has_crossed = |&switch: &usize| {
                old.live[switch]
                    && old.corners[0][switch].sign() * regime.corners[0][switch].sign() < 0.0
            };
            let is_moving = has_fired || !balance.departures[surface].is_zero();
            (is_moving && switches.iter().any(has_crossed)).then_some(EventKind::Cross)
        }
    }
}

fn encounter(
    junction: &mut Junction,
    balance: &Balance,
    surface: usize,
    kind: EventKind,
) -> Encounter {
    let (normal, departure) =
        (&balance.simplex.normals[surface], balance.departures[surface].value);
    let link = balance.basis.chain.iter().position(|&other| other == surface);
    let position = balance.basis.positions[surface];
    let weight = link.map_or(0.5 + 0.5 * position.sign(), |link| balance.weights[link]);
    let (pull, normal) =
        (attraction(junction, balance, surface), &junction.units.plain_normal(normal));
    let mut velocities = [departure + weight * pull, departure - (1.0 - weight) * pull];
    if kind == EventKind::Cross {
        let came_from = usize::from(position == Side::Negative);
        velocities[came_from] = normal_velocity(normal, junction.situation.arrival_rate);
    }
    if junction.kinds[surface].is_second_order {
        velocities = [0.0; 2];
    }
    let switch = junction.ties.surfaces[surface].switches[0];
    Encounter::new(
        kind,
        switch,
        Approach::new(normal, &junction.situation.uncertainty.speeds),
        velocities,
    )
}
