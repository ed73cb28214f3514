//! Deciding how the solution goes on from a point where switches are tied.
//!
//! [`ties`] gathers the tied switches into surfaces, and [`corners`] evaluates the field around
//! them, in [`units`] of its own. Each surface must then be left on a side that the velocity points to, or be slid on: a
//! complementarity problem, which [`pivoting`] solves, and [`arrangement`] corrects where it has
//! drawn on corners that are empty. [`outcome`] turns the solution into a regime and events. Most
//! events are plain crossings, for which [`crossing`] is a short cut. [`apexes`] adds the apex of
//! a norm.

mod apexes;
mod arrangement;
mod basis;
mod corners;
mod crossing;
mod outcome;
mod pivoting;
mod ties;
mod units;

pub(crate) use apexes::enter;
use corners::Junction;
pub(crate) use corners::UNSEEN_DEPTH;
pub(crate) use crossing::PlainCrossing;
use ties::Ties;
use units::Units;

use crate::event::Encounter;
use crate::regime::Regime;
use crate::system::{Dynamics, Point};
use crate::tolerance::Uncertainty;
use crate::{Cause, Side};

/// A switch whose guard ended the last regime.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fired {
    pub switch: usize,
    pub corner: usize,
    /// Its function was followed to a root, and not found on the wrong side from the start.
    pub is_at_root: bool,
    /// Since it last fired, the solution has stayed within the tolerance of its surface.
    pub is_shallow: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Situation<'a> {
    pub at: Point<'a>,
    /// A point just ahead on the old motion, where the guard that fired is clearly violated.
    /// At the event itself that guard is zero and cannot say which way things are going.
    pub probe: Point<'a>,
    /// Where velocities are compared: `at` after a transversal arrival, and `probe` otherwise.
    pub site: Point<'a>,
    /// `None` at the start of the solution.
    pub previous: Option<&'a Regime>,
    /// The velocity of the old motion at the event.
    pub arrival_rate: &'a [f64],
    pub fired: Option<Fired>,
    /// The switches that have fired within the last few events.
    pub recent: &'a [bool],
    pub uncertainty: &'a Uncertainty,
    /// The solver's, or what is negligible if that is more.
    pub relative_tolerance: f64,
    pub repelling: Option<Side>,
}

/// The regime that follows, and the events that lead into it.
fn resolve(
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
