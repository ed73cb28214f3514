//! A stability chart: the curves of bifurcations in two parameters, over where the main state is stable.

use averaging::{BifurcationKind, Chart};
use nonsmooth_ode::orbit::Stripe;
use studies::report::ChartReport;

use crate::output::{Cell, Exhibit, Table};
use crate::plot::{Axis, Colour, Dash, Figure, Panel, Point, Series};

const SHADE: Colour = Colour(0xdd, 0xea, 0xfa);

pub fn exhibit(to: Exhibit, report: &ChartReport, order: usize) -> Exhibit {
    let ChartReport { parameters, ranges, system, average, .. } = report;
    let averages = Vec::from_iter(average.iter().map(|own| (order, own)));
    let figure = Figure::row([panel(parameters, *ranges, system, &averages)]).size(420.0, 300.0);
    to.figure("-chart", figure).table("-chart", table(parameters, system, &averages))
}

/// The `averages` have their orders.
pub fn panel(
    parameters: &[impl AsRef<str>; 2],
    ranges: [[f64; 2]; 2],
    system: &Chart,
    averages: &[(usize, &Chart)],
) -> Panel {
    let [x, y] = [0, 1].map(|k| {
        let [from, to] = ranges[k];
        Axis::of(parameters[k].as_ref()).range(from.min(to), from.max(to))
    });
    let shade =
        Series::area(SHADE, system.stable.array_windows().flat_map(between)).label("stable");
    let own = system.curves.iter().map(|curve| {
        let (colour, dash) = match curve.kind {
            BifurcationKind::Fold => (Colour::BLUE, Dash::Solid),
            BifurcationKind::Flip => (Colour::BLACK, Dash::Solid),
            BifurcationKind::Branch => (Colour::BLUE, Dash::Dashed),
            BifurcationKind::Hopf => (Colour::BLACK, Dash::Chain),
            _ => (Colour::GREY, Dash::Dotted),
        };
        let line = Series::line(colour, curve.points.clone()).dash(dash).of("orbit");
        match curve.multiple {
            1 => line.thick().label(curve.kind.to_string()),
            multiple => line.thin().label(format!("{} of {multiple} periods", curve.kind)),
        }
    });
    let averages = averages.iter().flat_map(|&(order, chart)| {
        chart.curves.iter().map(move |curve| {
            let line =
                Series::line(Colour::of_order(order), curve.points.clone()).thin().of("average");
            line.label(format!("average of order {order}"))
        })
    });
    Panel::new(x, y).with([shade]).with(own).with(averages)
}

/// What is stable between two stripes. Where an interval is born or parts, each stripe stands for its own half.
fn between([a, b]: &[Stripe; 2]) -> Vec<Vec<Point>> {
    let quadrangle = |(low, y): ([f64; 2], f64), (high, z): ([f64; 2], f64)| {
        vec![[low[0], y], [low[1], y], [high[1], z], [high[0], z]]
    };
    if a.intervals.len() == b.intervals.len() {
        let pairs = a.intervals.iter().zip(&b.intervals);
        return pairs.map(|(&low, &high)| quadrangle((low, a.value), (high, b.value))).collect();
    }
    let halves = [a, b]
        .into_iter()
        .flat_map(|own| own.intervals.iter().map(|&interval| (interval, own.value)));
    halves.map(|own| quadrangle(own, (own.0, a.value.midpoint(b.value)))).collect()
}

pub fn table(
    parameters: &[impl AsRef<str>; 2],
    system: &Chart,
    averages: &[(usize, &Chart)],
) -> Table {
    let [x, y] = parameters.each_ref().map(AsRef::as_ref);
    let mut table = Table::new(["curve name", "curve kind", "curve number", x, y]);
    let averages =
        averages.iter().map(|&(order, chart)| (format!("average of order {order}"), chart));
    for (name, chart) in [("system".to_owned(), system)].into_iter().chain(averages) {
        for (number, curve) in (1..).zip(&chart.curves) {
            for &[x, y] in &curve.points {
                let head = [name.as_str(), &curve.kind.to_string()].map(Cell::from);
                table.push(head.into_iter().chain([f64::from(number), x, y].map(Cell::from)));
            }
        }
    }
    table
}
