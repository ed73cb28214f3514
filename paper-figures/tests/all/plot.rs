//! What `[plot]` chooses, and the figure and formulas of a study with only points.

use crate::support::Run;

const CIRCLE: &str =
    "[ode]\nstates = ['theta', 'v']\nrhs = ['v', '-theta']\ninitial = [1, 0]\nend = 5000\n";

/// The text of each label of a figure.
fn labels(svg: &str) -> Vec<&str> {
    svg.split("aria-label=\"").skip(1).filter_map(|rest| rest.split('"').next()).collect()
}

#[test]
fn a_window_of_a_long_run_is_sampled_for_itself() {
    let plot = "[plot]\ncurves = 'theta*v'\nwindow = [4000, 4003]";
    let (plain, run) = (Run::study(CIRCLE), Run::study(&format!("{CIRCLE}{plot}")));
    assert_eq!(run.report(), plain.report());
    let rows = run.curve_rows("study-plot.csv");
    assert!(rows.len() > 100 && (rows[0][0], rows[rows.len() - 1][0]) == (4000.0, 4003.0));
    assert!(rows.iter().all(|row| (row[1] + 0.5 * (2.0 * row[0]).sin()).abs() < 1e-7));
    assert!(labels(plain.text("study.svg")).contains(&"θ"));
    assert!(!labels(run.text("study.svg")).contains(&"θ"));
}

#[test]
fn states_that_are_left_out_are_mentioned() {
    let names = Vec::from_iter((0..9).map(|i| format!("x{i}")));
    let study =
        format!("[ode]\nstates = {names:?}\nrhs = {names:?}\ninitial = {:?}\nend = 1", [1; 9]);
    assert!(Run::study(&study).stderr.contains("the first 8 of 9 states"));
}

#[test]
fn points_alone_give_the_graph_and_the_formula_of_the_average() {
    let study = "[parameters]\na = 2\n[periodic]\nstates = 'x'\nf = '(x + a*sin(t))^2'\nperiod = '2*pi'\norder = 1\npoints = [0, 1]";
    let run = Run::study(study);
    assert_eq!(run.report()["formulas"]["g1"][0], "a^2/2 + x^2");
    let graph = run.curve_rows("study.csv");
    assert!(
        graph.len() > 20 && graph.iter().all(|row| (row[1] - row[0] * row[0] - 2.0).abs() < 1e-12)
    );
    assert!(run.files.contains_key("study.pdf"));
}
