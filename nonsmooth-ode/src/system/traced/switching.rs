//! The switching functions of a traced model.

use lexi_diff::Program;
use lexi_diff::eval::{Evaluator, Interval};
use lexi_diff::roots::{Reading, SAMPLES, Samples};

use super::{REMEMBERED_PIECES, Traced};
use crate::interpolant::Interpolant;
use crate::system::inputs::{enclose, enclose_around, evaluate, write_normal};
use crate::system::linearisation::function_and_rate;
use crate::system::{Point, Region, Switching};
use crate::tolerance::ErrorBox;
use crate::{Side, Var};

impl Traced {
    fn run_specialised(
        &mut self,
        at: Point,
        sides: &[Side],
        switch: usize,
    ) -> Option<&mut Evaluator> {
        // The sides of the conditions of resets change at every impact, and most of them have no say here.
        let felt = &sides[..self.inner_sides.max(self.facts.field_switches)];
        let known = &mut self.specialised[switch];
        if known.as_ref().is_none_or(|(piece, _)| piece != felt) {
            let traced =
                |point: &[Var]| function_and_rate(&self.model, point, sides, switch).map(Vec::from);
            let program = Program::try_trace_dyn(self.model.blocks().side(0), traced).ok()?;
            *known = Some((felt.to_vec(), Evaluator::new(&program)));
        }
        let (_, evaluator) = known.as_mut()?;
        evaluate(evaluator, &self.model, at.after(self.origin), &[]);
        Some(evaluator)
    }
}

impl Switching for Traced {
    fn values(&mut self, at: Point, sides: &[Side], values: &mut [f64]) {
        evaluate(
            &mut self.switching,
            &self.model,
            at.after(self.origin),
            &sides[..self.inner_sides],
        );
        values.iter_mut().zip(self.switching.outputs()).for_each(|(slot, value)| *slot = value);
    }

    fn read(&mut self, at: Point, errors: &ErrorBox, sides: &[Side], readings: &mut [Reading]) {
        let (at, sides) = (at.after(self.origin), &sides[..self.inner_sides]);
        let Self { model, switching, switching_bounds, .. } = self;
        evaluate(switching, model, at, sides);
        enclose_around(switching_bounds, model, at, errors, sides);
        for (switch, reading) in readings.iter_mut().enumerate() {
            *reading = Reading::within(switching.output(switch), switching_bounds.output(switch));
        }
    }

    fn sample(
        &mut self,
        step: &Interpolant,
        times: &Samples,
        sides: &[Side],
        switches: &[usize],
        values: &mut [Samples],
    ) {
        let (batch, blocks) = (&mut self.switching_batch, self.model.blocks());
        self.is_pending.copy_from_slice(&self.is_watched);
        let states = switches.iter().flat_map(|&switch| self.states_of[switch].clone());
        let states = states.filter(|&i| std::mem::take(&mut self.is_pending[i]));
        step.sample(
            times,
            states,
            #[inline(always)]
            |i, samples| *batch.input_mut(i) = samples,
        );
        for (input, &value) in blocks.parameters().zip(self.model.parameters()) {
            *batch.input_mut(input) = [value; SAMPLES];
        }
        *batch.input_mut(blocks.time()) = times.map(|time| self.origin + time);
        for (input, side) in (blocks.side(0)..).zip(&sides[..self.inner_sides]) {
            *batch.input_mut(input) = [side.sign(); SAMPLES];
        }
        batch.run();
        values.iter_mut().zip(switches).for_each(|(lanes, &switch)| *lanes = *batch.output(switch));
    }

    fn normals(&mut self, at: Point, sides: &[Side], switches: &[usize], normals: &mut [f64]) {
        evaluate(
            &mut self.switching,
            &self.model,
            at.after(self.origin),
            &sides[..self.inner_sides],
        );
        let time = self.model.blocks().time();
        for (&switch, normal) in switches.iter().zip(normals.chunks_exact_mut(at.state.len() + 1)) {
            write_normal(self.switching.gradient(switch), time, normal);
            if normal.iter().any(|slope| slope.is_nan())
                && let Some(evaluator) = self.run_specialised(at, sides, switch)
            {
                write_normal(evaluator.gradient(0), time, normal);
            }
        }
    }

    fn enclose(&mut self, region: Region, sides: &[Side], bounds: &mut [Interval]) -> bool {
        enclose(
            &mut self.switching_bounds,
            &self.model,
            region.after(self.origin),
            &sides[..self.inner_sides],
        );
        bounds.iter_mut().enumerate().for_each(|(j, slot)| *slot = self.switching_bounds.output(j));
        !self.switching_bounds.may_hide_pulse()
    }

    fn velocity_normal(
        &mut self,
        at: Point,
        sides: &[Side],
        switch: usize,
        gradient: &mut [f64],
    ) -> Option<f64> {
        let time = self.model.blocks().time();
        let evaluator = self.run_specialised(at, sides, switch)?;
        write_normal(evaluator.gradient(1), time, gradient);
        gradient.iter().all(|slope| slope.is_finite()).then(|| evaluator.output(1))
    }

    fn find_live(&mut self, sides: &[Side], live: &mut [bool]) {
        if self.model.pieces().is_always_live() {
            return live.fill(true);
        }
        if let Some((_, known)) = self.live.iter().find(|(piece, _)| piece == sides) {
            return live.copy_from_slice(known);
        }
        let found = self.model.pieces().live(sides).unwrap_or_else(|_| vec![true; live.len()]);
        live.copy_from_slice(&found);
        self.live.truncate(REMEMBERED_PIECES - 1);
        self.live.push_front((sides.to_vec(), found));
    }
}
