//! The field [max(x, y), |x − y|]. Both functions have a kink on the diagonal, where the
//! directions M decide which side's field holds.

use lexi_diff::{Error, Program, Real};
use nalgebra::DMatrix;

use super::FigureError;
use crate::output::{Exhibit, Table};
use crate::plot::{Arrow, Axis, Colour, Dash, Figure, Label, Panel, Series};

/// The grid has this many points on each side of zero, `SPACING` apart.
const HALF_GRID: i32 = 6;
const SPACING: f64 = 0.5;
/// The drawn length of a unit vector, which keeps the longest arrows from touching.
const ARROW_SCALE: f64 = 0.14;

pub fn compute() -> Result<Exhibit, FigureError> {
    let mut table = Table::new(["directions", "x", "y", "bracket_x", "bracket_y"]);
    let mut panels = Vec::new();
    for (sign, name, title) in [(1.0, "I", "$M$ = $I$"), (-1.0, "minus I", "$M$ = −$I$")] {
        let field = bracket_field(sign)?;
        for Arrow { at, vector } in &field {
            table.push_named(name, [*at, *vector].concat());
        }
        panels.push(panel(&field).title(Label::math(title)));
    }
    Ok(Exhibit::default().figure("", Figure::row(panels).size(504.0, 255.0)).table("", table))
}

/// The bracket on the grid, along M = `sign` I.
fn bracket_field(sign: f64) -> Result<Vec<Arrow>, Error> {
    let f = Program::trace(|[x, y]| [x.max(y)])?;
    let g = Program::trace(|[x, y]| [(x - y).abs()])?;
    let directions = sign * DMatrix::identity(2, 2);
    let grid = || (-HALF_GRID..=HALF_GRID).map(|index| SPACING * f64::from(index));
    grid()
        .flat_map(|x| grid().map(move |y| [x, y]))
        .map(|at| {
            let bracket = f.at(&at).along(&directions).lie_bracket(&g)?;
            Ok(Arrow { at, vector: [bracket[0], bracket[1]] })
        })
        .collect()
}

fn panel(field: &[Arrow]) -> Panel {
    let edge = SPACING * (f64::from(HALF_GRID) + 0.8);
    let axis = |name| Axis::of(name).range(-edge, edge);
    let scaled =
        field.iter().map(|arrow| Arrow { vector: arrow.vector.map(|x| ARROW_SCALE * x), ..*arrow });
    let (on_kink, off_kink): (Vec<_>, Vec<_>) =
        scaled.partition(|arrow| arrow.at[0] == arrow.at[1]);
    Panel::new(axis("x"), axis("y")).equal_aspect().with([
        Series::line(Colour::GREY, [[-edge; 2], [edge; 2]])
            .thin()
            .dash(Dash::Dashed)
            .label(Label::math("kink $x$ = $y$")),
        Series::arrows(Colour::BLUE, off_kink)
            .label(Label::math("[max($x$, $y$), |$x$ − $y$|]_L off the kink")),
        Series::arrows(Colour::RED, on_kink).label("on the kink"),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_directions_decide_the_diagonal_and_nothing_else() {
        for sign in [1.0, -1.0] {
            let field = bracket_field(sign).unwrap();
            assert_eq!(field.len(), 169);
            for Arrow { at: [x, y], vector } in field {
                let below = x > y || (x == y && sign > 0.0);
                assert_eq!(vector, if below { [y, -x] } else { [-y, x] }, "at ({x}, {y})");
            }
        }
    }
}
