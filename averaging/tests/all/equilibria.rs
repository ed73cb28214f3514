//! Rest points of the averages, and the practical stability of the original system.

use std::f64::consts::TAU;

use averaging::{
    Average, Equilibrium, Error, Horizon, Periodic, Real, Stability, Var, fitted_order,
};

use crate::support::{assert_close, both_ways};

type Cost = fn(Var, Var) -> Var;

/// A system whose second-order average is ż = −ε²/2 · ∇cost.
fn seeking(cost: impl Fn(Var, Var) -> Var) -> Periodic {
    Periodic::new(TAU, |[x, y], t, _| {
        [1.0, 2.0].map(|k: f64| k.sqrt() * (cost(x, y) * (k * t).cos() + (k * t).sin()))
    })
    .unwrap()
}

fn rest(system: &Periodic, average: Average, guess: &[f64]) -> Result<Equilibrium, Error> {
    system.averaged(average, 0.1)?.equilibrium(guess)
}

#[test]
fn rest_points_on_and_off_the_kinks() {
    use Stability::{Attracting, Unstable};
    let costs: [(Cost, bool, Stability); 10] = [
        (|x, y| x * x + y * y + (x - 3.0).abs() + x, false, Attracting),
        (|x, y| x * x + y * y + (x - 1e-7).abs() + x, false, Attracting),
        (|x, y| x * x - y * y, false, Unstable),
        (|x, y| x.abs() + y * y, true, Attracting),
        (|x, y| x.abs() - y * y, true, Unstable),
        (|x, y| 2.0 * (x - y).abs() + x * x + y * y, true, Attracting),
        (|x, y| x.abs() + 2.0 * y.abs() + 0.5 * x, true, Attracting),
        (|x, y| x.abs().max(y.abs()), true, Attracting),
        (|x, y| -x.abs() - y.abs(), true, Unstable),
        (|x, y| x.hypot(y), true, Attracting),
    ];
    let mut failures = Vec::new();
    for (index, (cost, is_on_kink, stability)) in costs.into_iter().enumerate() {
        for system in both_ways(seeking(|x, y| cost(x - 1.0, y + 0.5))) {
            let found = rest(&system, Average::SecondOrder, &[0.8, -0.4]);
            if !found.as_ref().is_ok_and(|found| {
                (found.state[0] - 1.0).hypot(found.state[1] + 0.5) < 1e-9
                    && (found.is_on_kink, found.stability) == (is_on_kink, stability)
            }) {
                failures.push(format!("{index}: {:?}", found.map_err(|error| error.to_string())));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_continuous_average_can_rest_on_a_kink() {
    for (slope, stability) in [(0.5, Stability::Attracting), (1.5, Stability::Unstable)] {
        let system = Periodic::new(TAU, |[x], t, _| [-x + slope * x.abs() + t.sin()]).unwrap();
        let found = rest(&system, Average::FirstOrder, &[-0.3]).unwrap();
        assert_close(&found.state, &[0.0], 1e-12);
        assert_eq!((found.is_on_kink, found.stability), (true, stability));
    }
}

#[test]
fn rest_points_of_any_size() {
    for unit in [1e-8, 1.0, 1e8] {
        let system = Periodic::new(TAU, |[x], t, _| {
            [unit - (x - unit * t.sin()).abs() + (x - 0.1 * unit).min(0.0)]
        });
        let found = rest(&system.unwrap(), Average::FirstOrder, &[1.5 * unit]).unwrap();
        assert_close(&[found.state[0] / unit], &[1.0], 1e-9);
        assert_eq!((found.is_on_kink, found.stability), (false, Stability::Attracting));
    }
}

#[test]
fn centres_and_flat_rest_points_are_not_called_stable() {
    let fields: [fn(Var, Var) -> [Var; 2]; 4] = [
        |x, y| [y, -x],
        |x, y| [y, -x - 0.5 * x.abs()],
        |x, y| [y + x.powi(3), -x],
        |x, y| [x * x, -y],
    ];
    for (index, field) in fields.into_iter().enumerate() {
        let system =
            Periodic::new(TAU, |[x, y], t, _| field(x, y).map(|rate| rate + t.sin())).unwrap();
        let found = rest(&system, Average::FirstOrder, &[-0.1, 0.1]).unwrap();
        assert_close(&found.state, &[0.0, 0.0], 1e-5);
        assert_ne!(found.stability, Stability::Attracting, "{index}");
    }
    let flat = Periodic::new(TAU, |[x], t, _| [x * x + t.sin()]).unwrap();
    let found = rest(&flat, Average::FirstOrder, &[-0.1]).unwrap();
    assert_ne!(found.stability, Stability::Attracting);
}

#[test]
fn a_field_without_an_isolated_rest_point_has_none() {
    let fields: [fn(Var) -> Var; 4] =
        [|x| 1.0 + x.abs(), |x| (-x).exp(), |x| 0.0 * x, |x| 1e-3 + x * x];
    for field in fields {
        let system = Periodic::new(TAU, |[x], t, _| [field(x) + t.sin()]).unwrap();
        assert_eq!(rest(&system, Average::FirstOrder, &[0.5]), Err(Error::NoEquilibrium));
    }
}

#[test]
fn the_residual_radius_of_a_linear_system_is_its_steady_amplitude() {
    let system = Periodic::new(TAU, |[x], t, _| [-x + t.sin()]).unwrap();
    for eps in [0.3, 0.03] {
        let radius = system.run(&[1.0], Horizon::FirstOrder(40.0)).residual_radius(&[0.0], eps);
        assert_close(&[radius.unwrap() / eps], &[1.0 / eps.hypot(1.0)], 1e-5);
    }
}

#[test]
fn the_residual_radius_about_a_kink_shrinks_with_eps() {
    let run = seeking(|x, y| x.abs() + y.abs()).run(&[0.5, -0.3], Horizon::SecondOrder(3.0));
    let radii = [0.1, 0.05, 0.025].map(|eps| (eps, run.residual_radius(&[0.0, 0.0], eps).unwrap()));
    assert_close(&[fitted_order(&radii).unwrap()], &[1.0], 0.1);
}

#[test]
fn a_damped_chain_of_rotations_attracts() {
    // The QR iteration without exceptional shifts cycles on this Jacobian.
    let chain = Periodic::new(TAU, |[x, y, z], t, _| {
        [-2.0 * x + 0.5 * y + t.sin(), -0.5 * x - 2.0 * y + 0.5 * z, -0.5 * y - 2.0 * z]
    });
    let z1 = chain.unwrap().averaged(Average::FirstOrder, 1.0).unwrap();
    assert_eq!(z1.equilibrium(&[1.0, 1.0, 1.0]).unwrap().stability, Stability::Attracting);
}

#[test]
fn a_large_state_is_on_a_kink_to_within_its_own_rounding() {
    let system = Periodic::new(TAU, |[x], t, _| [(x * x - 3e18).abs() / 1e9 * t.cos() + t.sin()]);
    let rest =
        system.unwrap().averaged(Average::SecondOrder, 0.1).unwrap().equilibrium(&[2e9]).unwrap();
    assert_close(&[rest.state[0] / 1e9], &[3.0_f64.sqrt()], 1e-12);
    assert!(rest.is_on_kink);
}
