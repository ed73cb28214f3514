//! Random nested formulas in three variables.
//!
//! Constants, points and directions are small whole numbers, so that ties are common and exact.

use lexi_diff::nalgebra::DMatrix;
use lexi_diff::{Lex, Program, Real};
use proptest::prelude::*;
use proptest::sample::select;

#[derive(Debug, Clone)]
pub enum Formula {
    Input(usize),
    Constant(f64),
    Map(Map, Box<Formula>),
    Join(Join, Box<Formula>, Box<Formula>),
}

/// Functions of one number, each defined on the whole line.
#[derive(Debug, Clone, Copy)]
pub enum Map {
    Negate,
    Double,
    Abs,
    Sin,
    Cos,
    Atan,
    Gaussian,
    LogOfOnePlusSquare,
    Sign,
    Step,
}

/// Functions of two numbers, each defined on the whole plane.
#[derive(Debug, Clone, Copy)]
pub enum Join {
    Add,
    Subtract,
    Min,
    Max,
    MaxBySelect,
    Multiply,
    DampedQuotient,
    Hypot,
    Gate,
}

impl Formula {
    pub fn on<T: Real>(&self, inputs: &[T]) -> T {
        match self {
            Self::Input(index) => inputs[*index],
            Self::Constant(value) => T::from(*value),
            Self::Map(map, u) => {
                let u = u.on(inputs);
                match map {
                    Map::Negate => -u,
                    Map::Double => u * 2.0,
                    Map::Abs => u.abs(),
                    Map::Sin => u.sin(),
                    Map::Cos => u.cos(),
                    Map::Atan => u.atan(),
                    Map::Gaussian => (-u.powi(2)).exp(),
                    Map::LogOfOnePlusSquare => (u * u + 1.0).ln(),
                    Map::Sign => u.sign(),
                    Map::Step => u.step(),
                }
            }
            Self::Join(join, u, v) => {
                let (u, v) = (u.on(inputs), v.on(inputs));
                match join {
                    Join::Add => u + v,
                    Join::Subtract => u - v,
                    Join::Min => u.min(v),
                    Join::Max => u.max(v),
                    Join::MaxBySelect => u.at_least(v).select(u, v),
                    Join::Multiply => u * v,
                    Join::DampedQuotient => u / (v * v + 1.0),
                    Join::Hypot => u.hypot(v),
                    Join::Gate => u.above(0.0).select(v, u - 1.0),
                }
            }
        }
    }

    pub fn program(&self) -> Program {
        field(std::slice::from_ref(self))
    }

    pub fn joined(&self, join: Join, other: &Self) -> Self {
        Self::Join(join, self.clone().into(), other.clone().into())
    }
}

pub fn field(components: &[Formula]) -> Program {
    Program::trace_dyn(3, |x| components.iter().map(|formula| formula.on(x)).collect()).unwrap()
}

pub fn lex_inputs(point: &[f64], directions: &DMatrix<f64>) -> [Lex<3>; 3] {
    [0, 1, 2].map(|i| Lex::new(point[i], [0, 1, 2].map(|k| directions[(i, k)])))
}

const LINEAR_MAPS: &[Map] = &[Map::Negate, Map::Double];
const SMOOTH_MAPS: &[Map] =
    &[Map::Sin, Map::Cos, Map::Atan, Map::Gaussian, Map::LogOfOnePlusSquare];
const LINEAR_JOINS: &[Join] = &[Join::Add, Join::Subtract];
const SMOOTH_JOINS: &[Join] = &[Join::Multiply, Join::DampedQuotient];
const KINKED_JOINS: &[Join] = &[Join::Min, Join::Max, Join::MaxBySelect];

fn leaf() -> BoxedStrategy<Formula> {
    let input = (0..3_usize).prop_map(Formula::Input);
    prop_oneof![4 => input, 1 => whole(1).prop_map(Formula::Constant)].boxed()
}

fn nested(
    leaf: BoxedStrategy<Formula>,
    depth: u32,
    maps: &[&[Map]],
    joins: &[&[Join]],
) -> BoxedStrategy<Formula> {
    (0..depth).fold(leaf.clone(), |inner, _| {
        let map = (select(maps.concat()), inner.clone());
        let join = (select(joins.concat()), inner.clone(), inner);
        prop_oneof![
            1 => leaf.clone(),
            3 => map.prop_map(|(map, u)| Formula::Map(map, u.into())),
            6 => join.prop_map(|(join, u, v)| Formula::Join(join, u.into(), v.into())),
        ]
        .boxed()
    })
}

/// Its arithmetic is exact on whole numbers.
pub fn piecewise_linear() -> BoxedStrategy<Formula> {
    nested(leaf(), 4, &[LINEAR_MAPS, &[Map::Abs; 2]], &[LINEAR_JOINS, KINKED_JOINS])
}

pub fn smooth() -> BoxedStrategy<Formula> {
    smooth_function_of(leaf(), 4)
}

pub fn smooth_function_of(inner: BoxedStrategy<Formula>, depth: u32) -> BoxedStrategy<Formula> {
    nested(inner, depth, &[LINEAR_MAPS, SMOOTH_MAPS], &[LINEAR_JOINS, SMOOTH_JOINS])
}

pub fn lipschitz() -> BoxedStrategy<Formula> {
    let joins = [LINEAR_JOINS, SMOOTH_JOINS, KINKED_JOINS, &[Join::Hypot]];
    nested(leaf(), 4, &[LINEAR_MAPS, SMOOTH_MAPS, &[Map::Abs; 4]], &joins)
}

pub fn jumping() -> BoxedStrategy<Formula> {
    let maps = [LINEAR_MAPS, SMOOTH_MAPS, &[Map::Abs, Map::Sign, Map::Step].repeat(2)];
    nested(leaf(), 4, &maps, &[LINEAR_JOINS, SMOOTH_JOINS, KINKED_JOINS, &[Join::Gate]])
}

/// Sums and maxima of affine functions and of their norms.
pub fn convex() -> BoxedStrategy<Formula> {
    let affine = || nested(leaf(), 2, &[LINEAR_MAPS], &[LINEAR_JOINS]);
    let atom = prop_oneof![
        affine(),
        affine().prop_map(|u| Formula::Map(Map::Abs, u.into())),
        affine().prop_map(|u| u.joined(Join::Multiply, &u)),
        (affine(), affine()).prop_map(|(u, v)| u.joined(Join::Hypot, &v)),
    ];
    nested(atom.boxed(), 3, &[&[Map::Double]], &[&[Join::Add, Join::Max]])
}

pub fn whole(largest: i32) -> impl Strategy<Value = f64> + Clone {
    (-largest..=largest).prop_map(f64::from)
}

pub fn point_on_kinks() -> impl Strategy<Value = [f64; 3]> {
    prop_oneof![Just([0.0; 3]), prop::array::uniform3(whole(1))]
}

pub fn generic_point() -> impl Strategy<Value = [f64; 3]> {
    prop::array::uniform3(-2.0..2.0)
}

/// Three directions of any rank.
pub fn directions() -> impl Strategy<Value = DMatrix<f64>> {
    prop::collection::vec(whole(1), 9).prop_map(|entries| DMatrix::from_vec(3, 3, entries))
}

pub fn basis() -> impl Strategy<Value = DMatrix<f64>> {
    directions().prop_filter("singular", |matrix| matrix.determinant() != 0.0)
}
