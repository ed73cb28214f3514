//! The first two tongues of Mathieu's equation, from its orbit and from averages of rising order.

use averaging::{Chart, Error, Oscillator, Real};

use super::FigureError;
use crate::draw::chart;
use crate::output::Exhibit;
use crate::plot::Figure;

/// Tongue m is averaged about the free oscillation at a = m². Each has its own plane of a and q.
const TONGUES: [(u32, [[f64; 2]; 2], &str); 2] = [
    (1, [[0.05, 2.1], [0.02, 1.0]], "The first tongue"),
    (2, [[3.7, 5.0], [0.1, 1.5]], "The second tongue"),
];
const ORDERS: [usize; 3] = [1, 2, 4];

/// ẍ + (a − 2q cos 2t) x = 0. Over the period of the free oscillation, both edges of a tongue are branch points.
fn charts(harmonic: u32, ranges: [[f64; 2]; 2], order: usize) -> Result<[Chart; 2], Error> {
    let own = [ranges[0][1], 0.5];
    let mathieu = Oscillator::parametric(
        own,
        |_| f64::from(harmonic).into(),
        |[x], _, t, [a, q]| [(2.0 * q * (2.0 * t).cos() - a) * x],
    );
    let charts = mathieu?.order(order).steady(&[]).starts(&[vec![0.0; 2]]).chart([0, 1], ranges)?;
    Ok([charts.orbit, charts.average])
}

pub fn compute() -> Result<Exhibit, FigureError> {
    let (mut exhibit, mut panels) = (Exhibit::default(), Vec::new());
    for (harmonic, ranges, title) in TONGUES {
        let all = ORDERS
            .into_iter()
            .map(|order| charts(harmonic, ranges, order))
            .collect::<Result<Vec<_>, _>>()?;
        let (orbit, averages) =
            (&all[0][0], Vec::from_iter(ORDERS.into_iter().zip(all.iter().map(|own| &own[1]))));
        panels.push(chart::panel(&["a", "q"], ranges, orbit, &averages).title(title));
        exhibit = exhibit.table(
            if harmonic == 1 { "" } else { "-second" },
            chart::table(&["a", "q"], orbit, &averages),
        );
    }
    Ok(exhibit.figure("", Figure::row(panels).size(504.0, 260.0)))
}
