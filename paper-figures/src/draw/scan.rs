//! A bifurcation diagram: the samples of a scan, above its Lyapunov exponent.

use averaging::Attractor;
use studies::report::{Results, ScanReport};
use studies::{Report, Study};

use crate::output::{Exhibit, Table};
use crate::plot::{Axis, Colour, Dash, Figure, Panel, Series};
use crate::response::{Curves, Measure};

/// The grains of samples that repeat, and of those that fill an area, in points.
const GRAINS: [f64; 2] = [1.0, 0.6];

pub fn exhibit(to: Exhibit, file: &Study, report: &Report) -> Exhibit {
    let (names, steady) = match &report.results {
        Results::Ode(found) => (&found.states, &found.steady),
        Results::Periodic(found) => (&found.comparison.states, &found.steady),
        _ => return to,
    };
    let Some(scan @ ScanReport { parameter, attractors, .. }) = &report.scan else { return to };
    let index = |curve: &String| names.iter().position(|name| name == curve);
    let state = file.plot.curves.iter().find_map(index).unwrap_or(0);
    let [there, back] = scan.passes();
    let passes = [
        (back, Colour::BLACK.tinted(0.6), "scan, on the way back"),
        (there, Colour::BLACK, "scan"),
    ];

    let samples = passes.iter().flat_map(|&(pass, colour, name)| {
        [false, true].map(|is_dense| {
            let alike = pass.iter().filter(|own| own.multiple.is_none() == is_dense);
            let points =
                alike.flat_map(|own| own.samples.iter().map(|sample| [own.value, sample[state]]));
            let series = Series::stipple(colour, GRAINS[usize::from(is_dense)], points);
            if is_dense { series } else { series.label(name) }
        })
    });
    let sweep =
        steady.iter().flat_map(|own| &own.sweep).filter(|own| own.plan.parameter == *parameter);
    let branches = sweep
        .flat_map(|own| Curves::of(own, names, 0).own_series(Measure::Section(state)))
        .map(|own| own.thin().backdrop());
    let exponents = passes.map(|(pass, colour, _)| {
        Series::line(colour, pass.iter().map(|own| [own.value, own.lyapunov.unwrap_or(f64::NAN)]))
            .thin()
    });
    let zero =
        Series::line(Colour::GREY, attractors.iter().map(|own| [own.value, 0.0]).take(there.len()))
            .thin()
            .dash(Dash::Dashed);
    let x = Axis::of(parameter).tight();
    let above = Panel::new(x.clone(), Axis::of(&names[state])).with(samples).with(branches);
    let below = Panel::new(x, Axis::linear("Lyapunov exponent")).with([zero]).with(exponents);
    to.figure("-scan", Figure::columns([vec![above, below]]).size(504.0, 380.0))
        .table("-scan", table(parameter, names, attractors))
}

/// A row for each sample.
fn table(parameter: &str, names: &[String], attractors: &[Attractor]) -> Table {
    let mut table = Table::new(
        [parameter, "repeats after", "Lyapunov exponent"]
            .into_iter()
            .chain(names.iter().map(String::as_str)),
    );
    for Attractor { value, samples, multiple, lyapunov, .. } in attractors {
        let head = [*value, multiple.map_or(f64::NAN, f64::from), lyapunov.unwrap_or(f64::NAN)];
        samples.iter().for_each(|sample| table.push(head.iter().chain(sample).copied()));
    }
    table
}
