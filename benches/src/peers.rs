//! The peer ODE solvers behind one signature, each with its own default step control.

use std::cell::Cell;
use std::rc::Rc;

use ivp::prelude::{FirstOrderSystem, Ivp, JacobianSource, Matrix, Method};
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{Dop853, Dopri5, SVector, System};

/// A peer that needs more steps than this has given up.
const MAX_STEPS: u32 = 4_000_000;

#[derive(Debug, Clone, Copy)]
pub enum OdePeer {
    Dopri5,
    /// Its tableau is wrong when f depends on t, so it carries t as one more state.
    Dop853,
    IvpDopri5,
    IvpDop853,
}

/// The ends of a peer's steps, which are empty if it gave up.
#[derive(Default)]
pub struct Steps<const N: usize> {
    pub points: Vec<(f64, [f64; N])>,
    pub evaluations: u64,
}

struct Counted<'a, F, const N: usize> {
    rate: F,
    evaluations: &'a Cell<u64>,
}

impl<F: Fn([f64; N], f64) -> [f64; N], const N: usize> Counted<'_, F, N> {
    #[inline(always)]
    fn write(&self, time: f64, state: &[f64], rate: &mut [f64]) {
        self.evaluations.set(self.evaluations.get() + 1);
        rate[..N].copy_from_slice(&(self.rate)(leading(state), time));
    }
}

#[inline(always)]
fn leading<const N: usize>(state: &[f64]) -> [f64; N] {
    std::array::from_fn(|i| state[i])
}

/// With one component more than N, the last one is the time.
impl<F: Fn([f64; N], f64) -> [f64; N], const N: usize, const M: usize> System<f64, SVector<f64, M>>
    for Counted<'_, F, N>
{
    fn system(&self, time: f64, state: &SVector<f64, M>, rate: &mut SVector<f64, M>) {
        rate[M - 1] = 1.0;
        self.write(if M > N { state[M - 1] } else { time }, state.as_slice(), rate.as_mut_slice());
    }
}

impl<F: Fn([f64; N], f64) -> [f64; N], const N: usize> FirstOrderSystem for Counted<'_, F, N> {
    fn derivative(&self, time: f64, state: &[f64], rate: &mut [f64]) {
        self.write(time, state, rate);
    }
}

impl OdePeer {
    pub const ALL: [Self; 4] = [Self::Dopri5, Self::Dop853, Self::IvpDopri5, Self::IvpDop853];

    pub fn name(self) -> &'static str {
        match self {
            Self::Dopri5 => "ode_solvers Dopri5",
            Self::Dop853 => "ode_solvers Dop853",
            Self::IvpDopri5 => "ivp DOPRI5",
            Self::IvpDop853 => "ivp DOP853",
        }
    }

    /// Solves from t = 0. `WITH_TIME` must be N + 1.
    pub fn solve<const N: usize, const WITH_TIME: usize>(
        self,
        rate: impl Fn([f64; N], f64) -> [f64; N],
        initial: [f64; N],
        end: f64,
        tolerance: f64,
    ) -> Steps<N> {
        const { assert!(WITH_TIME == N + 1) };
        let evaluations = Cell::new(0);
        let system = Counted { rate, evaluations: &evaluations };
        // Chatter looks like stiffness, so that test is put off for ever.
        let (tol, never, sparse) = (tolerance, u32::MAX, OutputType::Sparse);
        let points = match self {
            Self::Dopri5 => {
                let start = SVector::from(initial);
                let mut solver = Dopri5::from_param(
                    system, 0.0, end, end, start, tol, tol, 0.9, 0.04, 0.2, 10.0, end, 0.0,
                    MAX_STEPS, never, sparse,
                );
                solver
                    .integrate()
                    .ok()
                    .map(|_| pair(solver.x_out(), solver.y_out().iter().map(|y| y.as_slice())))
            }
            Self::Dop853 => {
                let start = SVector::<f64, WITH_TIME>::from_fn(|i, _| {
                    initial.get(i).copied().unwrap_or(0.0)
                });
                let mut solver = Dop853::from_param(
                    system, 0.0, end, end, start, tol, tol, 0.9, 0.0, 0.333, 6.0, end, 0.0,
                    MAX_STEPS, never, sparse,
                );
                solver
                    .integrate()
                    .ok()
                    .map(|_| pair(solver.x_out(), solver.y_out().iter().map(|y| y.as_slice())))
            }
            Self::IvpDopri5 | Self::IvpDop853 => {
                let method =
                    if matches!(self, Self::IvpDopri5) { Method::DOPRI5 } else { Method::DOP853 };
                by_ivp(&system, method, initial, end, tolerance)
            }
        };
        Steps::up_to(end, points, &evaluations)
    }
}

impl<const N: usize> Steps<N> {
    fn up_to(end: f64, points: Option<Vec<(f64, [f64; N])>>, evaluations: &Cell<u64>) -> Self {
        let is_whole = |points: &Vec<(f64, _)>| {
            points.last().is_some_and(|(time, _)| (time - end).abs() < 1e-9)
        };
        Self { points: points.filter(is_whole).unwrap_or_default(), evaluations: evaluations.get() }
    }
}

/// A peer with its model.
pub struct Peer<const N: usize> {
    pub name: &'static str,
    /// From the state at t = 0, the end and the tolerance.
    pub solve: Rc<dyn Fn([f64; N], f64, f64) -> Steps<N>>,
}

/// Every [`OdePeer`].
pub fn explicit<const N: usize, const WITH_TIME: usize>(
    rate: impl Fn([f64; N], f64) -> [f64; N] + Copy + 'static,
) -> Vec<Peer<N>> {
    let peer = |peer: OdePeer| {
        let solve =
            move |start, end, tolerance| peer.solve::<N, WITH_TIME>(rate, start, end, tolerance);
        Peer { name: peer.name(), solve: Rc::new(solve) }
    };
    OdePeer::ALL.map(peer).into()
}

/// The stiff methods of ivp, with the Jacobian written by hand.
pub fn implicit<const N: usize>(
    rate: impl Fn([f64; N], f64) -> [f64; N] + Copy + 'static,
    jacobian: fn([f64; N]) -> [[f64; N]; N],
) -> Vec<Peer<N>> {
    let peer = |(name, method): (_, Method)| {
        let solve = move |start, end, tolerance| {
            let evaluations = &Cell::new(0);
            let system = WithJacobian(Counted { rate, evaluations }, jacobian);
            Steps::up_to(end, by_ivp(&system, method, start, end, tolerance), evaluations)
        };
        Peer { name, solve: Rc::new(solve) }
    };
    [("ivp RADAU", Method::RADAU), ("ivp BDF", Method::BDF), ("ivp LSODA", Method::LSODA)]
        .map(peer)
        .into()
}

struct WithJacobian<S, const N: usize>(S, fn([f64; N]) -> [[f64; N]; N]);

impl<S: FirstOrderSystem, const N: usize> FirstOrderSystem for WithJacobian<S, N> {
    fn derivative(&self, time: f64, state: &[f64], rate: &mut [f64]) {
        self.0.derivative(time, state, rate);
    }

    fn jac(&self, _: f64, state: &[f64], jacobian: &mut Matrix) {
        for (i, row) in self.1(leading(state)).into_iter().enumerate() {
            row.into_iter().enumerate().for_each(|(j, slope)| jacobian[(i, j)] = slope);
        }
    }
}

fn by_ivp<const N: usize>(
    system: &impl FirstOrderSystem,
    method: Method,
    initial: [f64; N],
    end: f64,
    tolerance: f64,
) -> Option<Vec<(f64, [f64; N])>> {
    let problem = Ivp::first_order(system, 0.0, end, &initial).method(method);
    let problem = problem.jacobian_source(JacobianSource::UserProvided);
    let solution =
        problem.rtol(tolerance).atol(tolerance).max_steps(MAX_STEPS as usize).solve().ok()?;
    Some(pair(&solution.t, solution.y.iter().map(Vec::as_slice)))
}

fn pair<'a, const N: usize>(
    times: &[f64],
    states: impl Iterator<Item = &'a [f64]>,
) -> Vec<(f64, [f64; N])> {
    times.iter().copied().zip(states.map(leading)).collect()
}
