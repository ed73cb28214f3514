//! g₂ to 10⁻¹⁰. A peer integrates F, ∫ Df F and ∫ Df in one pass of an ODE solver, with Df written
//! by hand, and then g₂ = (2 ∫ Df F − ∫ Df · F(T)) / T.

use std::f64::consts::TAU;

use averaging::Periodic;
use gauss_quad::GaussLegendre;

use super::{largest_gap, score};
use crate::contest::{Contest, Entrant, Score, tolerances};
use crate::models::{self, DIVERGING_GAIN};
use crate::peers::{OdePeer, Steps};
use crate::{Result, timing};

const TARGET: f64 = 1e-10;
const POINTS: u32 = 16;

pub fn moving() -> Result<Contest> {
    let points = || models::spread(POINTS, [-0.9, 0.9]).into_iter().map(|y| [y]).collect();
    let (system, setup) =
        timing::once(|| Periodic::new(TAU, |[y], t, _| [models::moving_kink(y, t)]));
    let by_ode = |peer: OdePeer, &[y]: &[f64; 1], tolerance| {
        let rate = |[f, ..]: [f64; 3], t: f64| {
            let slope = (y - t.sin()).signum() - 1.0 + t.cos();
            [models::moving_kink(y, t), slope * f, slope]
        };
        conclude(peer.solve::<3, 4>(rate, [0.0; 3], TAU, tolerance), |[f, product, slope]| {
            [(2.0 * product - slope * f) / TAU]
        })
    };
    Ok(contest(50.0, system?, setup, points(), moving_exact, by_ode))
}

/// F in closed form on each side of the two kinks, and a Gauss rule on each smooth piece.
fn moving_exact(&[y]: &[f64; 1]) -> [f64; 1] {
    let mut ends = [0.0, y.asin().rem_euclid(TAU), TAU / 2.0 - y.asin(), TAU];
    ends.sort_by(f64::total_cmp);
    let rule = GaussLegendre::new(std::num::NonZeroUsize::MIN.saturating_add(39));
    let (mut f, mut product, mut slope) = (0.0, 0.0, 0.0);
    for piece in ends.windows(2) {
        let side = (y - (0.5 * (piece[0] + piece[1])).sin()).signum();
        let primitive = |t: f64| side * (y * t + t.cos()) - y * t + y * t.sin();
        let offset = f - primitive(piece[0]);
        product += rule
            .integrate(piece[0], piece[1], |t| (side - 1.0 + t.cos()) * (offset + primitive(t)));
        slope += rule.integrate(piece[0], piece[1], |t| side - 1.0 + t.cos());
        f = offset + primitive(piece[1]);
    }
    [(2.0 * product - slope * f) / TAU]
}

pub fn affine() -> Result<Contest> {
    let around = |angle: f64| [3.0 * angle.cos(), 2.0 * angle.sin()];
    let points = models::spread(POINTS, [0.0, TAU]).into_iter().map(around).collect();
    let (system, setup) = timing::once(|| Periodic::new(TAU, |x, t, _| models::diverging(x, t)));
    let exact = |&[x1, x2]: &[f64; 2]| {
        let (c, s1, s2) = (DIVERGING_GAIN, x1.signum(), x2.signum());
        let j = x1.abs() + x2.abs();
        [c * (s1 - c * j * s2), c * (s2 + c * j * s1)]
    };
    let by_ode = |peer: OdePeer, &x: &[f64; 2], tolerance| {
        let [a, b] = x.map(|x| DIVERGING_GAIN * x.signum());
        let rate = |[f1, f2, ..]: [f64; 8], t: f64| {
            let ([v1, v2], (sin, cos), along) =
                (models::diverging(x, t), t.sin_cos(), a * f1 + b * f2);
            [v1, v2, sin * along, -cos * along, sin * a, sin * b, -cos * a, -cos * b]
        };
        conclude(
            peer.solve::<8, 9>(rate, [0.0; 8], TAU, tolerance),
            |[f1, f2, p1, p2, d11, d12, d21, d22]| {
                [2.0 * p1 - d11 * f1 - d12 * f2, 2.0 * p2 - d21 * f1 - d22 * f2]
                    .map(|sum| sum / TAU)
            },
        )
    };
    Ok(contest(100.0, system?, setup, points, exact, by_ode))
}

fn conclude<const S: usize, const N: usize>(
    steps: Steps<S>,
    g2: impl Fn([f64; S]) -> [f64; N],
) -> ([f64; N], u64) {
    (steps.points.last().map_or([f64::NAN; N], |&(_, end)| g2(end)), steps.evaluations)
}

fn contest<const N: usize>(
    goal: f64,
    system: Periodic,
    setup: f64,
    points: Vec<[f64; N]>,
    exact: fn(&[f64; N]) -> [f64; N],
    by_ode: impl Fn(OdePeer, &[f64; N], f64) -> ([f64; N], u64) + Copy + 'static,
) -> Contest {
    let peer = |peer: OdePeer| {
        Entrant::loosest(tolerances(), TARGET, |tolerance| {
            Entrant::new(
                peer.name(),
                points.clone(),
                move |x| by_ode(peer, x, tolerance),
                |x, (g2, count)| Score {
                    error: largest_gap(&g2, &exact(x)),
                    evaluations: count as f64,
                },
            )
        })
    };
    let peers = OdePeer::ALL.into_iter().filter_map(peer).collect();
    let count = points.len();
    let ours =
        Entrant::new("Periodic::g2", points, move |x| system.g2(x), |x, g2| score(g2, &exact(x)));
    Contest { goal, points: count, setup, ours, peers }
}
