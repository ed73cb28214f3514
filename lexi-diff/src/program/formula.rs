//! Switching functions as text, so that a report can say which surface it means.

use super::{Op, Pieces, Program};
use crate::Error;
use crate::elemental::{Binary, Unary};
use crate::error::check_size;
use crate::table::Column;

/// A longer part is elided, which also keeps the work linear when parts are shared.
const MAX_CHARACTERS: usize = 72;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

#[derive(Clone)]
struct Text(String, Binding);

impl Text {
    fn atom(text: String) -> Self {
        Self(text, Binding::Atom)
    }

    fn constant(value: f64) -> Self {
        let is_plain = value == 0.0 || (1e-4..1e9).contains(&value.abs());
        let text = if is_plain { value.to_string() } else { format!("{value:e}") };
        Self(text, if value < 0.0 { Binding::Sum } else { Binding::Atom })
    }

    /// The text of an operand that must bind at least this tightly.
    fn at(&self, binding: Binding) -> String {
        if self.0.chars().count() > MAX_CHARACTERS {
            "…".to_owned()
        } else if self.1 < binding {
            format!("({})", self.0)
        } else {
            self.0.clone()
        }
    }

    fn of(op: Op<&Self>) -> Self {
        use Binding::{Atom, Power, Product, Sum};
        let infix = |a: &Self, left, symbol, b: &Self, right, binding| {
            Self(format!("{}{symbol}{}", a.at(left), b.at(right)), binding)
        };
        match op {
            Op::Unary(Unary::Neg, x) => Self(format!("-{}", x.at(Product)), Sum),
            Op::Unary(Unary::SinPi, x) => Self::atom(format!("sin(pi*{})", x.at(Product))),
            Op::Binary(Binary::Tread, x, _) => Self::of(Op::Unary(Unary::Floor, x)),
            Op::Unary(operation, x) => Self::atom(format!("{}({})", operation.name(), x.at(Sum))),
            Op::Binary(Binary::Add, a, b) if b.0.starts_with('-') => {
                infix(a, Sum, " + ", b, Product, Sum)
            }
            Op::Binary(Binary::Add, a, b) => infix(a, Sum, " + ", b, Sum, Sum),
            Op::Binary(Binary::Sub, a, b) => infix(a, Sum, " - ", b, Product, Sum),
            Op::Binary(Binary::Mul, a, b) => infix(a, Product, "*", b, Product, Product),
            Op::Binary(Binary::Div, a, b) => infix(a, Product, "/", b, Power, Product),
            Op::Binary(Binary::Pow, a, b) => infix(a, Atom, "^", b, Atom, Power),
            Op::Binary(operation, a, b) => {
                Self::atom(format!("{}({}, {})", operation.name(), a.at(Sum), b.at(Sum)))
            }
            Op::Select(test, a, b) => {
                Self::atom(format!("if({} > 0, {}, {})", test.at(Sum), a.at(Sum), b.at(Sum)))
            }
            Op::Lookup(lookup, x) => {
                let name = &lookup.knots().name;
                Self::atom(match lookup.column {
                    Column::Value => format!("{name}({})", x.at(Sum)),
                    Column::Slope | Column::Incline => format!("slope({name})"),
                    _ => format!("knot({name})"),
                })
            }
        }
    }
}

impl Pieces {
    /// Each switching function as a formula in `names`, which name the inputs. The side of switch
    /// j appears in later ones as `sj`, and very long parts as `…`. In `x - knot(name)` the knot is any of
    /// several in the table of that name.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let pieces = Program::trace(|[v, t]| [(v - t.cos()).sign() + (v.abs() - 1.0).abs()])?.pieces();
    /// assert_eq!(pieces.formulas(&["v", "t"])?, ["v - cos(t)", "v", "v*s1 - 1"]);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless there is one name for each input.
    pub fn formulas(&self, names: &[impl AsRef<str>]) -> Result<Vec<String>, Error> {
        self.switching().locked_formulas(names, self.switch_count())
    }
}

impl Program {
    /// The outputs as text, where the inputs are `names` and then `count` sides.
    pub(crate) fn locked_formulas(
        &self,
        names: &[impl AsRef<str>],
        count: usize,
    ) -> Result<Vec<String>, Error> {
        check_size("the list of names", self.input_count() - count, names.len())?;
        let sides = (0..count).map(|switch| format!("s{switch}"));
        let inputs = names.iter().map(|name| name.as_ref().to_owned()).chain(sides).map(Text::atom);
        let lookup_in = |register, column| match self.definition(register)? {
            Op::Lookup(lookup, _) if lookup.column == column => Some(lookup),
            _ => None,
        };
        let texts = self.sweep(inputs, Text::constant, |op, known| match op {
            Op::Binary(Binary::Mul, sign, gap)
                if lookup_in(sign, Column::Orientation).is_some() =>
            {
                known[gap as usize].clone()
            }
            // The line of a locked segment is shown as the table that was written.
            Op::Binary(Binary::Add, level, rise)
                if let Some(lookup) = lookup_in(level, Column::AnchorY)
                    && let Some(Op::Binary(Binary::Mul, _, run)) = self.definition(rise)
                    && let Some(Op::Binary(Binary::Sub, x, _)) = self.definition(run) =>
            {
                Text::of(Op::Lookup(lookup.with(Column::Value), &known[x as usize]))
            }
            _ => Text::of(op.map(|register| &known[register as usize])),
        });
        Ok(self.outputs_of(&texts).into_iter().map(|text| text.0).collect())
    }
}
