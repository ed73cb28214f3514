//! J₁ and J₂ with their L-gradients and minimisers.

use lexi_diff::{Error, Program, Var};

use super::{FigureError, models};
use crate::output::{Exhibit, Table};
use crate::plot::{Axis, Colour, Dash, Figure, Graph, Label, Panel, Point, Series, Shape};

const INTERVALS: usize = 800;

struct Objective {
    index: u8,
    formula: fn(Var) -> Var,
    range: [f64; 2],
}

const OBJECTIVES: [Objective; 2] = [
    Objective { index: 1, formula: models::j1, range: [-3.0, 7.0] },
    Objective { index: 2, formula: models::j2, range: [-1.0, 5.0] },
];

struct Curves {
    value: Graph,
    gradient: Graph,
    minimum: Point,
}

pub fn compute() -> Result<Exhibit, FigureError> {
    let mut table = Table::new(["curve", "x", "y"]);
    let mut panels = Vec::new();
    for objective in &OBJECTIVES {
        let (index, curves) = (objective.index, objective.curves()?);
        table.push_curve(&format!("J{index}"), &curves.value.points);
        table.push_curve(&format!("L-gradient of J{index}"), &curves.gradient.points);
        table.push_curve(&format!("minimum of J{index}"), &[curves.minimum]);
        panels.push(panel(index, curves));
    }
    Ok(Exhibit::default().figure("", Figure::row(panels)).table("", table))
}

impl Objective {
    fn curves(&self) -> Result<Curves, Error> {
        let program = Program::trace(|[x]| [(self.formula)(x)])?;
        let value = |x: f64| program.at(&[x]).value().map(|value| value[0]);
        let gradient = |x: f64| program.at(&[x]).l_gradient().map(|gradient| gradient[0]);

        // Both objectives fall and then rise, so the gradient changes sign once, kink or no kink.
        let [mut falling, mut rising] = self.range;
        while falling.next_up() < rising {
            let middle = falling.midpoint(rising);
            *if gradient(middle)? < 0.0 { &mut falling } else { &mut rising } = middle;
        }
        Ok(Curves {
            value: Graph::sample(self.range, INTERVALS, |x| value(x).ok()),
            gradient: Graph::sample(self.range, INTERVALS, |x| gradient(x).ok()),
            minimum: [rising, value(rising)?],
        })
    }
}

fn panel(index: u8, Curves { value, gradient, minimum }: Curves) -> Panel {
    let minimiser = (minimum[0] * 1e6).round() / 1e6;
    let limits = |side: usize| gradient.jumps.iter().map(move |jump| jump[side]);
    let y_axis = Axis::linear(Label::math(&format!("$J_{index}$,  ∇_L$ J_{index}$")));
    Panel::new(Axis::of("x").tight(), y_axis)
        .title(Label::math(&format!("$J_{index}$, least at $x$* = {minimiser}")))
        .with([
            Series::line(Colour::BLUE, value.points).label("objective"),
            Series::line(Colour::RED, gradient.points.iter().copied())
                .dash(Dash::Dashed)
                .label("L-gradient"),
            Series::markers(Colour::RED, Shape::Ring, limits(0)),
            // With M = 1 the L-gradient at a kink is the slope to its right.
            Series::markers(Colour::RED, Shape::Dot, limits(1))
                .label(Label::math("its value at a kink, $M$ = 1")),
            Series::markers(Colour::BLACK, Shape::Star, [minimum]).label("minimum"),
        ])
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn the_minimisers_are_the_known_ones() {
        assert_eq!(OBJECTIVES[0].curves().unwrap().minimum, [2.0, 6.0]);
        let [minimiser, _] = OBJECTIVES[1].curves().unwrap().minimum;
        assert_abs_diff_eq!(minimiser, 2.0 - 0.1625_f64.cbrt(), epsilon = 1e-15);
    }

    #[test]
    fn the_gradients_have_a_gap_at_each_kink() {
        let expected = [
            [[-1.0, -3.0, -1.0], [2.0, -1.0, 1.0], [5.0, 1.0, 3.0]],
            [[1.0, -1.75, -16.75], [2.0, 3.25, 0.25], [3.0, 20.25, 5.25]],
        ];
        for (objective, expected) in OBJECTIVES.iter().zip(expected) {
            let curves = objective.curves().unwrap();
            let found: Vec<_> = curves
                .gradient
                .jumps
                .iter()
                .map(|&[[x, left], [_, right]]| [x, left, right])
                .collect();
            assert_abs_diff_eq!(found.as_flattened(), expected.as_flattened(), epsilon = 1e-9);
            assert!(curves.value.points.iter().all(|[_, y]| y.is_finite()));
        }
    }
}
