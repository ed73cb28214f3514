//! A traced integrand with everything needed to integrate it.

use super::accuracy::{Accuracy, Fault};
use super::flips::MAX_LOOKS;
use super::kinks::{Splitter, States};
use super::locked::{Layout, Locked};
use super::nodal::NODES;
use super::panels::{Accumulator, Along, Integrand};
use super::progress::Progress;
use super::rule::RULE;
use super::running::{Path, RunningIntegral, place};
use super::shared::SharedNodes;
use super::ties::TieBreak;
use super::trapezoid::TRAPEZOID;
use crate::lexi_diff::{Blocks, Model, Program};
use crate::nonsmooth_ode::Cancelled;
use crate::{Error, Estimate};

#[derive(Debug, Clone)]
pub(crate) struct Engine {
    /// Its outputs are the integrand. Here all its inputs before the time are called parameters.
    pub model: Model,
    pub layout: Layout,
    pub splitter: Splitter,
    pub sum: Accumulator,
    values: Locked<NODES>,
    shared: Option<SharedNodes>,
    /// The trapezoidal rule sufficed at a typical point, so it is tried first.
    seems_periodic: bool,
}

impl Engine {
    pub fn new(model: &Model, states: States, accuracy: Accuracy) -> Self {
        let (splitter, layout) = Splitter::new(model, states, accuracy.simd);
        Self {
            model: model.clone(),
            values: Locked::new(model.pieces().outputs(), &layout, accuracy.simd),
            sum: Accumulator::new(model.program().output_count(), accuracy),
            shared: SharedNodes::new(model, &layout, &splitter.moving, accuracy.simd),
            layout,
            splitter,
            seems_periodic: false,
        }
    }

    /// Integrates a program of its last input alone over a period, from panels of this `length`.
    pub fn of_signals(
        signals: Program,
        period: f64,
        length: f64,
        accuracy: Accuracy,
    ) -> Result<(Self, RunningIntegral), Error> {
        let unused = vec![0.0; signals.input_count() - 1];
        let model = Model::new(signals, Blocks::new(unused.len()), &[])?;
        let (mut engine, mut running) =
            (Self::new(&model, States::Constant, accuracy), RunningIntegral::new(accuracy.simd));
        engine.sum.first_length = length;
        engine.integrate(&unused, [0.0, period], Some(&mut running))?;
        Ok((engine, running))
    }

    /// Learns the length of panel that this integrand needs at a typical point, and tabulates the
    /// panels that it takes there. Says whether it could, and then leaves the kinks of that point.
    pub fn calibrate(&mut self, parameters: &[f64], span: [f64; 2]) -> bool {
        /// A typical point may be an unusually hard one.
        const MAX_FIRST_PANELS: f64 = 64.0;
        // Keeping the running integral gives each piece its own panels.
        let mut running = RunningIntegral::new(self.sum.accuracy.simd);
        // This only saves work, and next to none where the kinks are most of that.
        self.splitter.max_looks = MAX_LOOKS / 16;
        let result = self.integrate(parameters, span, Some(&mut running));
        self.splitter.max_looks = MAX_LOOKS;
        if result.is_err() {
            return false;
        }
        let pieces = self.splitter.pieces(span);
        let longest_piece = pieces.map(|piece| 2.0 * piece.half_length()).fold(0.0, f64::max);
        if self.sum.longest_accepted < 0.75 * longest_piece {
            self.sum.first_length =
                self.sum.longest_accepted.max((span[1] - span[0]) / MAX_FIRST_PANELS);
        }
        if self.splitter.recurs() {
            self.tabulate(true);
            self.seems_periodic = self.splitter.moving.is_empty() && self.try_trapezoid(span);
            self.integrate_again(span, &mut running);
            self.tabulate(false);
        }
        true
    }

    /// Repeats the last integral between the same kinks, and says whether it could.
    pub fn integrate_again(&mut self, span: [f64; 2], running: &mut RunningIntegral) -> bool {
        self.sum.reset();
        running.clear();
        self.add_pieces(span, None, Some(running), &mut Progress::new("quadrature", span)).is_ok()
    }

    /// Starts or stops keeping the work on time alone, for the panels that are evaluated.
    pub fn tabulate(&mut self, is_tabulating: bool) {
        self.values.staged.is_tabulating = is_tabulating;
    }

    /// The whole integral, which is left in [`sum`](Self::sum).
    pub fn integrate(
        &mut self,
        parameters: &[f64],
        span: [f64; 2],
        keep: Option<&mut RunningIntegral>,
    ) -> Result<(), Error> {
        self.splitter.fix(parameters, None);
        if self.seems_periodic && keep.is_none() && self.try_trapezoid(span) {
            return Ok(());
        }
        self.integrate_fixed(span, None, keep)
    }

    fn try_trapezoid(&mut self, span: [f64; 2]) -> bool {
        self.sum.reset();
        self.values.load(&self.splitter.start);
        let mut integrand = Along(&mut self.values, None);
        if self.splitter.has_undefined_fixed() || integrand.may_hide_pulse(span) {
            return false;
        }
        // The reversed span tells this rule's table from that of a Gauss panel.
        integrand.0.staged.run([span[1], span[0]], || TRAPEZOID.times(span));
        self.sum.add_if_accurate(&TRAPEZOID, &integrand, span)
    }

    /// As [`integrate`](Self::integrate), once the parameters and the fixed switches are set.
    pub fn integrate_fixed(
        &mut self,
        span: [f64; 2],
        ties: Option<TieBreak>,
        mut keep: Option<&mut RunningIntegral>,
    ) -> Result<(), Error> {
        self.begin(span)?;
        keep.iter_mut().for_each(|running| running.clear());
        let progress = &mut Progress::new("quadrature", span);
        let result = self.add(span, None, ties, keep, progress).and_then(|()| self.sum.check());
        result.map_err(|fault| self.explain(fault, None, ties.is_some()))
    }

    pub fn begin(&mut self, span: [f64; 2]) -> Result<(), Error> {
        self.sum.reset();
        self.shared.iter_mut().for_each(|shared| shared.length = self.sum.first_length);
        if self.splitter.has_undefined_fixed() {
            for time in RULE.times(span) {
                let point = self.point_at(time, None);
                self.model
                    .program()
                    .at(&point)
                    .value()
                    .map_err(|source| Error::Integrand { time, source })?;
            }
        }
        Ok(())
    }

    /// Adds the integral over `span`.
    pub fn add(
        &mut self,
        span: [f64; 2],
        path: Option<&Path>,
        ties: Option<TieBreak>,
        keep: Option<&mut RunningIntegral>,
        progress: &mut Progress,
    ) -> Result<(), Fault> {
        self.splitter.split(span, path, ties)?;
        self.add_pieces(span, path, keep, progress)
    }

    /// Those of the last split.
    fn add_pieces(
        &mut self,
        span: [f64; 2],
        path: Option<&Path>,
        mut keep: Option<&mut RunningIntegral>,
        progress: &mut Progress,
    ) -> Result<(), Fault> {
        let reached = match (&mut self.shared, &keep) {
            (Some(shared), None) => {
                shared.add(&mut self.sum, &self.splitter, span, path, progress)?
            }
            _ => span[0],
        };
        if reached == span[1] {
            return Ok(());
        }
        self.values.load(&self.splitter.start);
        let mut applied = 0;
        for mut piece in self.splitter.pieces(span).filter(|piece| piece.span[1] > reached) {
            piece.span[0] = piece.span[0].max(reached);
            self.splitter.lock(&mut self.values, &mut applied, piece);
            let mut integrand = Along(&mut self.values, path);
            self.sum.add(&mut integrand, piece, keep.as_deref_mut(), progress)?;
            self.sum.allow_for_ends(&integrand, self.splitter.time_error(piece, false));
        }
        Ok(())
    }

    pub fn evaluations(&self) -> u64 {
        self.sum.evaluations + self.splitter.evaluations
    }

    /// That of the last integral, with the cost of its kinks.
    #[inline]
    pub fn estimate(&self) -> Estimate {
        Estimate { evaluations: self.evaluations(), ..self.sum.estimate() }
    }

    /// The inputs of the program at `time`.
    pub fn point_at(&self, time: f64, path: Option<&Path>) -> Vec<f64> {
        let mut point = self.splitter.start[..=self.layout.time].to_vec();
        place(&mut point, self.layout.time, time, path);
        point
    }

    /// Names the operation behind a fault, in the value or, if that was needed, the derivative.
    pub fn explain(&self, fault: Fault, path: Option<&Path>, needs_derivative: bool) -> Error {
        let time = match fault {
            Fault::NonFinite(time) => time,
            Fault::NotConverged(time) => return Error::NotConverged { time },
            Fault::TooManyKinks(time) => return Error::TooManyKinks { time },
            Fault::Cancelled => return Cancelled.into(),
        };
        let point = self.point_at(time, path);
        let at = self.model.program().at(&point);
        let cause =
            at.value().err().or_else(|| at.l_derivative().err().filter(|_| needs_derivative));
        cause.map_or(Error::NotConverged { time }, |source| Error::Integrand { time, source })
    }
}
