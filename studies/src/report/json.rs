//! The results of the libraries, as the JSON report gives them.

use averaging::{
    Branch, BranchPoint, Cycle, Diagram, Distances, Equilibrium, Orbit, Orders, Stability,
};
use nalgebra::Complex;
use nonsmooth_ode::orbit;
use serde::Serialize;

use super::{Branches, Reading};

/// A value that serialises as these keys, in this order.
macro_rules! object {
    ($($(#[$attribute:meta])* $key:ident: $value:expr),* $(,)?) => {{
        #[allow(non_camel_case_types, reason = "each key also names the type of its value")]
        let object = {
            #[derive(serde::Serialize)]
            struct Object<$($key),*> { $($(#[$attribute])* $key: $key),* }
            Object { $($key: $value),* }
        };
        object
    }};
}
pub(super) use object;

pub fn errors(own: Distances) -> impl Serialize {
    object! {
        z1: own.z1,
        #[serde(flatten)]
        if_z2: (!own.lacks_z2).then_some(object! { z2: own.z2, lifted: own.lifted }),
        #[serde(flatten)]
        if_resolved: (!own.lacks_resolved).then_some(object! { resolved: own.resolved }),
        lifted_k: own.lifted_k,
    }
}

pub fn orders(Orders { z1, z2, lifted, resolved, lifted_k, .. }: Orders) -> impl Serialize {
    object! { z1: z1, z2: z2, lifted: lifted, resolved: resolved, lifted_k: lifted_k }
}

pub fn period(cycle: &Cycle, names: &[String]) -> impl Serialize {
    let Cycle { span, min, max, mean, oscillations, .. } = cycle;
    let oscillations = Vec::from_iter(oscillations.iter().map(|own| {
        let state = &names[own.state];
        object! { state: state, harmonic: own.harmonic, amplitude: own.amplitude, phase: own.phase }
    }));
    object! { span: span, min: min, max: max, mean: mean, oscillations: oscillations }
}

pub fn stability(stability: Stability) -> &'static str {
    match stability {
        Stability::Attracting => "attracting",
        Stability::Unstable => "unstable",
        _ => "undecided",
    }
}

pub fn equilibrium(own: &Equilibrium) -> impl Serialize {
    object! {
        state: &own.state,
        eigenvalues: pairs(&own.eigenvalues),
        stability: stability(own.stability),
        on_kink: own.is_on_kink,
    }
}

/// Nothing if there are none.
fn measures(readings: &[Reading]) -> impl Serialize {
    (!readings.is_empty()).then_some(object! { measures: readings })
}

pub fn rest(own: &orbit::Equilibrium, readings: &[Reading]) -> impl Serialize {
    object! {
        state: &own.state,
        eigenvalues: pairs(&own.eigenvalues),
        stability: stability(own.stability),
        sticks: own.sticks,
        #[serde(flatten)]
        if_measured: measures(readings),
    }
}

pub fn steady_state(
    orbit: &Orbit,
    average: Option<&Equilibrium>,
    readings: &[Reading],
) -> impl Serialize {
    let orbit = object! {
        state: &orbit.state,
        period: orbit.period,
        multiple: orbit.multiple,
        multipliers: pairs(&orbit.multipliers),
        moduli: Vec::from_iter(orbit.multipliers.iter().map(|value| value.norm())),
        stable: orbit.stability == Stability::Attracting,
        #[serde(flatten)]
        if_neutral: (orbit.stability == Stability::Undecided).then_some(object! { neutral: true }),
        sticks: orbit.sticks,
        #[serde(flatten)]
        if_free: (!orbit.offsets.is_empty()).then_some(object! { offsets: &orbit.offsets }),
        min: &orbit.cycle.min,
        max: &orbit.cycle.max,
        mean: &orbit.cycle.mean,
        #[serde(flatten)]
        if_measured: measures(readings),
    };
    object! {
        #[serde(flatten)]
        if_near: average.map(|own| object! { average: equilibrium(own) }),
        orbit: orbit,
    }
}

pub fn diagram(Branches { diagram, readings, asked }: &Branches) -> impl Serialize {
    let Diagram { branches, bifurcations, .. } = diagram;
    let bifurcations = bifurcations.iter().map(|own| {
        let kind = own.kind.to_string();
        object! { kind: kind, value: own.value, state: &own.state, multiple: own.multiple }
    });
    let branches = branches.iter().zip(readings).map(|(Branch { points, ends, .. }, readings)| {
        let ends = ends.each_ref().map(ToString::to_string);
        let multiple = points.first().map(|own| own.multiple);
        let points =
            points.iter().zip(readings).map(|(own, readings)| point(own, &readings[..*asked]));
        object! { points: Vec::from_iter(points), ends: ends, multiple: multiple }
    });
    object! { branches: Vec::from_iter(branches), bifurcations: Vec::from_iter(bifurcations) }
}

fn point(
    BranchPoint { value, state, stability, cycle, .. }: &BranchPoint,
    readings: &[Reading],
) -> impl Serialize {
    let (Cycle { min, max, mean, .. }, stable) = (cycle, *stability == Stability::Attracting);
    object! {
        value: value, state: state, stable: stable, min: min, max: max, mean: mean,
        #[serde(flatten)]
        if_measured: measures(readings),
    }
}

fn pairs(values: &[Complex<f64>]) -> Vec<[f64; 2]> {
    values.iter().map(|value| [value.re, value.im]).collect()
}
