//! The roots in a program: √u, and uᵖ for a p that may be between 0 and 1.
//!
//! A root is infinitely steep at u = 0. Its chord over [0, δ] is not, and differs from it only where
//! u is less than δ.

use super::{Op, Program, Register};
use crate::elemental::{Binary, Unary};
use crate::trace::Recording;
use crate::{Real, Var};

impl Program {
    /// From the same inputs to the u of each root. For a root of |u| it is u itself.
    #[must_use]
    pub fn radicands(&self) -> Self {
        let roots = self.ops.iter().filter_map(|&op| self.root(op));
        self.with_outputs(&roots.map(|root| root.radicand).collect::<Vec<_>>())
    }

    /// The program with the chord of each root in its place for −δ < u < δ, where `widths` has the δ
    /// for each of the [`radicands`](Self::radicands). A root of |u| goes on as an odd function. A
    /// root whose width is zero or missing stays as it is.
    #[must_use]
    pub fn with_chords(&self, widths: &[f64]) -> Self {
        let (recording, mut widths) = (Recording::start(), widths.iter().copied());
        let values = self.sweep(recording.inputs(self.input_count), Var::from, |op, known| {
            let exact = op.fetch(known).compute();
            let Some(Root { radicand, power, is_even }) = self.root(op) else { return exact };
            let Some(width) = widths.next().filter(|&width| width > 0.0) else { return exact };
            let u = known[radicand as usize];
            let power = power.map_or(Var::from(0.5), |power| known[power as usize]);
            let outside = if is_even { u.sign() * exact } else { exact };
            let is_root = power.above(0.0).and(power.below(1.0));
            is_root.select(
                u.abs().below(width).select(u * Var::from(width).pow(power - 1.0), outside),
                exact,
            )
        });
        recording.finish_rewrite(&self.outputs_of(&values))
    }

    fn root(&self, op: Op) -> Option<Root> {
        let (base, power) = match op {
            Op::Unary(Unary::Sqrt, base) => (base, None),
            Op::Binary(Binary::Pow, base, power)
                if self.constant_in(power).is_none_or(|p| 0.0 < p && p < 1.0) =>
            {
                (base, Some(power))
            }
            _ => return None,
        };
        Some(match self.definition(base) {
            Some(Op::Unary(Unary::Abs, radicand)) => Root { radicand, power, is_even: true },
            _ => Root { radicand: base, power, is_even: false },
        })
    }
}

struct Root {
    radicand: Register,
    /// `None` for a square root.
    power: Option<Register>,
    is_even: bool,
}
