//! Switching functions as text, so that a report can say which surface it means.

use super::{Op, Pieces, Program};
use crate::Error;
use crate::elemental::{Binary, Unary};
use crate::error::check_size;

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
        }
    }
}

impl Pieces {
    /// Each switching function as a formula in `names`, which name the inputs. The side of switch
    /// j appears in later ones as `sj`, and very long parts as `…`.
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
        let texts = self
            .sweep(inputs, Text::constant, |op, known| Text::of(op.map(|r| &known[r as usize])));
        Ok(self.outputs_of(&texts).into_iter().map(|text| text.0).collect())
    }
}
