//! Independent subsystems, each with steps and events of its own.
//!
//! A step of the whole lasts until the first of theirs ends, and is put together from their polynomials. So an
//! event costs a junction and a step in its own part, and one pass over the rest.
//!
//! Steps that end at unrelated times would cut the whole into as many times more as there are parts. So a part
//! ends them on a binary subdivision of the span, like the block time steps of N-body codes.

use super::{Condition, Engine, EngineOf, Next};
use crate::interpolant::MIN_WIDTH;
use crate::system::{Dynamics, Members, Subsystem, Traced};
use crate::{Cause, Ending, Event, EventKind, Monitor, Work};

pub(super) struct Part {
    engine: EngineOf<Traced>,
    members: Members,
    /// The start and the size of its last step.
    step: [f64; 2],
}

impl Part {
    fn engine(&mut self) -> &mut Engine<'static> {
        &mut self.engine
    }

    /// Writes its states among those of the whole.
    fn scatter(&self, own: impl IntoIterator<Item = f64>, whole: &mut [f64]) {
        self.members.states.iter().zip(own).for_each(|(&state, x)| whole[state] = x);
    }

    /// The same in the indices of the whole.
    fn translate(&self, cause: Cause) -> Cause {
        let Members { surfaces, resets, .. } = &self.members;
        match cause {
            Cause::NotUnique { surface } => Cause::NotUnique { surface: surfaces[surface] },
            Cause::NotTransversal { surface } => {
                Cause::NotTransversal { surface: surfaces[surface] }
            }
            Cause::ResetLoop { reset } => Cause::ResetLoop { reset: resets[reset] },
            other => other,
        }
    }
}

impl Engine<'_> {
    /// Tangents may point anywhere, so they keep the system whole.
    pub(super) fn has_parts(&self) -> bool {
        self.tangents.is_none() && !self.motion.dynamics.subsystems().is_empty()
    }

    pub(super) fn begin_parts(&mut self) -> Result<(), Cause> {
        let whole = &self.motion.dynamics;
        let new = |Subsystem { dynamics, members }: &Subsystem| {
            // The whole reports the progress.
            let engine = Monitor::new().run(|| EngineOf::new(self.solver, dynamics.clone()));
            let engine = EngineOf { is_part: true, ..engine };
            Part { engine, members: members.clone(), step: [0.0; 2] }
        };
        self.parts.extend(whole.subsystems()[self.parts.len()..].iter().map(new));
        let parameters = whole.model().map_or(&[][..], |model| model.parameters());
        for part in &mut self.parts {
            let initial = Vec::from_iter(part.members.states.iter().map(|&i| self.state[i]));
            part.engine.motion.dynamics.restart(parameters).map_err(|_| Cause::Unresolved)?;
            part.engine.mesh.clone_from(&self.mesh);
            part.engine().restart(&initial, [self.start, self.last]);
        }
        self.next = Next::Parts;
        Ok(())
    }

    pub(super) fn step_parts(&mut self, condition: Option<&mut Condition>) -> Result<(), Cause> {
        self.report_progress()?;
        let start = self.time;
        let renewed = (0..self.parts.len()).try_for_each(|part| self.renew(part));
        let total = |of: fn(Work) -> u64| self.parts.iter().map(|own| of(own.engine.work())).sum();
        self.work.evaluations = total(|work| work.evaluations);
        self.work.rejected_steps = total(|work| work.rejected_steps);
        renewed?;
        self.work.accepted_steps += 1;

        let end = self.parts.iter().map(|part| part.engine.now()).fold(self.end, f64::min);
        let widths = self.parts.iter().map(|part| part.engine.trial.interpolant.width);
        self.trial.interpolant.renew([start, end], widths.fold(MIN_WIDTH, usize::max));
        for Part { engine, members, step: [from, size] } in &self.parts {
            let fractions = [(start - from) / size, (end - start) / size];
            self.trial.interpolant.take_stretch(
                &engine.trial.interpolant,
                fractions,
                &members.states,
            );
        }
        let (reached, next) = self.scan_condition(condition);
        self.trial.interpolant.write_state(reached, &mut self.state);
        for part in self.parts.iter().filter(|part| part.engine.now() == reached) {
            part.scatter(part.engine.state.iter().copied(), &mut self.state);
        }
        self.time = reached;
        self.scales.record(&self.trial.interpolant, &self.state, reached - self.start, false);
        self.next = match next {
            Next::Continue if reached == self.end => Next::End(Ending::Completed),
            Next::Continue => Next::Parts,
            other => other,
        };
        Ok(())
    }

    /// Has a part take its next step, if its last has ended.
    fn renew(&mut self, part: usize) -> Result<(), Cause> {
        let part = &mut self.parts[part];
        if part.engine.now() > self.time {
            return Ok(());
        }
        let taken = part.engine().next_step(&mut |_, _| 0.0);
        let step = taken.map(|step| step.map(|own| [own.start, own.size]));
        for event in part.engine.event_log.events() {
            let Members { surfaces, resets, .. } = &part.members;
            let indices = if event.kind == EventKind::Reset { resets } else { surfaces };
            let (time, surface) = (self.direction * self.time, indices[event.surface]);
            let mut state = self.state.clone();
            part.scatter(event.state.iter().copied(), &mut state);
            self.event_log.push(Event { time, surface, state, ..*event });
        }
        if let Next::Fail(cause) = &part.engine.next
            && step.is_err()
        {
            part.scatter(part.engine.state.iter().copied(), &mut self.state);
            return Err(part.translate(cause.clone()));
        }
        part.step = step.ok().flatten().ok_or(Cause::Unresolved)?;
        let after =
            (0..part.members.states.len()).map(|i| part.engine.trial.interpolant.outline(i)[0]);
        part.scatter(after, &mut self.state);
        Ok(())
    }

    /// Where a step that could last until `end` is to stop. A part gives up less than half of it.
    #[inline]
    pub(super) fn align(&self, end: f64) -> f64 {
        if !self.is_part || end == self.end || self.clock.origin != 0.0 {
            return end;
        }
        let span = self.end - self.start;
        let spacing = span * (0.5 * (end - self.time) / span).log2().floor().exp2();
        let aligned = self.start + spacing * ((end - self.start) / spacing).floor();
        if self.time < aligned && aligned < end { aligned } else { end }
    }
}
