//! Random piecewise-affine fields, against Euler's method and against the definition of a solution.

use nonsmooth_ode::lexi_diff::least_norm_point;
use nonsmooth_ode::lexi_diff::nalgebra::DVector;
use nonsmooth_ode::{Cause, Error, Ode, Real, Solution, Solver};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{distance, seeded};

const END: f64 = 3.0;

/// ẋ = A x + b + Σ (cⱼ − dⱼ) sign(dⱼ · x + eⱼ). A row of `drift` or `surfaces` ends in its constant.
#[derive(Debug, Clone)]
struct Relays {
    drift: Vec<Vec<f64>>,
    surfaces: Vec<Vec<f64>>,
    /// The cⱼ. Without them the jumps are monotone, and the solution is unique.
    skews: Vec<Vec<f64>>,
    start: Vec<f64>,
}

impl Relays {
    fn rate<T: Real>(&self, x: &[T]) -> Vec<T> {
        let n = x.len();
        let affine = |row: &Vec<f64>| x.iter().zip(row).map(|(&x, &a)| x * a).sum::<T>() + row[n];
        let mut rate: Vec<T> = self.drift.iter().map(affine).collect();
        for (surface, skew) in self.surfaces.iter().zip(&self.skews) {
            let side = affine(surface).sign();
            (0..n).for_each(|i| rate[i] += side * (skew[i] - surface[i]));
        }
        rate
    }

    fn ode(&self) -> Ode {
        Ode::new_dyn(self.start.len(), |x, _| self.rate(x)).unwrap()
    }

    fn solve(&self) -> Result<Solution, Error> {
        Solver::new().max_steps(20_000).solve(self.ode(), &self.start, [0.0, END])
    }

    /// Chatters its way to a Filippov solution, with an error of first order.
    fn euler(&self, steps: u32) -> Vec<f64> {
        let mut x = self.start.clone();
        for _ in 0..steps {
            let rate = self.rate(&x);
            x.iter_mut().zip(rate).for_each(|(x, rate)| *x += rate * END / f64::from(steps));
        }
        x
    }
}

/// Half have whole entries, which make surfaces coincide and forces balance exactly, and half are
/// piecewise constant.
fn relays(skew: f64) -> impl Strategy<Value = Relays> {
    let shapes = (1..=4_usize, 1..=5_usize, any::<[bool; 2]>());
    shapes.prop_flat_map(move |(n, m, [is_whole, is_constant])| {
        let entry = move || (-1.5..1.5_f64).prop_map(move |a| if is_whole { a.round() } else { a });
        let rows = |count| vec(vec(entry(), n + 1), count);
        let skews = vec(vec(entry().prop_map(move |c| skew * c), n), m);
        (rows(n), rows(m), skews, vec(entry(), n)).prop_map(
            move |(mut drift, surfaces, skews, start)| {
                if is_constant {
                    drift.iter_mut().for_each(|row| row[..n].fill(0.0));
                }
                Relays { drift, surfaces, skews, start }
            },
        )
    })
}

/// How far the velocity in the middle of a step is from Filippov's set, relative to the field.
fn worst_defect(ode: &Ode, solution: &Solution) -> f64 {
    let long_steps = solution.steps().filter(|step| step.end() - step.start() > 1e-3);
    let defects = long_steps.map(|step| {
        let time = step.start().midpoint(step.end());
        let [back, here, ahead] = [-1e-5, 0.0, 1e-5]
            .map(|offset| DVector::from_vec(step.state_at(time + offset).collect()));
        let (velocity, scale) = ((ahead - back) / 2e-5, 1.0 + here.amax());
        let vertices = ode.filippov_set_within(here.as_slice(), time, 1e-8 * scale).unwrap();
        let offsets: Vec<_> =
            vertices.into_iter().map(|v| DVector::from_vec(v) - &velocity).collect();
        least_norm_point(&offsets).unwrap().amax() / scale
    });
    defects.fold(0.0, f64::max)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn monotone_relays_agree_with_euler(relays in relays(0.0)) {
        let (solution, euler) = (relays.solve()?, relays.euler(20_000));
        let scale = euler.iter().fold(1.0, |most, x| x.abs().max(most));
        prop_assert!(distance(solution.final_state(), &euler) < 1e-2 * scale);
    }

    #[test]
    fn any_relays_move_within_filippovs_set(relays in relays(1.0)) {
        let solution = match relays.solve() {
            Err(Error::Failed(failure)) if matches!(failure.cause, Cause::NotUnique { .. }) => failure.partial.unwrap(),
            other => other?,
        };
        prop_assert!(worst_defect(&relays.ode(), &solution) < 1e-6);
    }
}
