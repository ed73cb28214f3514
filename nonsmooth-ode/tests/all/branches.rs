//! Branches of steady states through changes of their events, and those that split off.

use std::f64::consts::TAU;

use nonsmooth_ode::continuation::End;
use nonsmooth_ode::orbit::BifurcationKind::{Border, Branch, Flip, Fold, Grazing, Hopf};
use nonsmooth_ode::orbit::Stability::{Attracting, Unstable};
use nonsmooth_ode::orbit::{Diagram, Search};
use nonsmooth_ode::{Ode, Real, Solver};

use crate::orbits::assert_bifurcations;
use crate::support::assert_close;

/// From rest alone, with the first parameter as the frequency.
fn response(ode: &Ode, range: [f64; 2]) -> Diagram {
    let search = Search::new(ode, &[]).unwrap().starts(&[vec![0.0; ode.dimension()]]);
    search.period(|p| TAU / p[0]).unwrap().splits(0).follow(0, range).unwrap().orbit
}

/// The frequencies at which ẍ + cẋ + kx = F cos ωt has the amplitude 1.
fn unit_amplitudes(c: f64, k: f64, force: f64) -> [f64; 2] {
    let middle = k - 0.5 * c * c;
    [-1.0, 1.0]
        .map(|side| (middle + side * (middle * middle - k * k + force * force).sqrt()).sqrt())
}

#[track_caller]
fn assert_whole_with_grazings(diagram: &Diagram, values: [f64; 2]) {
    assert_eq!(
        Vec::from_iter(diagram.branches.iter().map(|own| &own.ends)),
        [&[End::Range, End::Range]]
    );
    let grazings = diagram.bifurcations.iter().filter(|own| own.kind == Grazing);
    assert_close(&Vec::from_iter(grazings.map(|own| own.value)), &values, 1e-6);
}

#[test]
fn a_response_goes_on_through_the_first_touch_of_an_elastic_or_a_rigid_stop() {
    let oscillator = |stiffness: f64| {
        let ode = Ode::parametric([0.6], |[x, v], t, [omega]| {
            [v, 0.4 * (omega * t).cos() - x - 0.1 * v - stiffness * (x - 1.0).max(0.0)]
        });
        ode.unwrap()
    };
    let rigid = oscillator(0.0).with_reset(|[x, v], _| (x.above(1.0), [x, -0.8 * v])).unwrap();
    for ode in [oscillator(0.5), rigid] {
        assert_whole_with_grazings(&response(&ode, [0.6, 2.5]), unit_amplitudes(0.1, 1.0, 0.4));
    }
}

#[test]
fn a_damper_that_sticks_with_any_offset_slips_only_where_none_prevents_that() {
    for damping in [0.04, 0.045, 0.05, 0.055, 0.06] {
        let jenkins = Ode::parametric([0.9], |[x, v, q], t, [omega]| {
            let slips = q.above(0.3).select(
                v.above(0.0).select(1.0, 0.0),
                q.below(-0.3).select(v.below(0.0).select(1.0, 0.0), 0.0),
            );
            [v, 0.2 * (omega * t).cos() - x - damping * v - q, 0.3 * v * (1.0 - slips)]
        });
        let search =
            Search::new(&jenkins.unwrap(), &[[-2.0, 2.0], [-2.0, 2.0], [-0.3, 0.3]]).unwrap();
        let diagram = search.period(|p| TAU / p[0]).unwrap().follow(0, [0.9, 1.4]).unwrap().orbit;
        assert_whole_with_grazings(&diagram, unit_amplitudes(damping, 1.3, 0.2));
        // By its symmetry, the middle of the offsets has no mean force.
        assert!(diagram.branches[0].points.iter().all(|point| point.cycle.mean[2].abs() < 1e-4));
        assert!(diagram.branches[0].points.iter().all(|point| point.stability != Unstable));
    }
}

#[test]
fn friction_that_locks_ends_its_branch() {
    let block = Ode::parametric([0.6], |[x, v], t, [friction]| {
        [v, t.cos() - 2.0 * x - 0.1 * v - friction * v.sign()]
    });
    let search = Search::new(&block.unwrap(), &[]).unwrap().starts(&[vec![0.0; 2]]);
    let diagram = search.period(|_| TAU.into()).unwrap().follow(0, [0.6, 1.2]).unwrap().orbit;
    let [branch] = &diagram.branches[..] else { panic!("{}", diagram.branches.len()) };
    assert_eq!(branch.ends, [End::Range, End::Shrunk]);
    assert_close(&[branch.points.last().unwrap().value], &[1.0], 0.01);
}

#[test]
fn a_cycle_and_an_equilibrium_end_where_a_threshold_parts_them() {
    let neuron = Ode::parametric([2.0], |[v], _, [current]| [current - v]).unwrap();
    let neuron = neuron.with_reset(|[v], _| (v.above(1.0), [0.0.into()])).unwrap();
    let found = Search::new(&neuron, &[[0.0, 1.0]]).unwrap().follow(0, [0.5, 3.0]).unwrap();
    assert_eq!((found.steady.orbits.len(), found.steady.equilibria.len()), (1, 0));
    assert_eq!(found.equilibrium.branches[0].ends, [End::Range, End::Jump]);
    assert_close(&[found.equilibrium.bifurcations[0].value], &[1.0], 1e-5);
}

#[test]
fn doubled_orbits_are_followed_for_as_many_generations_as_are_asked() {
    let logistic = Ode::parametric([2.8], |[_], _, [_]| [0.0.into()]).unwrap();
    let logistic = logistic.with_reset_dyn(|at| {
        let (x, rate) = (at.states[0], at.parameters[0]);
        Ok((at.time.sin().above(0.0), vec![rate * x * (1.0 - x)]))
    });
    let search =
        Search::new(&logistic.unwrap(), &[[0.3, 0.9]]).unwrap().period(|_| TAU.into()).unwrap();
    for (splits, flips) in [(0, &[3.0][..]), (2, &[3.0, 1.0 + 6.0_f64.sqrt()])] {
        let diagram = search.clone().splits(splits).follow(0, [2.8, 3.5]).unwrap().orbit;
        assert_bifurcations(&diagram, &vec![Flip; flips.len()], flips);
        assert!(
            diagram
                .branches
                .iter()
                .map(|own| own.points[0].multiple)
                .eq((0..=splits).map(|k| 1 << k))
        );
    }
}

#[test]
fn both_halves_of_a_pitchfork_are_followed_and_are_among_the_steady_states() {
    let ode =
        Ode::parametric([0.25], |[x], t, [p]| [0.2 * x * (p - x * x) * (1.0 + t.cos())]).unwrap();
    let search =
        Search::new(&ode, &[]).unwrap().starts(&[vec![0.0]]).period(|_| TAU.into()).unwrap();
    let found = search.follow(0, [-0.5, 0.7]).unwrap();
    assert_bifurcations(&found.orbit, &[Branch], &[0.0]);
    assert!(found.orbit.branches[1..].iter().all(|own| own.ends == [End::Joined, End::Range]));
    assert_close(
        &Vec::from_iter(found.steady.orbits.iter().map(|own| own.state[0])),
        &[-0.5, 0.0, 0.5],
        1e-8,
    );
    assert!(
        found.steady.orbits.iter().map(|own| own.stability).eq([Attracting, Unstable, Attracting])
    );
}

#[test]
fn two_real_eigenvalues_that_cross_together_are_no_hopf_bifurcation() {
    let twins =
        Ode::parametric([-0.5], |[x, y], _, [p]| [x * (p - x * x), y * (p - y * y)]).unwrap();
    let search = Search::new(&twins, &[]).unwrap().starts(&[vec![0.0; 2]]);
    assert_bifurcations(&search.follow(0, [-0.5, 0.7]).unwrap().equilibrium, &[Branch], &[0.0]);
}

#[test]
fn an_isola_of_a_twentieth_of_the_range_is_found_wherever_it_lies() {
    for centre in [-0.93, -0.2, 0.0, 0.31, 0.77] {
        let ode = Ode::parametric([-1.0], |[x], t, [p]| {
            [0.1 * (2.0 - x)
                * ((x + 1.0).powi(2) + (p - centre).powi(2) - 0.0025)
                * (1.0 + 0.5 * t.cos())]
        });
        let search =
            Search::new(&ode.unwrap(), &[[-3.0, 3.0]]).unwrap().period(|_| TAU.into()).unwrap();
        assert_bifurcations(
            &search.follow(0, [-1.0, 1.0]).unwrap().orbit,
            &[Fold; 2],
            &[centre - 0.05, centre + 0.05],
        );
    }
}

#[test]
fn two_folds_are_found_that_are_a_hundred_thousandth_of_the_range_apart() {
    // s (u³ − 3u) = p − 0.1 folds at p = 0.1 ∓ 2s, however wide the S is in x.
    for width in [1.0, 0.1, 0.01, 0.002] {
        let ode = Ode::parametric([-1.0], |[x], _, [p]| {
            let u = (x - 0.3) / width;
            [p - 0.1 - 5e-6 * (u.powi(3) - 3.0 * u)]
        });
        let search =
            Search::new(&ode.unwrap(), &[[-60.0 * width - 1.0, 60.0 * width + 1.0]]).unwrap();
        assert_bifurcations(
            &search.follow(0, [-1.0, 1.0]).unwrap().equilibrium,
            &[Fold; 2],
            &[0.1 - 1e-5, 0.1 + 1e-5],
        );
    }
}

#[test]
fn a_stiff_mode_hides_no_hopf_bifurcation() {
    for stiffness in [1e2, 1e5, 1e7] {
        let ode = Ode::parametric([-0.3], |[x, y, z], _, [p]| {
            let growth = p - x * x - y * y;
            [growth * x - y, growth * y + x, stiffness * (x - z)]
        });
        let search = Search::new(&ode.unwrap(), &[]).unwrap().starts(&[vec![0.0; 3]]).splits(0);
        let found = search.follow(0, [-0.5, 0.5]).unwrap().equilibrium.bifurcations;
        assert!(found.iter().map(|own| own.kind).eq([Hopf]), "{found:?}");
        assert_close(&[found[0].value], &[0.0], 1e-7);
    }
}

#[test]
fn a_doubled_orbit_goes_on_past_its_grazing_and_not_back() {
    let ode = Ode::parametric([0.9], |[x, v], t, [w]| [v, 0.4 * (w * t).cos() - x - 0.1 * v]);
    let ode = ode.unwrap().with_reset(|[x, v], _| (x.above(1.0), [x, -0.8 * v])).unwrap();
    let search = Search::new(&ode, &[]).unwrap().starts(&[vec![0.9, 0.5]]);
    let found = search.period(|p| TAU / p[0]).unwrap().follow(0, [0.85, 1.0]).unwrap().orbit;
    let doubled = found.branches.iter().find(|own| own.points[0].multiple == 2).unwrap();
    assert!(doubled.ends.contains(&End::Range), "{:?}", doubled.ends);
    // Its far end repeats after two periods in a plain solution too.
    let end = doubled.points.iter().min_by(|a, b| a.value.total_cmp(&b.value)).unwrap();
    let (ode, span) = (ode.with_parameters(&[end.value]).unwrap(), [0.0, 2.0 * TAU / end.value]);
    assert_close(
        Solver::new().solve(ode, &end.state, span).unwrap().final_state(),
        &end.state,
        1e-7,
    );
}

#[test]
fn a_loop_of_asymmetric_orbits_is_followed_once() {
    let ode = Ode::parametric([0.353], |[x, v], t, [w]| {
        [v, 1.19 * (w * t).cos() - x - 0.0257 * v - 0.254 * x.powi(3)]
    });
    let search = Search::new(&ode.unwrap(), &[[-4.0, 4.0]; 2]).unwrap().period(|p| TAU / p[0]);
    let found = search.unwrap().follow(0, [0.353, 2.274]).unwrap().orbit;
    // The loop leaves the symmetric orbit at one pitchfork, and returns to it at another.
    let pitchforks = found.bifurcations.iter().filter(|own| own.kind == Branch);
    assert_eq!(pitchforks.count(), 2);
    let loops = found
        .branches
        .iter()
        .filter(|own| own.points.iter().any(|point| point.cycle.mean[0] > 1e-3));
    assert_eq!(loops.count(), 1);
}

#[test]
fn a_pitchfork_that_is_met_from_the_side_is_no_fold() {
    let ode =
        Ode::parametric([0.561], |[x, v], t, [w]| [v, 0.591 * (w * t).cos() - x.sin() - 0.138 * v]);
    let search = Search::new(&ode.unwrap(), &[[-3.0, 3.0]; 2]).unwrap().period(|p| TAU / p[0]);
    let found = search.unwrap().follow(0, [0.561, 1.3]).unwrap().orbit;
    // Here the pendulum's widest symmetric swing breaks its symmetry, and so does its copy a turn away.
    let near =
        Vec::from_iter(found.bifurcations.iter().filter(|own| (0.71..0.72).contains(&own.value)));
    assert!(!near.is_empty() && near.iter().all(|own| own.kind == Branch), "{near:?}");
}

/// The long cycles of Rössler's system lie close together on any one section, and fold in hairpins there.
fn rossler_cycles(a: f64, b: f64) -> Diagram {
    let ode = Ode::parametric([0.6], |[x, y, z], _, [c]| [-y - z, x + a * y, b + z * (x - c)]);
    let search = Search::new(&ode.unwrap(), &[[-8.0, 8.0], [-8.0, 8.0], [0.0, 8.0]]).unwrap();
    let found = search.follow(0, [0.6, 4.2]).unwrap().orbit;
    assert!(found.bifurcations.len() >= 4, "{:?}", found.bifurcations);
    found
}

#[test]
fn a_smooth_model_has_no_border_even_at_a_hairpin() {
    let found = rossler_cycles(0.242, 0.373);
    assert!(found.bifurcations.iter().all(|own| own.kind != Border));
    assert!(
        found.branches.iter().flat_map(|own| &own.points).all(|point| point.value < 4.2 + 1e-9)
    );
}

#[test]
fn a_step_onto_a_neighbouring_cycle_is_no_branch_point() {
    // Without a symmetry there are none.
    assert!(rossler_cycles(0.21, 0.21).bifurcations.iter().all(|own| own.kind != Branch));
}
