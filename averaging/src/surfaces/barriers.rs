//! The fixed surfaces across which f jumps.
//!
//! Where the jump itself stands still, as that of sign(x) does, the averages are Filippov systems. The
//! switch of sign(a sin(t + φ)) moves with t except at a = 0, where the phase means nothing. That
//! surface is a *barrier*: averaging holds on either side, and a motion must keep off it.

use super::Surfaces;
use crate::Error;
use crate::lexi_diff::eval::{Simd, Switching};
use crate::lexi_diff::{Evidence, JumpTest, Model, Side};
use crate::quadrature::{RULE, Splitter, States};

/// A shorter piece, as a fraction of the period, may be the gap between two coincident jumps.
const SHORTEST_PIECE: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(crate) struct Barriers {
    surfaces: Surfaces,
    /// Which of the surfaces are barriers.
    pub indices: Vec<usize>,
    /// Whether f jumps across any of the others.
    pub has_fixed_jump: bool,
    /// For f being continuous across those where it is not known to jump.
    pub evidence: Evidence,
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
    /// Fails if f has no expansion in ε.
    pub fn find(model: &Model, period: f64, mut surfaces: Surfaces) -> Result<Self, Error> {
        if jumps_at_zero_eps(model) {
            return Err(Error::FixedJump);
        }
        let list = surfaces.list.clone();
        let is_continuous = |surface: usize| {
            list[surface].switches.iter().all(|&switch| model.proves_continuity(switch))
        };
        let mut indices: Vec<usize> = (0..list.len())
            .filter(|&surface| !is_continuous(surface) && !surfaces.is_nowhere(surface))
            .collect();
        if indices.is_empty() {
            return Ok(Self {
                surfaces,
                indices,
                has_fixed_jump: false,
                evidence: Evidence::Proved,
            });
        }

        let (splitter, _) = Splitter::new(model, States::Constant, Simd::best());
        let mut sampler = Sampler { model, period, surfaces, splitter, test: model.jump_test() };
        indices.retain(|&surface| sampler.jumps_across(surface) != Some(false));
        let (count, moves) = (indices.len(), !indices.is_empty() && sampler.has_jump_in_time());
        indices.retain(|&surface| moves && !list[surface].has_fixed_jump);
        let has_fixed_jump = indices.len() < count;
        // A factor such as |a| keeps its sign, and only the switch within it shows a crossing.
        for inner in (0..sampler.surfaces.lockable.len()).filter(|&inner| !list[inner].may_jump) {
            if sampler.surfaces.is_within(inner, &indices)
                && sampler.jumps_across(inner) == Some(true)
            {
                indices.push(inner);
            }
        }
        Ok(Self {
            surfaces: sampler.surfaces,
            indices,
            has_fixed_jump,
            evidence: Evidence::Sampled,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.surfaces.set_parameters(parameters);
    }

    /// The region around `state`. Fails if that is on a barrier, to within its own rounding.
    #[inline]
    pub fn region(&mut self, state: &[f64]) -> Result<Region, Error> {
        if self.is_empty() {
            return Ok(Region::default());
        }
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

/// Whether f has a jump in ε alone just where it is expanded, as sign(ε) has.
fn jumps_at_zero_eps(model: &Model) -> bool {
    let mut switching = Switching::new(model.pieces().switching());
    switching.settle_all(&model.point(&model.typical_state(), 0.0, 0.0), Side::Positive);
    model.switches().iter().enumerate().any(|(switch, own)| {
        let is_in_eps = own.on_eps && !own.on_state && !own.on_time;
        is_in_eps && own.may_jump && switching.value(switch) == 0.0
    })
}

/// Tries f₁ at scattered points of the surfaces.
struct Sampler<'a> {
    model: &'a Model,
    period: f64,
    surfaces: Surfaces,
    splitter: Splitter,
    test: JumpTest,
}

impl Sampler<'_> {
    /// `None` if no point of the surface is found at which f is defined.
    fn jumps_across(&mut self, surface: usize) -> Option<bool> {
        let mut verdict = None;
        for start in self.model.scattered_states() {
            let Some((foot, mut step)) = self.surfaces.foot(surface, &start) else { continue };
            let beside: Vec<f64> = foot.iter().zip(&step).map(|(x, step)| x + step).collect();
            step.resize(self.model.blocks().side(0), 0.0);
            for time in self.smooth_spans(&beside).into_iter().flat_map(|span| RULE.times(span)) {
                verdict = verdict.max(self.test.across(&self.model.point(&foot, 0.0, time), &step));
                if verdict == Some(true) {
                    return verdict;
                }
            }
        }
        verdict
    }

    /// The whole period and its smooth pieces: a jump may be switched on for only one of those.
    fn smooth_spans(&mut self, state: &[f64]) -> Vec<[f64; 2]> {
        let mut spans = vec![[0.0, self.period]];
        if self.split(state) && !self.splitter.flips.is_empty() {
            let pieces = self.splitter.pieces(spans[0]).map(|piece| piece.span);
            spans.extend(pieces.filter(|[start, end]| end - start > SHORTEST_PIECE * self.period));
        }
        spans
    }

    /// Whether any jump is seen to happen within a period. That of sign(x (2 + sin t)) never does.
    fn has_jump_in_time(&mut self) -> bool {
        let mut states = self.model.scattered_states();
        states.any(|state| self.split(&state) && self.splitter.jump_pairs() > 0)
    }

    fn split(&mut self, state: &[f64]) -> bool {
        self.splitter.split_period(&self.model.point(state, 0.0, 0.0), self.period)
    }
}
