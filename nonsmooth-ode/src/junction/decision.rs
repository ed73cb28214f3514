//! From the tied switches to the next regime.

use super::corners::Junction;
use super::situation::Situation;
use super::ties::Ties;
use super::units::Units;
use super::{outcome, pivoting};
use crate::Cause;
use crate::event::Encounter;
use crate::regime::Regime;
use crate::system::Dynamics;

/// The regime that follows, and the events that lead into it.
pub(super) fn resolve(
    dynamics: &mut dyn Dynamics,
    situation: Situation,
) -> Result<(Regime, Vec<Encounter>), Cause> {
    match resolve_as_tied(dynamics, situation) {
        // Beside a point where many surfaces meet, the error of the state may reach only some of them,
        // and those need not fit together. Within the tolerance the state may as well be on the point.
        Err(Cause::Unresolved) => {
            let uncertainty = &situation.uncertainty.widened();
            resolve_as_tied(dynamics, Situation { uncertainty, ..situation })
        }
        result => result,
    }
}

fn resolve_as_tied(
    dynamics: &mut dyn Dynamics,
    situation: Situation,
) -> Result<(Regime, Vec<Encounter>), Cause> {
    // Switches that keep firing within the tolerance of each other are a Zeno accumulation. It has
    // been reached if the motion can stay on all of them.
    let units = Units::new(dynamics, &situation);
    let converged = Ties::find(dynamics, &situation, &units, true);
    let accumulating = converged.accumulating.clone();
    let mut decide = |ties: Option<Ties>| {
        let ties = ties.unwrap_or_else(|| Ties::find(dynamics, &situation, &units, false));
        let mut junction = Junction::new(dynamics, situation, &units, ties)?;
        let balance = pivoting::solve(&mut junction)?;
        Ok(outcome::conclude(&mut junction, balance))
    };
    let result = decide(Some(converged));
    let is_held = |switch: &usize| {
        result.as_ref().is_ok_and(|(regime, _)| regime.holder_of(*switch).is_some())
    };
    if accumulating.iter().all(is_held) { result } else { decide(None) }
}
