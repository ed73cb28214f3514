//! The functions that an expression can call, other than `if`.

use lexi_diff::{Real, Var, norm};

use crate::diagnostic::{Fault, Span, counted, did_you_mean, quoted};

#[derive(Debug, Clone, Copy)]
pub enum Function {
    Unary(fn(Var) -> Var),
    /// With the names of its arguments.
    Binary(fn(Var, Var) -> Var, &'static str),
    /// Folds two or more arguments.
    Extreme(fn(Var, Var) -> Var),
    Clamp,
    Norm,
}

const FUNCTIONS: [(&str, Function); 27] = [
    ("sqrt", Function::Unary(Real::sqrt)),
    ("exp", Function::Unary(Real::exp)),
    ("expm1", Function::Unary(Real::exp_m1)),
    ("log", Function::Unary(Real::ln)),
    ("ln", Function::Unary(Real::ln)),
    ("log1p", Function::Unary(Real::ln_1p)),
    ("sin", Function::Unary(Real::sin)),
    ("cos", Function::Unary(Real::cos)),
    ("tan", Function::Unary(Real::tan)),
    ("asin", Function::Unary(Real::asin)),
    ("acos", Function::Unary(Real::acos)),
    ("atan", Function::Unary(Real::atan)),
    ("sinh", Function::Unary(Real::sinh)),
    ("cosh", Function::Unary(Real::cosh)),
    ("tanh", Function::Unary(Real::tanh)),
    ("abs", Function::Unary(Real::abs)),
    ("min", Function::Extreme(Real::min)),
    ("max", Function::Extreme(Real::max)),
    ("clamp", Function::Clamp),
    ("norm", Function::Norm),
    ("sign", Function::Unary(Real::sign)),
    ("step", Function::Unary(Real::step)),
    ("floor", Function::Unary(Real::floor)),
    ("ceil", Function::Unary(Real::ceil)),
    ("round", Function::Unary(Real::round)),
    ("mod", Function::Binary(Real::modulo, "(a, b)")),
    ("atan2", Function::Binary(Real::atan2, "(y, x)")),
];

pub fn find(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, function)| *function)
}

pub fn is_function(name: &str) -> bool {
    find(name).is_some()
}

/// Explains the call of a name that is no function, and none of these `tables`.
pub fn unknown_function<'a>(
    name: &str,
    span: Span,
    tables: impl Iterator<Item = &'a str>,
) -> Fault {
    let remedy = match name {
        "pow" | "power" => "write x^y".to_owned(),
        "hypot" => "write norm(x, y)".to_owned(),
        "heaviside" => "write step(x)".to_owned(),
        "sgn" => "write sign(x)".to_owned(),
        "log10" | "log2" => format!("write log(x)/log({})", &name[3..]),
        "interp" | "interp1" | "lookup" => {
            "give the points under [tables.NAME], and write NAME(x)".to_owned()
        }
        _ => {
            let known = Vec::from_iter(
                FUNCTIONS.iter().map(|(known, _)| *known).chain(["if"]).chain(tables),
            );
            did_you_mean(&name.replace("arc", "a"), known.iter().copied()).unwrap_or_else(|| {
                format!(
                    "to multiply, put `*` before the bracket, or call one of: {}",
                    known.join(", ")
                )
            })
        }
    };
    Fault::at(span, format!("unknown function {}", quoted(name)), remedy)
}

impl Function {
    pub fn is_variadic(self) -> bool {
        matches!(self, Self::Extreme(_) | Self::Norm)
    }

    pub fn check_count(self, name: &str, count: usize, span: Span) -> Result<(), Fault> {
        let form = match self {
            Self::Unary(_) if count != 1 => "(x)",
            Self::Binary(_, form) if count != 2 => form,
            Self::Extreme(_) if count < 2 => "(a, b, …)",
            Self::Clamp if count != 3 => "(x, low, high)",
            _ => return Ok(()),
        };
        Err(Fault::at(
            span,
            format!("`{name}` cannot take {}", counted(count, "argument")),
            format!("write {name}{form}"),
        ))
    }

    /// The number of arguments must have passed [`Self::check_count`].
    pub fn apply(self, arguments: &[Var]) -> Var {
        match self {
            Self::Unary(function) => function(arguments[0]),
            Self::Binary(function, _) => function(arguments[0], arguments[1]),
            Self::Extreme(pick) => arguments[1..].iter().copied().fold(arguments[0], pick),
            Self::Clamp => arguments[0].clamp(arguments[1], arguments[2]),
            Self::Norm => norm(arguments.iter().copied()),
        }
    }
}
