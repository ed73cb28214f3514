//! A checked design as a controller of the core.

use std::fmt::Debug;
use std::sync::Arc;

use esc_core::{Axis, Bracket, Scheme as CoreScheme, Size};

use crate::Error;
use crate::design::{Checked, Scheme, rows_of};
use crate::lexi_diff::eval::Evaluator;

pub(super) type Engine = esc_core::Controller<f64, Dynamic, Formulas>;

/// A number of states that is known only at run time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Dynamic;

impl Size for Dynamic {
    type List<E: Clone + Debug> = Vec<E>;

    fn list<E: Clone + Debug>(count: usize, item: impl FnMut(usize) -> E) -> Vec<E> {
        (0..count).map(item).collect()
    }
}

/// The law and the dither of a design: the core's own where it has them, and otherwise as they were traced.
#[derive(Debug, Clone)]
pub(super) struct Formulas {
    checked: Arc<Checked>,
    fields: Evaluator,
}

impl Bracket<f64> for Formulas {
    fn fields(&mut self, signal: f64) -> Option<[f64; 2]> {
        let Checked { design, vanishes, .. } = &*self.checked;
        if let Some(named) = design.law.named() {
            return named.fields(signal);
        }
        self.fields.run_on(&[signal / design.sensitivity]);
        (signal >= 0.0 || !vanishes).then(|| [0, 1].map(|i| self.fields.output(i)))
    }

    fn integrals(&self, phase: f64) -> [f64; 2] {
        let Checked { design, integrals, .. } = &*self.checked;
        design.dither.named().map_or_else(|| integrals.at(phase), |named| named.integrals(phase))
    }
}

/// One at its start, with a range for each state.
pub(super) fn engine(
    checked: &Arc<Checked>,
    initial: &[f64],
    omega: f64,
    bounds: &[[f64; 2]],
) -> Result<Engine, Error> {
    let (design, newton) = (&checked.design, checked.scheme.newton());
    let scheme = match (&checked.scheme, newton) {
        (Scheme::Bracket { .. }, _) => CoreScheme::Bracket(Formulas {
            checked: Arc::clone(checked),
            fields: Evaluator::new(&checked.fields),
        }),
        (_, Some(newton)) => CoreScheme::Newton { riccati: newton.riccati },
        (_, None) => CoreScheme::Classic,
    };
    let mut core = esc_core::Design::new(scheme, omega)
        .sensitivity(design.sensitivity)
        .optimum(design.optimum);
    if design.maximise {
        core = core.maximise();
    }
    if checked.players > 1 {
        core = core.game();
    }
    core = design.washout.into_iter().fold(core, esc_core::Design::washout);
    core = design.lowpass.into_iter().fold(core, esc_core::Design::lowpass);

    let amplitudes = checked.scheme.amplitudes(0.0)?;
    let axes = checked.channels.iter().enumerate().map(|(i, channel)| {
        let axis = Axis::new(initial[i])
            .harmonic(channel.harmonic)
            .gain(channel.gain)
            .phase(channel.phase);
        let axis = axis
            .amplitude(amplitudes.get(i).copied().unwrap_or(0.0))
            .bounds(bounds[i][0], bounds[i][1]);
        newton.map_or(axis, |newton| axis.curvature(newton.guess[(i, i)]))
    });
    let mut engine = Engine::from_list(core, axes.collect())?;
    if let Some(newton) = newton {
        let mut state = engine.state().clone();
        state.hessian = rows_of(&newton.guess);
        state.smoothed_hessian.clone_from(&state.hessian);
        engine.restore(&state)?;
    }
    Ok(engine)
}
