//! The errors of the averages against ε, as a panel and as a table.

use averaging::{Distances, Solver};
use serde::Serialize;

use crate::output::Table;
use crate::plot::{Axis, Colour, Dash, Label, Panel, Point, Series, Shape};

/// One number for each distance from the true motion that a study reports.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Errors<T> {
    z1: T,
    z2: T,
    lifted: T,
    resolved: T,
}

impl<T: Copy> Errors<T> {
    pub const NAMES: [&str; 4] = ["z1", "z2", "lifted", "resolved"];

    pub fn values(&self) -> [T; 4] {
        [self.z1, self.z2, self.lifted, self.resolved]
    }
}

impl<T> From<[T; 4]> for Errors<T> {
    fn from([z1, z2, lifted, resolved]: [T; 4]) -> Self {
        Self { z1, z2, lifted, resolved }
    }
}

impl From<Distances> for Errors<f64> {
    fn from(Distances { z1, z2, lifted, resolved, .. }: Distances) -> Self {
        Self { z1, z2, lifted, resolved }
    }
}

impl From<esc::Distances> for Errors<f64> {
    fn from(esc::Distances { excursion, z2, lifted, resolved, .. }: esc::Distances) -> Self {
        Self { z1: excursion, z2, lifted, resolved }
    }
}

/// How each distance is drawn, in the order of [`Errors::values`].
const STYLES: [(&str, Colour, Shape, Dash); 4] = [
    ("‖$x$ − $z_1$‖", Colour::GREY, Shape::Square, Dash::Solid),
    ("‖$x$ − $z_2$‖", Colour::BLUE, Shape::Triangle, Dash::Solid),
    ("‖$x$ − $U$($z_2$)‖", Colour::RED, Shape::Ring, Dash::Dashed),
    ("‖$x$ − $U$(resolved)‖", Colour::BLACK, Shape::Dot, Dash::Solid),
];

/// The errors of one run.
#[derive(Debug, Clone, Copy)]
pub struct Measurement {
    pub eps: f64,
    pub errors: Errors<f64>,
    /// An error up to this size may be the solver's own, and says nothing of an order.
    pub noise: f64,
}

impl Measurement {
    /// For a run that took `steps` steps, whose errors add up as they go, among states of the size
    /// of `state`. This is an estimate, not a bound.
    pub fn new(
        eps: f64,
        errors: impl Into<Errors<f64>>,
        solver: &Solver,
        steps: u64,
        state: &[f64],
    ) -> Self {
        let size = state.iter().fold(0.0, |size, x| x.abs().max(size));
        let noise = (100.0 + steps as f64 / 100.0) * solver.tolerance_at(size);
        Self { eps, errors: errors.into(), noise }
    }
}

/// The errors at each of several ε.
#[derive(Debug)]
pub struct Convergence(Vec<Measurement>);

impl Convergence {
    pub fn new(runs: impl IntoIterator<Item = Measurement>) -> Self {
        let mut runs: Vec<_> = runs.into_iter().collect();
        runs.sort_by(|a, b| a.eps.total_cmp(&b.eps));
        Self(runs)
    }

    pub fn has_slopes(&self) -> bool {
        self.0.len() > 1
    }

    fn curve(&self, index: usize) -> impl Iterator<Item = Point> {
        self.0.iter().filter_map(move |run| {
            let error = run.errors.values()[index];
            (error > run.noise).then_some([run.eps, error])
        })
    }

    /// The fitted slopes.
    pub fn orders(&self) -> Errors<Option<f64>> {
        let order =
            |index| averaging::fitted_order(&self.curve(index).map(Into::into).collect::<Vec<_>>());
        std::array::from_fn(order).into()
    }

    /// Log-log axes, with the slope 1 drawn above the errors and the slope 2 below.
    pub fn panel(&self) -> Panel {
        let lines = STYLES.iter().enumerate().flat_map(|(index, &(label, colour, shape, dash))| {
            [
                Series::line(colour, self.curve(index)).thin().dash(dash),
                Series::markers(colour, shape, self.curve(index)).label(Label::math(label)),
            ]
        });
        let guides = self.0.first().zip(self.0.last()).map(|(least, most)| {
            let sizes = || most.errors.values().into_iter().filter(|&error| error > most.noise);
            let (low, high) = (sizes().fold(f64::NAN, f64::min), sizes().fold(f64::NAN, f64::max));
            [(1, 2.0 * high), (2, 0.5 * low)]
                .map(|(slope, error)| Series::slope_guide(slope, [most.eps, error], least.eps))
        });
        Panel::new(Axis::log(Label::math("$ε$")), Axis::log(Label::plain("largest error")))
            .with(lines)
            .with(guides.into_iter().flatten())
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new(["eps"].into_iter().chain(Errors::<f64>::NAMES));
        for run in &self.0 {
            table.push([run.eps].into_iter().chain(run.errors.values()));
        }
        table
    }
}
