//! The errors of the averages against ε, as a panel and as a table.

use averaging::Distances;

use crate::output::Table;
use crate::plot::{Axis, Colour, Dash, Label, Panel, Point, Series, Shape};

const NAMES: [&str; 5] = ["z1", "z2", "lifted", "resolved", "lifted_k"];

fn values(Distances { z1, z2, lifted, resolved, lifted_k, .. }: Distances) -> [f64; 5] {
    [z1, z2, lifted, resolved, lifted_k]
}

/// How each distance is drawn, in the order of [`values`], beside an average of this order.
fn styles(order: usize) -> [(String, Colour, Shape, Dash); 5] {
    let lifted = |order| format!("‖$x$ − $U$($z_{order}$)‖");
    [
        ("‖$x$ − $z_1$‖".into(), Colour::of_order(1), Shape::Square, Dash::Solid),
        ("‖$x$ − $z_2$‖".into(), Colour::of_order(2), Shape::Triangle, Dash::Solid),
        (lifted(2), Colour::of_order(2), Shape::Ring, Dash::Dashed),
        ("‖$x$ − $U$(resolved)‖".into(), Colour::BLACK, Shape::Dot, Dash::Solid),
        (lifted(order), Colour::of_order(order), Shape::Star, Dash::Dashed),
    ]
}

/// The errors at each of several ε.
#[derive(Debug)]
pub struct Convergence(Vec<(f64, Distances)>);

impl Convergence {
    pub fn new(runs: impl IntoIterator<Item = (f64, Distances)>) -> Self {
        let mut runs: Vec<_> = runs.into_iter().collect();
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(runs)
    }

    /// The indices of the distances that are shown. At order 2 the last only repeats `lifted`.
    fn shown(&self) -> Vec<usize> {
        let tells = |own: &Distances| {
            let is_new = own.lacks_z2 || own.lifted_k != own.lifted;
            [true, !own.lacks_z2, !own.lacks_z2, !own.lacks_resolved, is_new]
        };
        (0..NAMES.len()).filter(|&index| self.0.iter().any(|(_, own)| tells(own)[index])).collect()
    }

    /// The errors of the average of order K that are above the noise.
    pub fn of_order_k(&self) -> impl Iterator<Item = Point> {
        self.curve(NAMES.len() - 1)
    }

    fn curve(&self, index: usize) -> impl Iterator<Item = Point> {
        self.0.iter().filter_map(move |&(eps, errors)| {
            let error = values(errors)[index];
            (error > errors.noise).then_some([eps, error])
        })
    }

    /// Log-log axes, with the slope 1 drawn above the errors and the slope 2 below.
    /// `order` is K.
    pub fn panel(&self, order: usize) -> Panel {
        let shown = self.shown();
        let lines = styles(order)
            .into_iter()
            .enumerate()
            .filter(|(index, _)| shown.contains(index))
            .flat_map(|(index, (label, colour, shape, dash))| {
                [
                    Series::line(colour, self.curve(index)).thin().dash(dash),
                    Series::markers(colour, shape, self.curve(index)).label(Label::math(&label)),
                ]
            });
        let guides = self.0.first().zip(self.0.last()).map(|(&(least, _), &(most, errors))| {
            let sizes = || values(errors).into_iter().take(4).filter(|&error| error > errors.noise);
            let (low, high) = (sizes().fold(f64::NAN, f64::min), sizes().fold(f64::NAN, f64::max));
            [(1, 2.0 * high), (2, 0.5 * low)]
                .map(|(slope, error)| Series::slope_guide(slope, [most, error], least))
        });
        Panel::new(Axis::log(Label::math("$ε$")), Axis::log("largest error"))
            .with(lines)
            .with(guides.into_iter().flatten())
    }

    pub fn table(&self) -> Table {
        let shown = self.shown();
        let mut table =
            Table::new(["eps"].into_iter().chain(shown.iter().map(|&index| NAMES[index])));
        for &(eps, errors) in &self.0 {
            table.push([eps].into_iter().chain(shown.iter().map(|&index| values(errors)[index])));
        }
        table
    }
}
