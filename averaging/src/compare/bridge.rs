//! Keeping the order of an average across the states where the period map is not smooth.
//!
//! At whole periods the average *is* the motion. So at the last one before such a state it is handed
//! to the original system, which is solved for whole periods until the ripple is clear, and the
//! average starts again from there. A transversal passage takes a number of periods that does not
//! grow as ε falls. Where the average slides or rests instead, no bridge would end, and it goes on
//! at its *leading order*: the lowest from 2 on at which every state has begun to move.

use super::bridged::Leg;
use super::regularity::{Border, Cell, Regularity};
use super::{Bridged, Run, Warning};
use crate::nonsmooth_ode::{EventKind, Monitor, Ode, Solution};
use crate::{Average, Error, Trajectory};

/// A step of the average spans many periods, and is examined at this many times.
const CHECKS_PER_STEP: u32 = 4;
/// A passage may take the length of the run, and in a short run this many periods.
const SHORTEST_WAIT: f64 = 64.0;

impl Run {
    /// Solves the average of the run's [`order`](Self::order). From order 3 on, the periods in which
    /// it crosses a fixed kink, in which a moving switch passes through t = 0 or overtakes another,
    /// or in which a pair of kinks is born, are simulated. If f jumps across a fixed surface, that is so
    /// from order 2 on.
    pub fn bridged(&self, eps: f64) -> Result<Bridged, Error> {
        let end = self.end(eps)?;
        if !self.is_bridged() {
            return Ok(Bridged::plain(
                &self.initial,
                self.average(Average::Order(self.order), eps)?,
                end,
            ));
        }
        let regularity = Regularity::new(&self.system, self.solver, eps, self.order);
        let mut builder = Builder {
            run: self,
            eps,
            end,
            regularity,
            original: self.system.original(eps)?,
            ahead: None,
        };
        let mut bridged = Bridged::empty(end);
        let (mut count, mut state, mut is_passing) = (0, self.initial.clone(), false);
        let mut bridge_start = 0;
        let stage = Monitor::current().stage("bridged average");
        while builder.time(count) < end {
            let time = builder.time(count);
            stage.reach(time / end)?;
            let (leg, next) = match builder.regularity.cell(&state) {
                Ok(cell) if let Some(followed) = builder.follow(count, &state, &cell)? => {
                    is_passing = false;
                    followed
                }
                found => {
                    // An average that keeps its order at a border needs no period to lead up to it.
                    let keeps_order = |&border: &Border| {
                        builder.leading_order(&state, Some(border)) == self.order
                    };
                    let border = found.err().or_else(|| builder.ahead.filter(keeps_order));
                    if border == Some(Border::Tangency) {
                        bridged.warn(Warning::Tangency { time });
                    }
                    let order = builder.leading_order(&state, border);
                    is_passing = is_passing
                        || border.is_some_and(|border| builder.will_pass(&state, border, order));
                    let has_room = ((count - bridge_start) as f64) < self.longest_bridge;
                    if has_room && (is_passing || border.is_none()) {
                        builder.simulate(count, &state)?
                    } else {
                        let (solution, next) = builder.wait(count, &state, order)?;
                        let warning = match order < self.order {
                            true => Some(Warning::LowerOrder { time, order }),
                            false => builder.first_straddle(&solution),
                        };
                        warning.into_iter().for_each(|warning| bridged.warn(warning));
                        (Leg::Averaged(solution), next)
                    }
                }
            };
            if matches!(leg, Leg::Averaged(_)) {
                bridge_start = next;
            }
            (count, state) = (next, leg.at(builder.time(next)));
            bridged.legs.push(leg);
        }
        // A cancelled trial would have passed for a border.
        stage.reach(1.0)?;
        Ok(bridged)
    }
}

/// Makes each kind of leg from a whole number of periods, and gives the number at which it ends,
/// which is beyond the run for the last.
struct Builder<'a> {
    run: &'a Run,
    eps: f64,
    end: f64,
    regularity: Regularity<'a>,
    original: Ode,
    /// The border at which the average last left a cell, unless it stepped right over that.
    ahead: Option<Border>,
}

impl Builder<'_> {
    fn time(&self, count: u64) -> f64 {
        count as f64 * self.run.system.period()
    }

    /// The average of order K, while it stays in `cell`. `None` if that is not for a whole period.
    fn follow(
        &mut self,
        count: u64,
        state: &[f64],
        cell: &Cell,
    ) -> Result<Option<(Leg, u64)>, Error> {
        let (span, period) = ([self.time(count), self.end], self.run.system.period());
        let mut is_inside = |state: &[f64]| self.regularity.is_in(cell, state);
        let (mut inside, mut outside) = (span[0], None);
        let average = Average::Order(self.run.order);
        let solution = self.run.solve_average(average, self.eps, state, span, |step, _| {
            let length = step.end() - step.start();
            let checks = (length / period).ceil().min(CHECKS_PER_STEP.into());
            for time in (1..=checks as u32).map(|k| step.start() + length * f64::from(k) / checks) {
                if !is_inside(&step.state_at(time).collect::<Vec<_>>()) {
                    outside = Some(time);
                    return true;
                }
                inside = time;
            }
            false
        })?;
        let leg = Leg::Averaged(solution);
        let Some(outside) = outside else { return Ok(Some((leg, u64::MAX))) };
        // The period that starts at the last whole one inside is the first that may not be.
        let (mut last, mut beyond) =
            (((inside / period) as u64).max(count), (outside / period).ceil() as u64);
        while beyond > last + 1 {
            let middle = last.midpoint(beyond);
            *(if is_inside(&leg.at(middle as f64 * period)) { &mut last } else { &mut beyond }) =
                middle;
        }
        self.ahead = self.regularity.cell(&leg.at(outside)).err();
        Ok((last > count).then_some((leg, last)))
    }

    fn simulate(&self, count: u64, state: &[f64]) -> Result<(Leg, u64), Error> {
        let [start, end] = [count, count + 1].map(|count| self.time(count));
        let motion = self.run.solver.solve(&self.original, state, [0.0, self.time(1)]);
        let motion =
            motion.map_err(Error::solving(Trajectory::Averaged(Average::Order(self.run.order))))?;
        let (end, next) = if motion.final_state() == state {
            (end.max(self.end), u64::MAX)
        } else {
            (end, count + 1)
        };
        Ok((Leg::Simulated([(start, state.to_vec()), (end, motion.final_state().to_vec())]), next))
    }

    /// It is 2 at a tangency, where the higher terms are unbounded.
    fn leading_order(&self, state: &[f64], border: Option<Border>) -> usize {
        let terms = (border == Some(Border::Surface))
            .then(|| self.run.system.g(state, self.run.order).ok());
        let terms = terms.flatten().unwrap_or_default();
        let first_moving = |i: usize| terms.iter().position(|g| g.value[i].abs() > g.error);
        (0..state.len()).filter_map(first_moving).fold(2, |order, index| order.max(index + 1))
    }

    /// Whether the average of this `order` gets clear of a border in time, without sliding. At a tangency that
    /// is asked of z₁, since g₂ may be unbounded there. A failure is no sign of rest.
    fn will_pass(&mut self, state: &[f64], border: Border, order: usize) -> bool {
        let period = self.run.system.period();
        let span =
            [0.0, self.end.max(SHORTEST_WAIT * period).min(self.run.longest_bridge * period)];
        let average = Average::Order(if border == Border::Tangency { 1 } else { order });
        self.until_clear(average, state, span).ok().is_none_or(|(solution, is_clear)| {
            is_clear && solution.events().iter().all(|event| event.kind == EventKind::Cross)
        })
    }

    /// The average of this `order`, until it is clear of the border.
    fn wait(&mut self, count: u64, state: &[f64], order: usize) -> Result<(Solution, u64), Error> {
        let (solution, is_clear) =
            self.until_clear(Average::Order(order), state, [self.time(count), self.end])?;
        let reached = ((solution.end() / self.run.system.period()) as u64).max(count + 1);
        let next = if is_clear { reached } else { u64::MAX };
        Ok((solution, next))
    }

    /// When the ripple itself, with no margin, first lay across a border.
    fn first_straddle(&mut self, solution: &Solution) -> Option<Warning> {
        let mut times =
            [solution.start()].into_iter().chain(solution.steps().map(|step| step.end()));
        let straddles = |&time: &f64| {
            solution.at(time).is_some_and(|state| self.regularity.cell_within(&state, 1.0).is_err())
        };
        times.find(straddles).map(|time| Warning::Straddling { time })
    }

    /// An average for two periods or more, and whether it then got clear within `span`.
    fn until_clear(
        &mut self,
        average: Average,
        state: &[f64],
        span: [f64; 2],
    ) -> Result<(Solution, bool), Error> {
        let (earliest, mut is_clear) = (span[0] + self.time(2), false);
        let solution = self.run.solve_average(average, self.eps, state, span, |step, state| {
            is_clear = step.end() >= earliest && self.regularity.cell(state).is_ok();
            is_clear
        })?;
        Ok((solution, is_clear))
    }
}
