//! A junction at the apex of a norm, through which surfaces may pass too.
//!
//! With a fixed vector λ for the direction, the field is an ordinary one, and the junction gives a
//! regime. In a fixed regime, [`Contacts`] gives λ. The two are alternated until a regime returns,
//! which is Newton's method on equations that are piecewise affine. Where a weight is at its bound
//! two regimes may alternate, and both give the same velocity.

use super::decision::resolve;
use super::situation::Situation;
use crate::event::Encounter;
use crate::regime::{Contacts, Motion};
use crate::{Cause, EventKind};

/// Enters the regime that follows, with its contacts, and returns the events that lead into it. `all`
/// has a contact for every apex of the field.
pub(crate) fn enter(
    motion: &mut Motion,
    all: &mut Contacts,
    situation: Situation,
) -> Result<Vec<Encounter>, Cause> {
    if all.list.is_empty() {
        let (regime, encounters) = resolve(&mut motion.dynamics, situation)?;
        motion.enter(regime);
        return Ok(encounters);
    }
    let (at, tolerance) = (situation.at, &situation.uncertainty.tolerance);
    let facts = motion.dynamics.facts().clone();
    let old = motion.contacts.take().map_or(Vec::new(), |contacts| contacts.list);
    let was_stuck =
        |apex: usize| old.iter().any(|contact| contact.apex == apex && contact.is_stuck);
    let sides = situation.previous.map_or_else(
        || vec![motion.dynamics.sides_at(at, &situation.uncertainty.rounding)],
        |regime| regime.corners.clone(),
    );
    let mut near: Vec<usize> = (0..all.list.len()).collect();
    near.retain(|&apex| {
        all.locate(apex, &mut motion.dynamics, at, &sides);
        all.is_near(apex, tolerance)
    });

    let (mut directed, mut tried) = (old.iter().map(|old| old.apex).collect(), Vec::new());
    let mut contacts = Contacts::new(&near, &facts.apex_sizes, facts.dimension);
    for _ in 0..4 + 2 * (facts.switches.len() + near.len()) {
        direct(motion, &mut directed, &near)?;
        motion.dynamics.set_directions(&contacts.directions);
        let (regime, mut encounters) = resolve(&mut motion.dynamics, situation)?;
        let is_repeat = tried.contains(&regime.corners);
        tried.push(regime.corners.clone());
        motion.enter(regime);

        // An apex that the regime does not use holds nothing, and a jump may have moved one away.
        let (mut used, count) = (Vec::new(), near.len());
        near.retain(|&apex| {
            let is_used = all.locate(apex, &mut motion.dynamics, at, &motion.regime.corners);
            used.extend(is_used.then_some(apex));
            !is_used || all.is_near(apex, tolerance)
        });
        if near.len() < count {
            (contacts, tried) =
                (Contacts::new(&near, &facts.apex_sizes, facts.dimension), Vec::new());
            continue;
        }
        let is_final = is_repeat || used.is_empty();
        if is_final {
            direct(motion, &mut directed, &used)?;
            contacts = Contacts::new(&used, &facts.apex_sizes, facts.dimension);
        }
        if !contacts.list.is_empty() {
            motion.pose(&mut contacts, situation.site, &mut vec![0.0; facts.dimension]);
            if !contacts.decide() {
                return Err(Cause::Unresolved);
            }
        }
        if !is_final {
            contacts.slacken();
            continue;
        }

        for apex in 0..all.list.len() {
            let (surface, index) =
                (facts.switches.len() + apex, used.iter().position(|&a| a == apex));
            let stuck = index.filter(|&index| contacts.list[index].is_stuck);
            if stuck.is_some_and(|index| contacts.repels(index)) {
                return Err(Cause::NotUnique { surface });
            }
            if stuck.is_some() != was_stuck(apex) {
                let kind = if stuck.is_some() { EventKind::Slide } else { EventKind::Exit };
                let velocities = index.map_or([0.0; 2], |index| contacts.velocities(index));
                encounters.push(Encounter::without_normal(kind, surface, velocities));
            }
        }
        if !used.is_empty() {
            motion.hold(contacts);
        }
        return Ok(encounters);
    }
    Err(Cause::Unresolved)
}

/// Makes the field take directions for the `wanted` apexes, in place of the `current` ones.
fn direct(motion: &mut Motion, current: &mut Vec<usize>, wanted: &[usize]) -> Result<(), Cause> {
    if current != wanted && !motion.dynamics.direct(wanted) {
        return Err(Cause::Unresolved);
    }
    wanted.clone_into(current);
    Ok(())
}
