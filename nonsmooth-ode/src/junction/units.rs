//! Units in which the field is of size 1 at a junction.
//!
//! Whether a velocity is negligible, or two normals are parallel, would otherwise depend on the units
//! of the states. Each is measured by the terms of its own rate. Then every component of a normal,
//! that of the time included, is a rate of the switching function.

use super::situation::Situation;
use crate::Side;
use crate::linear::{larger, largest};
use crate::system::Dynamics;

/// Powers of two, so that scaling rounds nothing.
#[derive(Debug)]
pub(super) struct Units(Vec<f64>);

impl Units {
    pub fn new(dynamics: &mut dyn Dynamics, situation: &Situation) -> Self {
        let (uncertainty, count) = (situation.uncertainty, dynamics.facts().switches.len());
        let (mut sizes, mut found) = (uncertainty.speeds.clone(), uncertainty.speeds.clone());
        let mut take = |found: &[f64], factor: f64| {
            for (size, found) in sizes.iter_mut().zip(found).filter(|(_, found)| found.is_finite())
            {
                *size = larger(*size, factor * found.abs());
            }
        };
        let near = dynamics.sides_at(situation.site, &uncertainty.tolerance);
        for tie in [[Side::Negative; 2], [Side::Positive; 2], [Side::Negative, Side::Positive]] {
            let side = |switch: usize| {
                if near[switch] == Side::On { tie[switch % 2] } else { near[switch] }
            };
            let sides = Vec::from_iter((0..count).map(side));
            dynamics.rate(situation.site, &sides, &mut found);
            take(&found, 1.0);
            dynamics.rate_noise(situation.site, &uncertainty.tolerance, &sides, &mut found);
            take(&found, 1.0 / situation.relative_tolerance);
        }
        // Nothing tells the unit of a state that is at rest with all that it depends on.
        let is_known = |size: f64| (1e-250..1e250).contains(&size);
        let fallback = Some(largest(&sizes)).filter(|&size| is_known(size)).unwrap_or(1.0);
        let unit = |size: f64| if is_known(size) { size } else { fallback }.log2().round().exp2();
        Self(sizes.into_iter().map(unit).collect())
    }

    pub fn scale_rate(&self, rate: &mut [f64]) {
        rate.iter_mut().zip(&self.0).for_each(|(component, unit)| *component /= unit);
    }

    pub fn scale_normal(&self, normal: &mut [f64]) {
        normal.iter_mut().zip(&self.0).for_each(|(component, unit)| *component *= unit);
    }

    /// A scaled normal in the user's units.
    pub fn plain_normal(&self, normal: &[f64]) -> Vec<f64> {
        let mut plain = normal.to_vec();
        self.scale_rate(&mut plain);
        plain
    }
}
