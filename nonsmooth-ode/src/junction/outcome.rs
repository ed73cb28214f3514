//! From a solved junction to the next regime and its events.

use super::basis::{Balance, Wall};
use super::corners::{Character, Junction};
use crate::event::Encounter;
use crate::linear::{Span, dot, gross, largest, normal_velocity};
use crate::regime::{Gap, Held, Regime, alignment};
use crate::{EventKind, Side};

pub(super) fn conclude(junction: &mut Junction, balance: Balance) -> (Regime, Vec<Encounter>) {
    let followers = followers(junction, &balance);
    let corners = balance.frame.corners.iter().map(|corner| corner.sides.clone()).collect();
    let holding = balance.basis.chain.iter().chain(&followers);
    let held = holding.map(|&surface| describe_held(junction, &balance, surface)).collect();
    let mut regime = Regime::new(corners, held);

    // A surface on which nothing depends holds nothing. Which those are shows with the guards.
    regime.post_guards(junction.dynamics);
    let matters = |held: &Held| held.switches.iter().any(|&switch| regime.live[switch]);
    let followers = regime.held.split_off(balance.basis.chain.len());
    regime.held.extend(followers.into_iter().filter(matters));
    regime.post_guards(junction.dynamics);

    let mut encounters: Vec<Encounter> = (0..junction.characters.len())
        .filter_map(|surface| {
            let kind = classify(junction, &balance, &regime, surface)?;
            Some(encounter(junction, &balance, surface, kind))
        })
        .collect();
    // A jump in its own switching function can also throw the state off a surface.
    let is_tied =
        |switch: &usize| junction.ties.surfaces.iter().any(|s| s.switches.contains(switch));
    let old = junction.situation.previous.iter().flat_map(|old| &old.held);
    encounters.extend(old.filter(|held| !held.switches.iter().any(is_tied)).map(|held| {
        Encounter {
            kind: EventKind::Exit,
            surface: held.switches[0],
            normal_velocities: [0.0; 2],
            head_on_speed: 0.0,
            is_ambiguous: false,
        }
    }));
    if leaves_a_choice(junction, &balance) {
        encounters.iter_mut().for_each(|encounter| encounter.is_ambiguous = true);
    }
    (regime, encounters)
}

/// Whether another order of two interacting surfaces in the chain would give another velocity. It
/// does if their jumps fail to add by a vector that no change of the weights can make up for.
fn leaves_a_choice(junction: &mut Junction, balance: &Balance) -> bool {
    let Balance { basis, frame, rate, .. } = balance;
    let mut reachable = Span::new(rate.len(), basis.chain.len());
    frame.jumps.iter().for_each(|jump| _ = reachable.add(jump, 0.0));
    frame.walls.iter().any(|&wall| {
        let Wall::Weights(Gap { upper: Some(upper), lower: Some(lower) }) = wall else {
            return false;
        };
        let below = positions_below(balance, basis.chain[upper]);
        let swapped = junction.corner_with(&below, basis.chain[lower], Side::Positive);
        let terms = swapped.rate.iter().zip(&frame.corners[upper].rate).zip(&frame.jumps[lower]);
        let excess: Vec<f64> = terms.map(|((after, before), jump)| after - before - jump).collect();
        largest(&excess) > 1e-8 * junction.speed && !reachable.contains(&excess)
    })
}

/// Takes into the chain each attracting surface that the motion rests on without leaning on it.
pub(super) fn hold_resting_surfaces(junction: &mut Junction, mut balance: Balance) -> Balance {
    for (surface, character) in junction.characters.clone().into_iter().enumerate() {
        let is_resting = character.jumps
            && character.pinned.is_none()
            && balance.departures[surface].is_zero()
            && !balance.basis.chain.contains(&surface)
            && attraction(junction, &balance, surface) > 0.0
            && !balance.span().contains(&balance.frame.normals[surface]);
        if is_resting {
            let mut basis = balance.basis.clone();
            basis.pivot(Wall::Side(surface), &mut balance.weights.clone());
            balance =
                basis.balance(junction).filter(|b| b.broken_wall(1.0).is_none()).unwrap_or(balance);
        }
    }
    balance
}

/// The surfaces that the motion stays on without their being in the chain.
fn followers(junction: &Junction, balance: &Balance) -> Vec<usize> {
    let mut span = balance.span();
    let follows = |&surface: &usize| {
        let Character { jumps, pinned, .. } = junction.characters[surface];
        jumps
            && !balance.basis.chain.contains(&surface)
            && pinned.map_or_else(
                || span.contains(&balance.frame.normals[surface]),
                |side| side == Side::On,
            )
    };
    (0..junction.characters.len()).filter(follows).collect()
}

/// The sides of the corner just before a surface in the chain, or else of the first corner.
fn positions_below(balance: &Balance, surface: usize) -> Vec<Side> {
    let (mut positions, chain) = (balance.basis.positions.clone(), &balance.basis.chain);
    let place = chain.iter().position(|&other| other == surface).unwrap_or(0);
    chain[..place].iter().for_each(|&earlier| positions[earlier] = Side::Positive);
    positions
}

/// The normal velocity on the negative side less that on the positive, or zero if it is rounding.
pub(super) fn attraction(junction: &mut Junction, balance: &Balance, surface: usize) -> f64 {
    let (positions, normal) = (positions_below(balance, surface), &balance.frame.normals[surface]);
    let [low, high] = [Side::Negative, Side::Positive]
        .map(|side| junction.corner_with(&positions, surface, side));
    let difference = dot(normal, &low.rate) - dot(normal, &high.rate);
    if difference.abs() > 1e-12 * (gross(normal, &low.rate) + gross(normal, &high.rate)) {
        difference
    } else {
        0.0
    }
}

fn describe_held(junction: &mut Junction, balance: &Balance, surface: usize) -> Held {
    let character = junction.characters[surface];
    let place = balance.basis.chain.iter().position(|&other| other == surface);
    let is_watched = match place {
        Some(_) => !character.is_second_order && attraction(junction, balance, surface) > 0.0,
        None => character.pinned.is_some(),
    };
    let switches = junction.ties.surfaces[surface].switches.clone();
    let is_constant =
        junction.dynamics.has_constant_jumps() && junction.dynamics.switches()[switches[0]].is_flat;
    let positions = positions_below(balance, surface);
    let flank = |side| junction.corner_with(&positions, surface, side).sides.clone();
    let flanks = (is_watched && !is_constant).then(|| [Side::Negative, Side::Positive].map(flank));
    let aligned = place.map_or(Vec::new(), |place| aligned(junction, balance, place, &switches));
    Held {
        switches,
        coupling: balance.basis.coupling(junction, surface),
        is_second_order: character.is_second_order,
        is_invariant: character.pinned.is_some() || (character.is_second_order && place.is_none()),
        home: junction.ties.surfaces[surface].home.clone(),
        aligned,
        weight: place.map_or(0.0, |place| balance.weights[place]),
        flanks,
    }
}

/// The other descriptions of a slider that could come to face the other way, as x (t − 1) + x³ does
/// beside x, each with a corner in which to watch it.
fn aligned(
    junction: &mut Junction,
    balance: &Balance,
    place: usize,
    switches: &[usize],
) -> Vec<(usize, usize)> {
    let (dynamics, site) = (&mut *junction.dynamics, junction.situation.site);
    let mut normals = vec![0.0; 2 * (site.state.len() + 1)];
    let candidates =
        switches[1..].iter().flat_map(|&switch| [(place, switch), (place + 1, switch)]);
    let can_turn = |&(corner, switch): &(usize, usize)| {
        let pair = [switches[0], switch];
        pair.iter().any(|&switch| !dynamics.switches()[switch].is_flat)
            && alignment(dynamics, site, &balance.frame.corners[corner].sides, pair, &mut normals)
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
    let (normal, departure) = (&balance.frame.normals[surface], balance.departures[surface].value);
    let place = balance.basis.chain.iter().position(|&other| other == surface);
    let position = balance.basis.positions[surface];
    let weight = place.map_or(0.5 + 0.5 * position.sign(), |place| balance.weights[place]);
    let pull = attraction(junction, balance, surface);
    let mut velocities = [departure + weight * pull, departure - (1.0 - weight) * pull];
    if kind == EventKind::Cross {
        let came_from = usize::from(position == Side::Negative);
        velocities[came_from] = normal_velocity(normal, junction.situation.arrival_rate);
    }
    if junction.characters[surface].is_second_order {
        velocities = [0.0; 2];
    }
    let switch = junction.ties.surfaces[surface].switches[0];
    Encounter::new(kind, switch, normal, velocities, &junction.situation.uncertainty.speeds)
}
