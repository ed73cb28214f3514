//! The response curve of an oscillator between elastic stops, and those of its averages.

use averaging::{Error, Oscillator, Real, Response};

use super::FigureError;
use crate::output::Exhibit;
use crate::plot::{Figure, Label};
use crate::response::{Curves, Layer, Measure, Quantity, Solutions};

const RANGE: [f64; 2] = [0.95, 1.45];
/// It pulls the motion toward one stop.
const WEIGHT: f64 = 0.05;
const ORDERS: [usize; 3] = [1, 2, 4];

fn response(order: usize) -> Result<Response, Error> {
    let oscillator = Oscillator::parametric(
        [RANGE[0]],
        |[omega]| omega,
        |[x], [v], t, [omega]| {
            let stops = (x - 1.0).max(0.0) + (x + 1.0).min(0.0);
            [0.3 * (omega * t).cos() - x - 0.08 * v - stops - WEIGHT]
        },
    );
    oscillator?.order(order).steady(&[[-4.0, 4.0]; 2]).sweep(0, RANGE)?.follow()
}

pub fn compute() -> Result<Exhibit, FigureError> {
    let responses = ORDERS.into_iter().map(response).collect::<Result<Vec<_>, _>>()?;
    let averages = ORDERS
        .into_iter()
        .zip(&responses)
        .map(|(order, own)| Layer::new(Solutions::Average(order), &own.average));
    let layers =
        [Layer::new(Solutions::Orbit, &responses[0].orbit)].into_iter().chain(averages).collect();
    let names = ["x", "v"].map(str::to_owned);
    let chart = Curves { parameter: "ω", range: RANGE, names: &names, layers };
    let panel = |window, title| {
        chart.panel(Measure::Amplitude(Quantity::State(0)), window).title(Label::math(title))
    };
    let details = vec![
        panel(Some([[1.235, 1.27], [2.75, 3.13]]), "The peak"),
        panel(Some([[1.12, 1.18], [0.75, 1.35]]), "Grazing"),
    ];
    let figure = Figure::columns([vec![panel(None, "Between stops at $x$ = ±1")], details])
        .size(504.0, 300.0);
    Ok(Exhibit::default()
        .figure("", figure)
        .table("", chart.table(&[0, 1].map(Quantity::State), &[])))
}

#[cfg(test)]
mod tests {
    use averaging::BranchEnd::{Grazing, Range};

    #[test]
    fn the_fourth_order_has_the_upper_fold_and_a_gap_at_the_lower() {
        let found = super::response(4).unwrap();
        let is_fold = |own: &&averaging::Bifurcation| own.kind == averaging::BifurcationKind::Fold;
        let folds = Vec::from_iter(found.orbit.bifurcations.iter().filter(is_fold));
        let ([_, upper], [own]) = (&folds[..], &found.average.bifurcations[..]) else { panic!() };
        assert!((upper.value - own.value).abs() < 1e-4);
        let ends = found.average.branches.iter().map(|branch| branch.ends.clone());
        assert!(ends.eq([[Range, Grazing], [Grazing, Range]]));
    }
}
