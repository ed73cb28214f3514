//! Studies as a Rust user meets them.

use approx::assert_abs_diff_eq;
use studies::averaging::Stability;
use studies::nonsmooth_ode::Monitor;
use studies::report::{Results, Role};
use studies::{Report, Study};

/// ẋ = ε (cos t − x), whose periodic orbit is ε (ε cos t + sin t)/(1 + ε²).
const LAG: &str = "[periodic]\nstates = 'x'\nf = 'cos(t) - x'\nperiod = '2*pi'\npoints = 2\n\
                   initial = 1\neps = [0.1, 0.05]\nhorizon = 1\n[steady]\nbox = [-1, 1]";
const LOOP: &str =
    "[esc]\nstates = 'x'\nobjective = 'abs(x)'\nlaw = 'law2'\nomega = 100\ninitial = 2\nend = 1";
const FUNCTION: &str = "[function]\nvariables = 'x'\noutputs = 'abs(x)'\npoints = [-1, 0]";
const ODE: &str = "[ode]\nstates = 'x'\nrhs = '-x'\ninitial = 1\nend = 1";

fn run(text: &str) -> Report {
    text.parse::<Study>().unwrap().run().unwrap()
}

#[test]
fn a_periodic_report_holds_the_results_of_the_libraries_and_the_curves() {
    let Results::Periodic(report) = run(LAG).results else { panic!() };
    assert_abs_diff_eq!(report.points[0].terms[0].value[0], -2.0, epsilon = 1e-12);

    let orbit = report.steady.as_ref().unwrap().found.orbits()[0].0;
    assert_eq!(orbit.stability, Stability::Attracting);
    assert_abs_diff_eq!(orbit.state[0], 0.01 / 1.01, epsilon = 1e-8);

    let first = &report.comparison.runs[0];
    let z1 = first.final_state(Role::FirstOrder).unwrap()[0];
    assert_abs_diff_eq!(z1, (-1.0_f64).exp(), epsilon = 1e-8);
    let (Role::Original, motion) = &first.curves[0] else { panic!() };
    assert_eq!(motion.rows().last().unwrap()[0], 10.0);
    for row in motion.rows() {
        let exact = ((-0.1 * row[0]).exp() + 0.01 * row[0].cos() + 0.1 * row[0].sin()) / 1.01;
        assert_abs_diff_eq!(row[1], exact, epsilon = 1e-7);
    }
}

#[test]
fn a_loop_report_has_the_same_average_as_its_json() {
    let report = run(LOOP);
    let Results::Esc(found) = &report.results else { panic!() };
    let average = found.comparison.runs[0].final_state(Role::Average).unwrap()[0];
    assert_abs_diff_eq!(average, 1.5, epsilon = 1e-9);
    assert_eq!(serde_json::to_value(&report).unwrap()["runs"][0]["average"][0], average);
}

#[test]
fn a_refusal_has_its_place_whether_reading_or_running_finds_it() {
    let error = ODE.replace("-x", "-y").parse::<Study>().unwrap_err();
    assert_eq!(error.position(), Some([3, 9]));
    let error = LAG.replace("2*pi", "3").parse::<Study>().and_then(|own| own.run()).unwrap_err();
    assert_eq!(error.position(), Some([4, 10]));
}

#[test]
fn every_kind_that_is_cancelled_says_so() {
    let monitor = Monitor::new();
    monitor.cancel();
    for text in [FUNCTION, ODE, LAG, LOOP] {
        let study: Study = text.parse().unwrap();
        let failure = monitor.run(|| study.run()).unwrap().failure.unwrap();
        assert!(failure.cause.contains("cancelled"), "{text}: {failure}");
    }
}

#[test]
fn every_kind_names_a_state_that_stays_below_the_atol_that_was_set() {
    let on_plant = format!("{LOOP}\n[esc.plant]\nstates = 'q'\nrhs = '1e-15*x - q'\ninitial = 0");
    let lag = LAG.replace("[steady]\nbox = [-1, 1]", "").replace("cos(t)", "1e-15*cos(t)");
    let [ode, lag] = [ODE, &lag].map(|text| text.replace("initial = 1", "initial = 1e-15"));
    for (text, name) in [(ode, "x"), (lag, "x"), (on_plant, "q")] {
        let is_warned = |solver: &str| {
            let summary = run(&format!("{text}\n[solver]\n{solver}")).to_string();
            summary.contains(&format!("warning: {name} never rose above `atol`"))
        };
        assert_eq!(
            ["atol = 1e-12", "atol = 1e-24", ""].map(is_warned),
            [true, false, false],
            "{text}"
        );
    }
}

#[test]
fn a_loop_in_other_units_gives_the_same_result_in_those() {
    for (law, gain) in
        [("'suttner-dashkovskiy'", "u^2"), ("'classic'\namplitude = 'u/10'", "u^2/2")]
    {
        let [usual, tiny] = [1.0, 1e-15].map(|unit: f64| {
            let text = format!(
                "[parameters]\nu = {unit:?}\n[esc]\nstates = 'x'\nobjective = 'abs(x/u - 1)'\n\
                 law = {law}\ngains = '{gain}'\nomega = 100\ninitial = '2*u'\nend = 1"
            );
            let Results::Esc(report) = run(&text).results else { panic!() };
            let found = &report.comparison.runs[0];
            let ends = found.final_states.iter().map(|(_, state)| state[0]);
            let numbers = ends.chain([found.errors.unwrap().lifted]).map(|x| x / unit);
            (Vec::from_iter(numbers), Vec::from_iter(found.warnings.iter().map(|own| own.kind)))
        });
        assert_abs_diff_eq!(usual.0[1], 1.5, epsilon = 1e-8);
        assert_abs_diff_eq!(tiny.0[..], usual.0[..], epsilon = 1e-4);
        assert_eq!(tiny.1, usual.1);
    }
}

#[test]
fn levels_cannot_freeze_a_parameter_that_the_swept_one_defines() {
    let text = "[parameters]\na = 1\nc = 2\nb = 'c*a'\n[ode]\nstates = 'x'\nrhs = 'b - x'\n\
                [steady]\nbox = [-9, 9]\n[sweep]\nparameter = 'a'\nrange = [1, 2]\nlevels.";
    let error = format!("{text}b = 3").parse::<Study>().unwrap_err();
    assert!(error.to_string().contains("`b` is defined by `a`"), "{error}");

    let Results::Ode(report) = run(&format!("{text}c = 3")).results else { panic!() };
    let sweep = report.steady.unwrap().sweep.unwrap();
    for (factor, own) in [(2.0, &sweep), (3.0, &sweep.levels[0].1)] {
        for point in &own.equilibrium.as_ref().unwrap().branches[0].points {
            assert_abs_diff_eq!(point.state[0], factor * point.value, epsilon = 1e-9);
        }
    }
}

#[test]
fn an_average_that_runs_out_of_steps_asks_for_no_setting_that_it_lacks() {
    // The kink crosses the average about a million times.
    let text = LOOP.replace("abs(x)", "abs(x - sin(3e6*t))").replace("initial = 2", "initial = 0");
    let cause = run(&format!("{text}\nsimulate = false")).failure.unwrap().cause;
    assert!(cause.contains("200000 steps") && !cause.contains("max_steps"), "{cause}");
}
