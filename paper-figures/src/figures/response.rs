//! The response curve of an oscillator between elastic stops, and those of its averages.

use averaging::{Continuation, Error, Oscillator, Real, Response};

use super::FigureError;
use crate::output::Exhibit;
use crate::plot::{Figure, Label};
use crate::response::{Chart, Measure};

const RANGE: [f64; 2] = [0.8, 1.5];
const ORDERS: [usize; 3] = [1, 2, 4];

fn response(order: usize) -> Result<Response, Error> {
    let family = |omega: f64| {
        let oscillator = Oscillator::new(omega, |[x], [v], t| {
            let stops = (x - 1.0).max(0.0) + (x + 1.0).min(0.0);
            [0.3 * (omega * t).cos() - x - 0.08 * v - stops]
        });
        oscillator.map(|oscillator| oscillator.order(order).steady(&[[-4.0, 4.0]; 2]))
    };
    Continuation::new(RANGE, family).follow()
}

pub fn compute() -> Result<Exhibit, FigureError> {
    let responses = ORDERS.into_iter().map(response).collect::<Result<Vec<_>, _>>()?;
    let averages = Vec::from_iter(ORDERS.into_iter().zip(responses.iter().map(|own| &own.average)));
    let names = ["x", "v"].map(str::to_owned);
    let chart = Chart {
        parameter: "ω",
        range: RANGE,
        names: &names,
        orbit: &responses[0].orbit,
        averages: &averages,
    };
    let panels = [
        chart.panel(Measure::Amplitude(0), None).title(Label::math("Between stops at $x$ = ±1")),
        chart
            .panel(Measure::Amplitude(0), Some([[1.24, 1.3], [2.5, 3.1]]))
            .title(Label::plain("The peak")),
    ];
    Ok(Exhibit::default().figure("", Figure::row(panels)).table("", chart.table()))
}
