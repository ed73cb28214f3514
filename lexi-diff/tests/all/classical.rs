//! Classical derivatives by num-dual, as the independent check away from kinks.

use num_dual::{Dual64, DualNum};

use crate::formula::{Formula, Join, Map};

pub fn gradient(formula: &Formula, point: &[f64]) -> [f64; 3] {
    [0, 1, 2].map(|varying| {
        evaluate(formula, &[0, 1, 2].map(|i| Dual64::new(point[i], f64::from(i == varying)))).eps
    })
}

fn evaluate(formula: &Formula, inputs: &[Dual64]) -> Dual64 {
    let choose = |condition, yes, no| if condition { yes } else { no };
    match formula {
        Formula::Input(index) => inputs[*index],
        Formula::Constant(value) => Dual64::from(*value),
        Formula::Map(map, u) => {
            let u = evaluate(u, inputs);
            let sign = f64::from(u.re > 0.0) - f64::from(u.re < 0.0);
            match map {
                Map::Negate => -u,
                Map::Double => u * 2.0,
                Map::Abs => u * sign,
                Map::Sin => u.sin(),
                Map::Cos => u.cos(),
                Map::Atan => u.atan(),
                Map::Gaussian => (-u * u).exp(),
                Map::LogOfOnePlusSquare => (u * u + 1.0).ln(),
                Map::Sign => Dual64::from(sign),
                Map::Step => Dual64::from((sign + 1.0) / 2.0),
            }
        }
        Formula::Join(join, u, v) => {
            let (u, v) = (evaluate(u, inputs), evaluate(v, inputs));
            match join {
                Join::Add => u + v,
                Join::Subtract => u - v,
                Join::Min => choose(u.re < v.re, u, v),
                Join::Max | Join::MaxBySelect => choose(u.re > v.re, u, v),
                Join::Multiply => u * v,
                Join::DampedQuotient => u / (v * v + 1.0),
                Join::Hypot => (u * u + v * v).sqrt(),
                Join::Gate => choose(u.re > 0.0, v, u - 1.0),
            }
        }
    }
}
