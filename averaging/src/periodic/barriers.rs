//! The fixed surfaces across which f jumps, and which a motion must therefore keep off.
//!
//! The switch of sign(a sin(t + φ)) moves with t except at a = 0, so averaging holds on either side
//! of that surface. A switch that stands still, as that of sign(x) does, is refused instead.

use super::Surfaces;
use super::checks::probes;
use super::continuity::{Continuity, Verdict};
use crate::Error;
use crate::lexi_diff::{Pieces, Program, Side};
use crate::quadrature::{Splitter, Switching};

#[derive(Debug, Clone)]
pub(crate) struct Barriers {
    surfaces: Surfaces,
    /// Which of the surfaces are barriers.
    indices: Vec<usize>,
}

/// A part of the state space that the barriers bound: the side of each.
#[derive(Debug, Clone, Default)]
pub(crate) struct Region(Vec<(usize, Side)>);

impl Region {
    /// Whether these sides of the leading surfaces lie within it.
    pub fn admits(&self, sides: &[Side]) -> bool {
        self.0.iter().all(|(surface, own)| sides.get(*surface).is_none_or(|side| side == own))
    }
}

impl Barriers {
    /// Fails if a switch that stands still is not seen to leave f₁ continuous.
    pub(super) fn find(
        program: &Program,
        pieces: &Pieces,
        period: f64,
        surfaces: &Surfaces,
        splitter: &Splitter,
    ) -> Result<Option<Self>, Error> {
        let mut indices: Vec<usize> = (0..surfaces.count())
            .filter(|&surface| surfaces.jumps[surface] && !surfaces.is_nowhere(surface))
            .collect();
        if indices.is_empty() {
            return Ok(None);
        }
        let mut continuity = Continuity::new(program, pieces, period, surfaces, splitter);
        indices.retain(|&surface| continuity.across(surface) != Verdict::Continuous);
        if indices.is_empty() {
            return Ok(None);
        }

        let (mut surfaces, probes) = (surfaces.clone(), probes(surfaces.dimension()));
        let written = time_free_jumps(program, &probes);
        let stands_still = |&surface: &usize| {
            let magnitudes = probes.iter().map(|probe| {
                surfaces.visit(probe);
                magnitude(surfaces.value(surface))
            });
            written.contains(&magnitudes.collect()) || surfaces.holds_jump_still[surface]
        };
        if indices.iter().any(stands_still) || !has_jump_in_time(splitter, period, &probes) {
            return Err(Error::FixedJump);
        }

        // A factor such as |a| keeps its sign, and only the switch within it shows a crossing.
        let within: Vec<usize> = (0..surfaces.switches.len())
            .filter(|&inner| !surfaces.jumps[inner] && surfaces.is_within(inner, &indices))
            .filter(|&inner| continuity.across(inner) == Verdict::Jumps)
            .collect();
        indices.extend(within);
        Ok(Some(Self { surfaces, indices }))
    }

    /// The region around `state`. Fails if that is on a barrier, to within its own rounding.
    pub fn region(&mut self, state: &[f64]) -> Result<Region, Error> {
        self.surfaces.visit(state);
        let side_of = |&surface: &usize| {
            let (value, slopes) = (self.surfaces.value(surface), self.surfaces.gradient(surface));
            let reach: f64 = slopes.iter().zip(state).map(|(slope, x)| (slope * x).abs()).sum();
            if value == 0.0 || value.abs() <= 2.0 * f64::EPSILON * reach {
                return Err(Error::OnFixedJump { state: state.to_vec() });
            }
            Ok((surface, Side::of(value)))
        };
        self.indices.iter().map(side_of).collect::<Result<_, _>>().map(Region)
    }

    /// Fails unless `state` is inside `region`.
    pub fn confine(&mut self, state: &[f64], region: &Region) -> Result<(), Error> {
        // Where a factor is undefined, f is too or does not use it.
        let is_kept =
            |((_, now), (_, own)): (&(usize, Side), &(usize, Side))| now == own || *now == Side::On;
        if self.region(state)?.0.iter().zip(&region.0).all(is_kept) {
            Ok(())
        } else {
            Err(Error::OnFixedJump { state: state.to_vec() })
        }
    }
}

/// The switching functions of the jumps whose whole argument is free of time, each known by its
/// magnitudes at the probes. The pieces of f cannot tell: they split sign(x sin t) into factors.
fn time_free_jumps(program: &Program, probes: &[Vec<f64>]) -> Vec<Vec<Option<f64>>> {
    let time = program.input_count() - 1;
    let pieces = program.hoist(|input| input != time).outer.pieces();
    let jumping = || (0..pieces.switch_count()).filter(|&switch| pieces.jumps()[switch]);
    let mut switching = Switching::new(pieces.switching());
    let mut functions: Vec<_> = jumping().map(|_| Vec::new()).collect();
    for probe in probes {
        let inputs = switching.settle_all(probe, Side::Positive);
        switching.evaluator.run_on(&inputs);
        for (magnitudes, switch) in functions.iter_mut().zip(jumping()) {
            magnitudes.push(magnitude(switching.evaluator.output(switch)));
        }
    }
    functions
}

fn magnitude(value: f64) -> Option<f64> {
    (!value.is_nan()).then_some(value.abs())
}

/// Whether any jump is seen to happen within a period. That of sign(x (2 + sin t)) never does.
fn has_jump_in_time(splitter: &Splitter, period: f64, probes: &[Vec<f64>]) -> bool {
    let mut splitter = splitter.clone();
    probes.iter().any(|probe| splitter.split_period(probe, period) && splitter.jump_pairs() > 0)
}
