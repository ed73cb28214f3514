//! What the figure of a solution shows: which quantities, over which times.

use lexi_diff::Program;
use lexi_diff::eval::Evaluator;

/// A figure has room for this many curves against time.
pub const MAX_CURVES: usize = 8;

/// The quantities and the times that are kept of a solution, beside its states.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Selection {
    /// The expressions that are drawn against time, as they were written.
    pub curves: Vec<String>,
    /// Those on the axes of the phase plane.
    pub phase: Option<[String; 2]>,
    /// The earlier and the later time, unless it is the whole run.
    pub window: Option<[f64; 2]>,
    /// From the states and t to the curves and then the phase, unless the figure is that of
    /// [`of_states`](Self::of_states). Until [`at_eps`](Self::at_eps) it may take ε too.
    pub program: Option<Program>,
    /// Whether the curves are the first states, because none were asked for.
    pub shows_states: bool,
}

/// What one panel shows of a trajectory.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum View {
    /// The curve with this index against time.
    Time(usize),
    /// The phase plane.
    Plane,
}

impl Selection {
    /// The first states, beside the phase plane if there are two.
    pub fn of_states(names: &[String]) -> Self {
        Self {
            curves: names.iter().take(MAX_CURVES).cloned().collect(),
            phase: names.to_vec().try_into().ok(),
            window: None,
            program: None,
            shows_states: true,
        }
    }

    /// The same times, for one quantity that is recorded as if it were a state.
    pub fn of_one(&self, name: &str) -> Self {
        let program = self.window.and_then(|_| Program::trace(|[value, _]| [value]).ok());
        Self { window: self.window, program, ..Self::of_states(&[name.to_owned()]) }
    }

    /// The same quantities at all times.
    pub fn without_window(&self) -> Self {
        Self { window: None, ..self.clone() }
    }

    /// For a run of `n` states at this ε, if the program takes the states, t and ε.
    pub fn at_eps(&self, n: usize, eps: f64) -> Self {
        let fixed = self.program.as_ref().and_then(|program| {
            Program::try_trace_dyn(n + 1, |inputs| program.apply(&[inputs, &[eps.into()]].concat()))
                .ok()
        });
        Self { program: fixed.or_else(|| self.program.clone()), ..self.clone() }
    }

    /// The curves and then the phase.
    pub fn names(&self) -> Vec<&String> {
        self.curves.iter().chain(self.phase.iter().flatten()).collect()
    }
}

/// Evaluates the program of a selection.
#[derive(Debug)]
pub struct Quantities {
    evaluator: Evaluator,
    /// Which of them need a state that the system lacks, as an average lacks those of a plant.
    are_unknown: Vec<bool>,
}

impl Quantities {
    /// For a system that has the first `known` states.
    pub fn new(program: &Program, known: usize) -> Self {
        let lacking = known..program.input_count() - 1;
        let are_unknown = program.depends_on(|input| lacking.contains(&input));
        Self { evaluator: Evaluator::new(program), are_unknown }
    }

    pub fn append(&mut self, time: f64, state: impl Iterator<Item = f64>, to: &mut Vec<f64>) {
        if let [states @ .., last] = self.evaluator.inputs_mut() {
            states.iter_mut().zip(state).for_each(|(slot, x)| *slot = x);
            *last = time;
        }
        self.evaluator.run();
        let values = self.evaluator.outputs().zip(&self.are_unknown);
        to.extend(values.map(|(value, &is_unknown)| if is_unknown { f64::NAN } else { value }));
    }
}
