//! All that changes from step to step.

use crate::{Axis, Clock, Float, Matrix, Size};

/// The memory of a [`Controller`](crate::Controller), to be kept over a restart.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct State<T: Float, S: Size> {
    /// The phase of the dithers.
    pub clock: Clock,
    /// The length of the last step, if there was one.
    pub last_step: Option<T>,
    /// The estimate x.
    pub estimate: S::List<T>,
    /// The rest of what each axis has.
    pub axes: S::List<AxisState<T>>,
    /// One for each cost. Only a game uses more than the first.
    pub signals: S::List<Signal<T>>,
    /// H, in the Newton scheme.
    pub hessian: Matrix<T, S>,
    /// Γ⁻¹, which is H after the Riccati filter.
    pub smoothed_hessian: Matrix<T, S>,
}

/// What one axis has beside its estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct AxisState<T> {
    /// ξ, the output of any low-pass filter.
    pub slope: T,
    /// That of its dither now.
    pub amplitude: T,
    /// What rounding has left out of an estimate in `f32`.
    pub remainder: T,
}

/// What is remembered of one cost.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Signal<T> {
    /// η, if there is a washout filter.
    pub mean: T,
    /// The last measurement.
    pub cost: T,
    /// b₁ and b₂ at that, or s and 0 in the schemes that have none.
    pub fields: [T; 2],
}

impl<T: Float, S: Size> State<T, S> {
    /// `order` is that of the Hessian, or 0 where there is none.
    pub(crate) fn new(axes: &[Axis<T>], costs: usize, order: usize) -> Self {
        let (n, zero) = (axes.len(), T::ZERO);
        let guess = |i: usize| S::list(order, |j| if i == j { axes[i].curvature } else { zero });
        let at_rest =
            |i: usize| AxisState { slope: zero, amplitude: axes[i].amplitude, remainder: zero };
        Self {
            clock: Clock::default(),
            last_step: None,
            estimate: S::list(n, |i| axes[i].initial),
            axes: S::list(n, at_rest),
            signals: S::list(costs, |_| Signal { mean: zero, cost: zero, fields: [zero; 2] }),
            hessian: S::list(order, guess),
            smoothed_hessian: S::list(order, guess),
        }
    }

    /// Unlike a derived `clone_from`, this keeps the memory of lists on a heap.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        (self.clock, self.last_step) = (other.clock, other.last_step);
        self.estimate.clone_from(&other.estimate);
        self.axes.clone_from(&other.axes);
        self.signals.clone_from(&other.signals);
        self.hessian.clone_from(&other.hessian);
        self.smoothed_hessian.clone_from(&other.smoothed_hessian);
    }

    /// Each number but those of the clock and the last step.
    pub(crate) fn numbers(&self) -> impl Iterator<Item = T> {
        let rows = self.hessian.as_ref().iter().chain(self.smoothed_hessian.as_ref());
        let axes = self.axes.as_ref().iter();
        let signals = self.signals.as_ref().iter();
        (rows.chain([&self.estimate]).flat_map(|row| row.as_ref().iter().copied()))
            .chain(axes.flat_map(|own| [own.slope, own.amplitude, own.remainder]))
            .chain(signals.flat_map(|own| [own.mean, own.cost, own.fields[0], own.fields[1]]))
    }

    /// The lengths of its lists.
    pub(crate) fn shape(&self) -> impl Iterator<Item = usize> {
        let matrices = [&self.hessian, &self.smoothed_hessian].map(|matrix| matrix.as_ref());
        let lists =
            [self.estimate.as_ref().len(), self.axes.as_ref().len(), self.signals.as_ref().len()];
        (lists.into_iter().chain(matrices.map(<[_]>::len)))
            .chain(matrices.into_iter().flatten().map(|row| row.as_ref().len()))
    }

    /// Moves the estimate of an axis, and stops it at its bounds.
    pub(crate) fn shift(&mut self, index: usize, change: T, bounds: [T; 2]) {
        let (x, axis) = (&mut self.estimate.as_mut()[index], &mut self.axes.as_mut()[index]);
        let change = change + axis.remainder;
        let free = *x + change;
        if T::IS_COARSE {
            axis.remainder = change - (free - *x);
        }
        // A bound must not hide an overflow.
        *x = if free.is_finite() { free.within(bounds) } else { free };
        if axis.slope * (*x - free) > T::ZERO {
            axis.slope = T::ZERO;
        }
    }
}
