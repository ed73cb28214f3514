//! Random piecewise-affine fields, against Euler's method and against the definition of a solution.

use nonsmooth_ode::lexi_diff::least_norm_point;
use nonsmooth_ode::lexi_diff::nalgebra::{DMatrix, DVector};
use nonsmooth_ode::{Error, Method, Ode, Real, Solution, Solver};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::sensitivities::quotients;
use crate::support::{distance, is_not_unique, seeded};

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

fn affine<T: Real>(row: &[f64], x: &[T]) -> T {
    x.iter().zip(row).map(|(&x, &a)| x * a).sum::<T>() + row[x.len()]
}

impl Relays {
    fn rate<T: Real>(&self, x: &[T]) -> Vec<T> {
        let n = x.len();
        let mut rate: Vec<T> = self.drift.iter().map(|row| affine(row, x)).collect();
        for (surface, skew) in self.surfaces.iter().zip(&self.skews) {
            let side = affine(surface, x).sign();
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

    /// The motions that leave the start in a straight line, each by the surfaces that it slides on.
    /// The start lies on the first `count` surfaces, and each is tried on both sides and sliding.
    fn ways_on(&self, count: usize) -> Vec<Vec<usize>> {
        let rate = self.rate(&self.start);
        let drift = DVector::from_fn(count, |i, _| affine(&self.surfaces[i], &rate));
        let push = DMatrix::from_fn(count, count, |i, j| self.push(i, j));
        let ways = (0..3_i32.pow(count as u32)).filter_map(|code| {
            let side = |i: usize| f64::from(code / 3_i32.pow(i as u32) % 3 - 1);
            let slides = |i: usize| side(i) == 0.0;
            let entry = |i, j| if slides(i) { push[(i, j)] } else { f64::from(i == j) };
            let targets =
                DVector::from_fn(count, |i, _| if slides(i) { -drift[i] } else { side(i) });
            let signs = DMatrix::from_fn(count, count, entry).lu().solve(&targets)?;
            let speeds = &drift + &push * &signs;
            let fits = |i| if slides(i) { signs[i].abs() < 1.0 } else { side(i) * speeds[i] > 0.0 };
            (0..count).all(fits).then(|| (0..count).filter(|&i| slides(i)).collect())
        });
        ways.collect()
    }

    /// What the sign of surface `j` adds to the velocity across surface `i`.
    fn push(&self, i: usize, j: usize) -> f64 {
        let jump = self.skews[j].iter().zip(&self.surfaces[j]).map(|(c, d)| c - d);
        jump.zip(&self.surfaces[i]).map(|(jump, normal)| jump * normal).sum()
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

/// Relays that start at the origin, and the number of surfaces that meet there. Whole entries are
/// left out: where they make a side exactly tangent, even a unique solution may be refused.
fn on_surfaces() -> impl Strategy<Value = (Relays, usize)> {
    let generic = relays(2.0).prop_filter("whole entries", |relays| relays.start[0].fract() != 0.0);
    (generic, 1..=2_usize).prop_map(|(mut relays, most)| {
        let n = relays.start.len();
        let count = most.min(n).min(relays.surfaces.len());
        relays.start.fill(0.0);
        relays.surfaces[..count].iter_mut().for_each(|surface| surface[n] = 0.0);
        (relays, count)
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
        let solution = relays.solve()?;
        let agrees = |steps| {
            let euler = relays.euler(steps);
            let scale = euler.iter().fold(1.0, |most, x| x.abs().max(most));
            distance(solution.final_state(), &euler) < 1e-2 * scale
        };
        // An unstable drift magnifies Euler's own error, which then takes more steps to go.
        prop_assert!([20_000, 200_000, 2_000_000].into_iter().any(agrees));
    }

    #[test]
    fn the_implicit_method_agrees_with_the_explicit_one(relays in relays(0.0)) {
        let implicit = Solver::new().method(Method::Radau).max_steps(20_000);
        let found = implicit.solve(relays.ode(), &relays.start, [0.0, END])?;
        let expected = relays.solve()?;
        let scale = expected.final_state().iter().fold(1.0, |most, x| x.abs().max(most));
        prop_assert!(distance(found.final_state(), expected.final_state()) < 1e-8 * scale);
    }

    #[test]
    fn sensitivities_are_difference_quotients(
        relays in relays(0.5).prop_filter("whole entries", |relays| relays.start[0].fract() != 0.0),
    ) {
        let (ode, start) = (relays.ode(), &relays.start);
        let found = match Solver::new().sensitivities(&ode, start, [0.0, END]) {
            Err(Error::Failed(failure)) if is_not_unique(&failure) => return Ok(()),
            other => other?.by_initial.transpose(),
        };
        let expected = quotients(&ode, start, END, 1e-5)?;
        let error = distance(found.as_slice(), &expected);
        prop_assert!(error < 1e-6 * found.amax().max(1.0), "{found} is not {expected:?}");
    }

    #[test]
    fn any_relays_move_within_filippovs_set(relays in relays(1.0)) {
        let solution = match relays.solve() {
            Err(Error::Failed(failure)) if is_not_unique(&failure) => {
                // A solution can branch only on a surface whose jump is not monotone.
                let mut jumps = relays.surfaces.iter().zip(&relays.skews);
                let can_branch = jumps.any(|(surface, skew)| {
                    affine(surface, &failure.state).abs() < 1e-8 && skew.iter().any(|&c| c != 0.0)
                });
                prop_assert!(can_branch, "{failure}");
                failure.partial.unwrap()
            }
            other => other?,
        };
        prop_assert!(worst_defect(&relays.ode(), &solution) < 1e-6);
    }

    #[test]
    fn a_start_on_surfaces_is_refused_only_if_it_branches((relays, count) in on_surfaces()) {
        let solved = Solver::new().solve(relays.ode(), &relays.start, [0.0, 1e-9]);
        let failure = solved.as_ref().err().and_then(Error::failure);
        let is_refused = failure.is_some_and(is_not_unique);
        let ways = relays.ways_on(count);
        // Where two surfaces repel, the other ways may be spirals.
        let is_source = ways[0].len() == 2 && (0..2).all(|i| relays.push(i, i) > 0.0);
        let branches = ways.len() > 1 || is_source;
        // On an intersection the solver's search for other exits is not exhaustive.
        prop_assert!(is_refused == branches || (branches && count == 2), "{ways:?}");
    }
}
