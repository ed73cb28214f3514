//! The meters of a `[measure]` table, on a solution or an orbit.

use std::f64::consts::TAU;

use lexi_diff::{Blocks, Model};
use nonsmooth_ode::{Meter, MeterError, Solution, Solver, Step};

use crate::file::Study;
use crate::report::{Reading, Warning};

/// One for each expression.
pub struct Meters(Vec<(String, Option<Meter>)>);

impl Meters {
    /// For a run at this ε. The study's states have these `places` among the `dimension` of its steps.
    pub fn of_run(file: &Study, places: &[usize], dimension: usize, eps: f64) -> Self {
        let values = file.steady.as_ref().map_or(&[][..], |plan| &plan.family.values);
        let windowed =
            |meter: Meter| file.measures.window.map_or(Ok(meter.clone()), |own| meter.window(own));
        Self::new(file, file.measures.of.len(), (places, dimension), values, eps).map(windowed)
    }

    /// The first `count` expressions over one period of a `motion` that has this `multiple` of the forcing's, or else
    /// at a `state` of rest. The parameters of the sweep have these `values`.
    pub fn read_period(
        file: &Study,
        count: usize,
        values: &[f64],
        state: &[f64],
        motion: Option<(&Solution, u32)>,
    ) -> Vec<Reading> {
        let eps = file.steady.as_ref().map_or(1.0, |plan| plan.family.eps(values));
        let mut meters =
            Self::new(file, count, (&Vec::from_iter(0..state.len()), state.len()), values, eps);
        match motion {
            Some((motion, multiple)) => {
                meters = meters.map(|meter| {
                    meter.frequency(TAU * f64::from(multiple) / (motion.end() - motion.start()))
                });
                motion.steps().for_each(|step| meters.record(&step));
            }
            None => meters.record_rest(state, [0.0, 1.0]),
        }
        meters.read()
    }

    fn new(
        file: &Study,
        count: usize,
        (places, dimension): (&[usize], usize),
        values: &[f64],
        eps: f64,
    ) -> Self {
        let Some(program) = &file.measures.program else { return Self(Vec::new()) };
        let names = file.measures.of.iter().chain(&file.plot.curves);
        let names = names.take(count.min(program.output_count()));
        let meter = |(index, name): (usize, &String)| {
            let model = Model::trace::<nonsmooth_ode::Error>(Blocks::new(dimension), &[], |at| {
                let states = places.iter().map(|&i| at.states[i]);
                let values = values.iter().map(|&value| value.into());
                let inputs = Vec::from_iter(states.chain(values).chain([at.time, eps.into()]));
                Ok(vec![program.apply(&inputs[..program.input_count()])?[index]])
            });
            let meter = model.and_then(|model| Meter::from_model(&model));
            (name.clone(), meter.ok().map(|own| own.solver(&file.solver.over(Solver::new()))))
        };
        Self(names.enumerate().map(meter).collect())
    }

    fn map(mut self, change: impl Fn(Meter) -> Result<Meter, nonsmooth_ode::Error>) -> Self {
        self.0.iter_mut().for_each(|(_, own)| *own = own.take().and_then(|own| change(own).ok()));
        self
    }

    pub fn record(&mut self, step: &Step) {
        self.0.iter_mut().flat_map(|(_, meter)| meter).for_each(|meter| meter.record(step));
    }

    pub fn record_rest(&mut self, state: &[f64], span: [f64; 2]) {
        self.0.iter_mut().flat_map(|own| &mut own.1).for_each(|own| own.record_rest(state, span));
    }

    pub fn read(self) -> Vec<Reading> {
        let read = |(of, meter): (String, Option<Meter>)| Reading {
            of,
            outcome: meter.map_or(Err(MeterError::Empty), |own| own.measure()),
        };
        self.0.into_iter().map(read).collect()
    }

    /// The warning for a run that is not simulated, if anything was to be measured.
    pub fn lacking(file: &Study) -> Option<Warning> {
        let message = "[measure] needs the motion, which was not simulated; the last period and \
                       the envelope stand in for it";
        (!file.measures.of.is_empty()).then(|| Warning::new("no-measures", message))
    }
}
