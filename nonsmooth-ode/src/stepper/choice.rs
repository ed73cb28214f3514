//! The choice of the method for each step.
//!
//! An explicit step is by Taylor series where the field has one, and else by Runge and Kutta's method.
//! An explicit step cannot be much longer than 1/ρ, with ρ the spectral radius of the Jacobian. An
//! implicit step can, but costs more. Each step votes for a change if the other method would have
//! been cheaper, and against if not, and the method changes once the votes have a clear lead.

use super::radau::Radau;
use super::taylor::Taylor;
use super::{Attempt, Dop853, NonFiniteStage, Smooth, Stepper, Task, Trial};
use crate::{Method, Solver};

/// The explicit methods are stable up to about hρ = 6, and steps that this limits hover beyond here.
const STABILITY_EDGE: f64 = 4.0;
/// Well before that edge a fast mode lowers the explicit method's order, and so shortens its steps.
/// That is taken to be so from this hρ on, if ρ is this many times the pace of the solution itself.
const ORDER_REDUCTION: f64 = 0.25;
const SEPARATION: f64 = 32.0;
/// The lead that ends a spell of implicit steps. They need a few to grow to their full length.
const LEAD: f64 = 16.0;
/// The wait for the next implicit spell doubles this often at most, since a problem may change.
const MAX_DOUBLINGS: i32 = 5;
/// After this many spells in a row that did not pay, the implicit method is no remedy.
const MAX_FAILURES: i32 = 256;

pub(crate) struct Choice {
    series: Option<Taylor>,
    explicit: Dop853,
    is_automatic: bool,
    is_implicit: bool,
    /// That of an implicit step, in explicit steps.
    cost: f64,
    votes: f64,
    /// The lead that ends a spell of explicit steps, and how many changes in a row did not pay.
    patience: f64,
    failures: i32,
    /// h and hρ of the last explicit step, and how many such steps the implicit ones have saved.
    explicit_reach: [f64; 2],
    savings: f64,
}

impl Choice {
    /// For a state of this `length`, whose Jacobian has blocks of the size `dimension`.
    pub fn new(solver: &Solver, length: usize, dimension: usize) -> Self {
        // Factorising takes about 10n³ operations, and an explicit step a few hundred times n.
        let cost = 4.0 + (dimension as f64).powi(2) / 30.0;
        let mut new = Self {
            series: None,
            explicit: Dop853::new(length),
            is_automatic: solver.method == Method::Auto,
            is_implicit: false,
            cost,
            votes: 0.0,
            patience: 0.0,
            failures: 0,
            explicit_reach: [0.0; 2],
            savings: 0.0,
        };
        new.restart(solver);
        new
    }

    /// Forgets all steps.
    pub fn restart(&mut self, solver: &Solver) {
        self.series = matches!(solver.method, Method::Auto | Method::Taylor)
            .then(|| Taylor::for_tolerance(solver.rtol));
        self.is_implicit = solver.method == Method::Radau;
        (self.votes, self.failures, self.savings) = (0.0, 0, 0.0);
        (self.patience, self.explicit_reach) = (4.0 * LEAD + self.cost, [0.0, STABILITY_EDGE]);
    }

    /// By how many the recent steps that stability kept short outnumber the others, if that is a clear lead.
    pub fn stiff_steps(&self) -> f64 {
        let votes = if self.is_implicit || self.votes < LEAD { 0.0 } else { self.votes };
        votes + f64::from(self.failures) * self.patience
    }

    /// Whether the implicit method may yet be a remedy for stiffness.
    pub fn may_turn_implicit(&self) -> bool {
        self.is_automatic && self.failures < MAX_FAILURES
    }

    /// Takes the vote of an accepted step, which an event may have cut.
    #[inline]
    pub fn review(
        &mut self,
        size: f64,
        is_cut: bool,
        Attempt { stiffness, .. }: Attempt,
        trial: &Trial,
    ) {
        self.series.iter_mut().for_each(|series| series.review(is_cut));
        let (is_for_change, lead) = if self.is_implicit {
            // Differences across a jump give a huge ρ, but no longer steps.
            let worth = (stiffness / self.explicit_reach[1]).min(size / self.explicit_reach[0]);
            self.savings += worth - self.cost;
            (worth < self.cost, LEAD)
        } else {
            self.explicit_reach = [size, stiffness.clamp(ORDER_REDUCTION, STABILITY_EDGE)];
            let is_slow =
                |(from, to): (&f64, &f64)| SEPARATION * (to - from).abs() <= stiffness * from.abs();
            let is_stiff = stiffness > STABILITY_EDGE
                || (stiffness > ORDER_REDUCTION
                    && trial.start_rate.iter().zip(&trial.end_rate).all(is_slow));
            (is_stiff, self.patience)
        };
        self.votes = if is_for_change { self.votes + 1.0 } else { (self.votes - 1.0).max(0.0) };
        if self.votes >= lead {
            self.change();
        }
    }

    /// Has the next step be implicit, unless the size of the system makes that very costly.
    pub fn prefer_implicit(&mut self) {
        if self.is_implicit {
            self.votes = 0.0;
        } else if self.cost < LEAD * LEAD {
            self.change();
        }
    }

    /// Turns to the other method, and says whether it may.
    pub fn change(&mut self) -> bool {
        if self.is_automatic {
            if self.is_implicit {
                self.failures =
                    if self.savings < 0.0 { self.failures.saturating_add(1) } else { 0 };
                let doublings = self.failures.min(MAX_DOUBLINGS);
                self.patience = (4.0 * LEAD + self.cost) * 2.0_f64.powi(doublings);
            }
            self.savings = 0.0;
            (self.is_implicit, self.votes) = (!self.is_implicit, 0.0);
        }
        self.is_automatic
    }
}

impl Stepper for Choice {
    #[inline(always)]
    fn attempt<F: Smooth + ?Sized>(
        &mut self,
        field: &mut F,
        task: &Task,
        trial: &mut Trial,
    ) -> Result<Attempt, NonFiniteStage> {
        if self.is_implicit {
            return Radau.attempt(field, task, trial);
        }
        if let Some(series) = &mut self.series
            && let Ok(attempt) = series.attempt(field, task, trial)
        {
            return Ok(attempt);
        }
        self.explicit.attempt(field, task, trial)
    }
}
