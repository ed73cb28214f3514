//! The loop in discrete time.

use crate::error::{require, require_positive};
use crate::held::{Held, Tone};
use crate::{
    Axis, Bracket, Const, Design, Dither, Error, Float, Law, Matrix, Scheme, Size, State, newton,
};

/// An extremum-seeking controller, such as a `Controller<f32, Const<2>>` for two axes. The
/// [crate's page](crate) has an example.
#[derive(Debug, Clone)]
pub struct Controller<T: Float, S: Size, B = (Law, Dither)> {
    design: Design<T, B>,
    axes: S::List<Axis<T>>,
    state: State<T, S>,
    set_point: S::List<T>,
    is_waiting: bool,
    /// Where the next state is built, so that a refused step changes nothing.
    next: State<T, S>,
    /// For each cost, b₁ and b₂ at the middle of the step, or s₀ and 0.
    midway: S::List<[T; 2]>,
    /// For each axis, its motion in the step, before its gain.
    changes: S::List<T>,
    /// Γ⁻¹ at the middle of the step.
    metric: Matrix<T, S>,
}

impl<T: Float, B: Bracket<T>, const N: usize> Controller<T, Const<N>, B> {
    /// Starts at the initial values of the axes.
    ///
    /// # Errors
    /// For a setting that is out of range, missing, or of no use to the scheme.
    pub fn new(design: Design<T, B>, axes: [Axis<T>; N]) -> Result<Self, Error> {
        Self::from_list(design, axes)
    }
}

impl<T: Float, S: Size, B: Bracket<T>> Controller<T, S, B> {
    /// As [`new`](Self::new), for any [`Size`].
    ///
    /// # Errors
    /// The same.
    pub fn from_list(mut design: Design<T, B>, axes: S::List<Axis<T>>) -> Result<Self, Error> {
        design.check(axes.as_ref())?;
        let n = axes.as_ref().len();
        let costs = if design.is_game { n } else { 1 };
        let state =
            || State::<T, S>::new(axes.as_ref(), costs, if design.is_newton() { n } else { 0 });
        let (state, next) = (state(), state());
        Ok(Self {
            set_point: state.estimate.clone(),
            is_waiting: false,
            midway: S::list(costs, |_| [T::ZERO; 2]),
            changes: state.estimate.clone(),
            metric: state.hessian.clone(),
            design,
            axes,
            state,
            next,
        })
    }

    /// The set-point to apply now.
    pub fn set_point(&self) -> &S::List<T> {
        &self.set_point
    }

    /// The states x. They are the set-point, less the dither that the classic and the Newton scheme add.
    pub fn estimate(&self) -> &S::List<T> {
        &self.state.estimate
    }

    /// Whether the Newton scheme held its estimate in the last step, because what it has learnt of the
    /// Hessian is not positive definite. It goes on learning, and moves again once that is.
    pub fn is_waiting(&self) -> bool {
        self.is_waiting
    }

    /// All that it remembers.
    pub fn state(&self) -> &State<T, S> {
        &self.state
    }

    /// Goes on from a state that a controller of the same design had, or one that was changed.
    ///
    /// # Errors
    /// Unless that is finite, in range and within the bounds. Nothing has changed then.
    pub fn restore(&mut self, state: &State<T, S>) -> Result<(), Error> {
        require(state.shape().eq(self.state.shape()), "the state", "one of the same design")?;
        require(state.numbers().all(T::is_finite), "the filters' states", "finite")?;
        require((0.0..1.0).contains(&state.clock.turns), "the phase", "from 0 to below 1")?;
        let periods = state.clock.periods;
        require(periods >= 0.0 && periods % 1.0 == 0.0, "the count of periods", "a whole number")?;
        state.last_step.map_or(Ok(()), |step| require_positive(step, "the last step"))?;
        for (i, axis) in self.axes.as_ref().iter().enumerate() {
            axis.check_estimate(state.estimate.as_ref()[i])?;
            let amplitude = state.axes.as_ref()[i].amplitude;
            if axis.amplitude > T::ZERO {
                require_positive(amplitude, "each amplitude")?;
            } else {
                require(amplitude == T::ZERO, "the state", "one of the same design")?;
            }
        }
        self.state.copy_from(state);
        let pairs = self.axes.as_mut().iter_mut().zip(state.axes.as_ref());
        pairs.for_each(|(axis, own)| axis.amplitude = own.amplitude);
        self.place_set_point();
        Ok(())
    }

    /// Lets the dither of an axis reach this amplitude by the end of the next step. One that shrinks
    /// slowly, and more slowly than the loop converges, takes the bias of the classic scheme with it.
    ///
    /// # Errors
    /// Unless there is such an axis, with an amplitude, and the new one is positive and finite.
    pub fn set_amplitude(&mut self, axis: usize, amplitude: T) -> Result<(), Error> {
        require_positive(amplitude, "each amplitude")?;
        let axis = self.axes.as_mut().get_mut(axis).filter(|axis| axis.amplitude > T::ZERO);
        let unknown = Error::Argument { what: "the axis", requirement: "one with an amplitude" };
        axis.ok_or(unknown)?.amplitude = amplitude;
        Ok(())
    }

    /// Takes the cost measured at the present set-point, and returns the set-point for a time
    /// `duration` later.
    ///
    /// # Errors
    /// If the cost is not finite, the duration is not positive, or the law is undefined at this cost.
    /// The controller is then exactly as it was, and can go on with the next measurement.
    pub fn step(&mut self, cost: T, duration: T) -> Result<&S::List<T>, Error> {
        self.play(&[cost], duration)
    }

    /// As [`step`](Self::step), with the cost of each axis of a [game](Design::game).
    ///
    /// # Errors
    /// Also unless there is one cost for each axis of a game, or one for all in any other design.
    pub fn play(&mut self, costs: &[T], duration: T) -> Result<&S::List<T>, Error> {
        let due = if self.design.is_game { self.axes.as_ref().len() } else { 1 };
        require(costs.len() == due, "the costs", "one for each axis of a game, and else one")?;
        require(costs.iter().all(|cost| cost.is_finite()), "the measured cost", "finite")?;
        require_positive(duration, "the time step")?;
        self.next.copy_from(&self.state);
        self.next.clock = self.state.clock.after(self.design.omega, duration);
        require(self.next.clock.periods.is_finite(), "ω times the time step", "finite")?;
        self.next.last_step = Some(duration);

        let held = Held::new(duration, self.design.washout, self.design.lowpass);
        self.measure(costs, &held)?;
        self.integrate(&held);
        let is_waiting = match self.design.scheme {
            Scheme::Newton { riccati } => self.learn(&held, riccati).is_none(),
            _ => false,
        };
        for (i, axis) in self.axes.as_ref().iter().enumerate() {
            let change = if is_waiting { T::ZERO } else { self.changes.as_ref()[i] };
            let gain = match self.design.scheme {
                Scheme::Bracket(_) => (axis.gain / (axis.harmonic * self.design.omega)).sqrt(),
                _ => -axis.gain,
            };
            self.next.shift(i, gain * change, axis.bounds);
            self.next.axes.as_mut()[i].amplitude = axis.amplitude;
        }
        let swings = self.next.estimate.as_ref().iter().zip(self.axes.as_ref());
        let swings = swings.flat_map(|(&x, axis)| [x - axis.amplitude, x + axis.amplitude]);
        if !self.next.numbers().chain(swings).all(T::is_finite) {
            return Err(Error::Overflow);
        }

        core::mem::swap(&mut self.state, &mut self.next);
        self.is_waiting = is_waiting;
        self.place_set_point();
        Ok(&self.set_point)
    }

    /// Extrapolates each cost to the middle of the step, and advances its washout filter.
    fn measure(&mut self, costs: &[T], held: &Held<T>) -> Result<(), Error> {
        // After a much shorter step, the full slope would magnify the noise.
        let lead = |last| (T::HALF * held.duration / last).within([T::ZERO, T::ONE]);
        let lead = self.state.last_step.map(lead);
        let midway = |now: T, before: T| lead.map_or(now, |lead| now + lead * (now - before));
        let slots = self.next.signals.as_mut().iter_mut().zip(self.midway.as_mut());
        for ((memory, slot), &cost) in slots.zip(costs) {
            let mean = if lead.is_some() { memory.mean } else { cost };
            let (signal, mid_cost) = (self.design.signal(cost, mean), midway(cost, memory.cost));
            let fields = match &mut self.design.scheme {
                Scheme::Bracket(bracket) => bracket.fields(signal).ok_or(Error::BeyondOptimum)?,
                _ => [signal, T::ZERO],
            };
            *slot = [0, 1].map(|k| midway(fields[k], memory.fields[k]));
            if self.design.washout.is_some() {
                memory.mean = held.mean(mean, mid_cost);
                if !matches!(self.design.scheme, Scheme::Bracket(_)) {
                    // From here s decays within the step.
                    slot[0] = self.design.signal(mid_cost, mean);
                }
            }
            (memory.cost, memory.fields) = (cost, fields);
        }
        Ok(())
    }

    /// Finds ∫(b₁u₁ + b₂u₂) over the angle, or ∫ξ over the time, for each axis.
    fn integrate(&mut self, held: &Held<T>) {
        for (i, axis) in self.axes.as_ref().iter().enumerate() {
            let [b1, b2] = self.midway.as_ref()[if self.design.is_game { i } else { 0 }];
            self.changes.as_mut()[i] = if let Scheme::Bracket(bracket) = &self.design.scheme {
                let [from, to] = [self.state.clock, self.next.clock]
                    .map(|clock| bracket.integrals(clock.phase(axis.harmonic)));
                b1 * (to[0] - from[0]) + b2 * (to[1] - from[1])
            } else {
                held.demodulate(b1, &[self.tone(i)], &mut self.next.axes.as_mut()[i].slope)
            };
        }
    }

    /// Mᵢ, with the amplitude at the middle of the step.
    fn tone(&self, index: usize) -> Tone<T> {
        let axis = &self.axes.as_ref()[index];
        Tone {
            weight: T::of(4.0) / (self.state.axes.as_ref()[index].amplitude + axis.amplitude),
            angle: T::TAU * self.state.clock.phase(axis.harmonic) - axis.phase,
            frequency: axis.harmonic * self.design.omega,
        }
    }

    /// Advances H and Γ, and multiplies the changes by Γ if that is positive definite.
    fn learn(&mut self, held: &Held<T>, riccati: T) -> Option<()> {
        let (signal, decay) = (self.midway.as_ref()[0][0], (-riccati * held.duration).exp_m1());
        for (i, j) in (0..self.axes.as_ref().len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let tones = newton::tones(self.tone(i), self.tone(j), i == j);
            let [mut entry, smoothed] = [&self.state.hessian, &self.state.smoothed_hessian]
                .map(|matrix| matrix.as_ref()[i].as_ref()[j]);
            let integral = held.demodulate(signal, &tones[usize::from(i == j)..], &mut entry);
            let change = decay * (smoothed - integral / held.duration);
            self.metric.as_mut()[i].as_mut()[j] = smoothed + T::HALF * change;
            for (row, column) in [(i, j), (j, i)] {
                self.next.hessian.as_mut()[row].as_mut()[column] = entry;
                self.next.smoothed_hessian.as_mut()[row].as_mut()[column] = smoothed + change;
            }
        }
        newton::solve::<T, S>(&mut self.metric, self.changes.as_mut())
    }

    fn place_set_point(&mut self) {
        for (i, axis) in self.axes.as_ref().iter().enumerate() {
            let mut free = self.state.estimate.as_ref()[i];
            if axis.amplitude > T::ZERO {
                let (sin, _) = (T::TAU * self.state.clock.phase(axis.harmonic)).sin_cos();
                free = free + axis.amplitude * sin;
            }
            self.set_point.as_mut()[i] = free.within(axis.bounds);
        }
    }
}
