//! Recognising the root of a sum of squares.
//!
//! √(d²) and √(x² + y²) are how most people write `abs` and `norm`. Taken one operation at a time
//! they have the slope ∞ · 0 at the origin, and hide their kink.

use std::collections::BTreeMap;

use super::Var;
use crate::elemental::Binary;
use crate::program::Op;
use crate::{Real, norm};

/// Parts of a formula are shared, so that written out it can be exponentially long. This many are
/// examined, which is more than the squares of a thousand states have.
const MAX_PARTS: usize = 10_000;

/// √`radicand` as an absolute value or a norm, if it is a sum of squares that can all vanish.
pub(super) fn root_of_squares(radicand: Var) -> Option<Var> {
    let mut budget = MAX_PARTS;
    // Each term is a weight times a product, which may hold one more sum, as (x² + y²)/2 does.
    let (mut entries, mut terms) = (Vec::new(), vec![(Var::from(1.0), radicand)]);
    while let Some((weight, term)) = terms.pop() {
        let (mut root, mut unpaired) = (weight, None);
        for (factor, power) in factors(term, &mut budget)? {
            match (factor.as_constant(), factor.definition()) {
                _ if power % 2.0 == 0.0 => root *= factor.pow(power / 2.0),
                (Some(constant), _) if constant > 0.0 => root *= factor.pow(power / 2.0),
                (_, Some(Op::Binary(Binary::Add, a, b))) if power == 1.0 && unpaired.is_none() => {
                    unpaired = Some([b, a]);
                }
                _ => return None,
            }
        }
        match unpaired {
            Some(sum) => terms.extend(sum.map(|term| (root, term))),
            // A constant term keeps the root smooth, and `sqrt` is much faster than `hypot`.
            None if root.as_constant().is_some() => return None,
            None => entries.push(root),
        }
    }
    Some(norm(entries))
}

/// The distinct factors of a product, each with its power.
fn factors(product: Var, budget: &mut usize) -> Option<Vec<(Var, f64)>> {
    let (mut found, mut pending) = (BTreeMap::new(), vec![(product, 1.0)]);
    while let Some((part, power)) = pending.pop() {
        *budget = budget.checked_sub(1)?;
        match part.definition() {
            Some(Op::Binary(Binary::Mul, a, b)) if power % 2.0 != 0.0 => {
                let is_square = a.key() == b.key();
                pending.push((a, if is_square { 2.0 * power } else { power }));
                pending.extend((!is_square).then_some((b, power)));
            }
            Some(Op::Binary(Binary::Div, a, b)) if power % 2.0 != 0.0 => {
                pending.extend([(a, power), (b, -power)]);
            }
            Some(Op::Binary(Binary::Pow, base, inner))
                if let Some(inner) = inner.as_constant().filter(|inner| inner % 2.0 == 0.0) =>
            {
                pending.push((base, inner * power));
            }
            _ => found.entry(part.key()).or_insert((part, 0.0)).1 += power,
        }
    }
    Some(found.into_values().collect())
}
