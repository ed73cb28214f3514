//! The derivative of the integral of f over a period, along a direction that may change with time.

use super::jumps::{Direction, Jumps};
use crate::lengths::largest;
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{Model, Program};
use crate::quadrature::{
    Accumulator, Accuracy, Along, Engine, Fault, Integrand, Layout, Locked, NODES, Nodal, Pace,
    Path, Progress, RULE, RunningIntegral, TieBreak,
};
use crate::{Error, Var};

#[derive(Debug, Clone)]
pub(super) struct Tangent {
    pub sum: Accumulator,
    /// Takes the inputs of the locked f, followed by the direction.
    locked: Locked<NODES>,
    /// Kept only for a constant direction.
    running: RunningIntegral,
    jumps: Jumps,
}

impl Tangent {
    /// For directions with this many `uniform` rates.
    pub fn new(
        model: &Model,
        layout: &Layout,
        uniform: usize,
        accuracy: Accuracy,
    ) -> Result<Self, Error> {
        let (outputs, own) = (model.pieces().outputs(), layout.paces.len());
        let n = outputs.output_count();
        let program = Program::try_trace_dyn(own + n + uniform, |inputs| {
            let mut direction = inputs[own..].to_vec();
            direction.resize(own, Var::from(0.0));
            outputs.apply_tangent(&inputs[..own], &direction).map(|(_, tangents)| tangents)
        })?;
        let paces =
            [layout.paces.clone(), vec![Pace::Varying; n], vec![Pace::Uniform; uniform]].concat();
        Ok(Self {
            sum: Accumulator::new(n, accuracy),
            locked: Locked::new(
                &program,
                &Layout { paces, first_on_path: own, ..*layout },
                accuracy.simd,
            )
            .unscreened(),
            running: RunningIntegral::new(accuracy.simd),
            jumps: Jumps::new(model),
        })
    }

    /// Integrates over the panels of the pass that left `first` and `running` as they are.
    pub fn integrate(
        &mut self,
        first: &Engine,
        running: &RunningIntegral,
        direction: Direction,
        ties: TieBreak,
    ) -> Result<(), Error> {
        let mut result = self.over_panels(first, running, direction, None);
        let parameters = || (0..ties.axes).collect::<Vec<_>>();
        if let Err(Fault::NonFinite(time)) = result
            && first
                .model
                .program()
                .at(&first.point_at(time, None))
                .varying(&parameters())
                .l_derivative()
                .is_ok()
        {
            // The locked pieces have no derivative at the apex of a norm, but f has an L-derivative.
            result = self.over_panels(first, running, direction, Some(ties));
        }
        result.and_then(|()| self.sum.check()).map_err(|fault| first.explain(fault, None, true))?;

        self.jumps.find(&first.splitter, running, direction, ties)?;
        for jump in &self.jumps.terms {
            for (total, (&term, &error)) in
                self.sum.totals.iter_mut().zip(jump.change.iter().zip(&jump.errors))
            {
                total.add_term(term, error);
            }
        }
        Ok(())
    }

    pub fn tabulate(&mut self, is_tabulating: bool) {
        self.locked.staged.is_tabulating = is_tabulating;
    }

    fn over_panels(
        &mut self,
        first: &Engine,
        running: &RunningIntegral,
        direction: Direction,
        lexicographic: Option<TieBreak>,
    ) -> Result<(), Fault> {
        self.sum.reset();
        self.sum.accuracy.tolerance = first.sum.inherited_tolerance();
        self.running.clear();
        let first_uniform = self.locked.inputs.len() - direction.uniform.len();
        self.locked.inputs[first_uniform..].copy_from_slice(direction.uniform);
        self.locked.load(&first.splitter.start);
        let (mut applied, progress) = (0, &mut Progress::new("quadrature", [0.0, running.end()]));
        for (index, &panel) in running.panels.iter().enumerate() {
            let path =
                Path { running, panel: index, offsets: direction.offsets, gain: direction.gain };
            let keep = (direction.gain == 0.0).then_some(&mut self.running);
            first.splitter.lock(&mut self.locked, &mut applied, panel);
            match lexicographic {
                None => {
                    let mut integrand = Along(&mut self.locked, Some(&path));
                    self.sum.add(&mut integrand, panel, keep, progress)?;
                    self.sum.allow_for_ends(&integrand, first.splitter.time_error(panel, true));
                }
                Some(ties) => {
                    let mut integrand = NodeByNode::new(first, path, direction, ties);
                    self.sum.add(&mut integrand, panel, keep, progress)?;
                }
            }
        }
        Ok(())
    }

    /// Whether f has a jump whose time responds to the state or to ε.
    pub fn has_shifting_jumps(&self) -> bool {
        self.jumps.can_shift
    }

    /// The part of the last integral, along a constant direction, that comes before `time`.
    pub fn up_to(&self, time: f64) -> Vec<f64> {
        let mut part: Vec<f64> = self.running.at(time).collect();
        for jump in self.jumps.terms.iter().filter(|jump| jump.time < time) {
            part.iter_mut().zip(&jump.change).for_each(|(part, term)| *part += term);
        }
        part
    }
}

/// The same integrand from the whole L-derivative at each node.
struct NodeByNode<'a> {
    first: &'a Engine,
    path: Path<'a>,
    uniform: &'a [f64],
    directions: DMatrix<f64>,
    values: Vec<Nodal>,
}

impl<'a> NodeByNode<'a> {
    fn new(first: &'a Engine, path: Path<'a>, direction: Direction<'a>, ties: TieBreak) -> Self {
        let n = path.dimension();
        let unit = |row: usize| (0..ties.axes).map(|i| f64::from(i == row)).collect::<Vec<_>>();
        let rows: Vec<DVector<f64>> =
            (0..ties.axes).map(|row| ties.slopes(&unit(row)).collect::<Vec<_>>().into()).collect();
        let directions = DMatrix::from_columns(&rows).transpose();
        Self { first, path, uniform: direction.uniform, directions, values: vec![[0.0; NODES]; n] }
    }
}

impl Integrand for NodeByNode<'_> {
    fn evaluate(&mut self, span: [f64; 2]) {
        let n = self.path.dimension();
        let parameters: Vec<usize> = (0..n + self.uniform.len()).collect();
        for (node, &time) in RULE.times(span).iter().enumerate() {
            let point = self.first.point_at(time, None);
            let jacobian = self
                .first
                .model
                .program()
                .at(&point)
                .varying(&parameters)
                .along(&self.directions)
                .l_derivative();
            let rates = self.path.at(time).chain(self.uniform.iter().copied());
            let direction = DVector::from_iterator(parameters.len(), rates);
            let change =
                jacobian.map_or(DVector::repeat(n, f64::NAN), |jacobian| jacobian * direction);
            self.values.iter_mut().zip(&change).for_each(|(values, &change)| values[node] = change);
        }
    }

    fn values(&self, component: usize) -> &Nodal {
        &self.values[component]
    }

    /// The panels of the first pass are already short enough.
    fn may_hide_pulse(&mut self, _: [f64; 2]) -> bool {
        false
    }

    fn rounding(&mut self, _: f64, rounding: &mut [f64]) {
        rounding.fill(f64::EPSILON * largest(self.values.as_flattened()));
    }
}
