//! Which assumptions of the bounds held along a run.
//!
//! The events of z₂ show sliding and tangential crossings. The rest is seen in samples of z₂ and of
//! its ripple, and in the distances that were measured.

use super::cursor::Cursor;
use super::measured::{Measured, PerState};
use super::singularities::Singularities;
use super::{Bridged, Run, Warning};
use crate::average::weights;
use crate::lengths::largest;
use crate::lexi_diff::Evidence;
use crate::nonsmooth_ode::{Ending, EventKind, Solution};
use crate::{Average, Error, Fact, Periodic};

/// z₂ is examined at this many times, and its ripple at this many phases of each.
const TIMES: u32 = 64;
const PHASES: u32 = 13;
/// Without a period, the quadrature is examined at this many steps.
const TORUS_STEPS: usize = 6;
/// z₂ lingers if for this fraction of the run it is in a ripple that it would take
/// [`SLOW_PASSAGE`] of the run to pass.
const LINGERING: f64 = 0.1;
const SLOW_PASSAGE: f64 = 0.5;
/// An average that is off by this fraction of a state's range does not describe that state.
const INACCURATE: f64 = 0.25;

/// Which assumptions of the bounds held along a run.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Assumptions {
    /// (A5): g₁ vanished, to within its error, along z₂ and around it.
    pub is_g1_zero: bool,
    /// (A6): z₂ crossed every fixed kink that it met transversally.
    pub is_transversal: bool,
    /// What may make z₂ a poorer guide than the bounds say.
    pub warnings: Vec<Warning>,
}

impl Assumptions {
    /// Without z₂ among the `averages`, zₖ is sampled in its place.
    pub(super) fn assess(
        run: &Run,
        eps: f64,
        averages: &[(Average, &Solution)],
        zk: &Bridged,
        measured: &Measured,
    ) -> Result<Self, Error> {
        let (system, errors) = (&run.system, measured.distances);
        let z2 = averages.iter().find(|(own, _)| *own == Average::SecondOrder).map(|(_, z2)| *z2);
        let mut singularities = Singularities::new(system, system.units(&run.initial, eps));
        let samples = Sample::along(system, z2, zk, run.horizon.end(eps), eps)?;
        let is_g1_zero = samples.iter().flat_map(Sample::some_states).all(|state| {
            // The ripple may leave the domain of f, where g₁ has no say.
            system.g1(state).ok().is_none_or(|g1| g1.is_zero())
        });
        let grazing = [
            first_birth(system, eps, &samples),
            z2.and_then(|z2| first_standstill(system, eps, z2, &mut singularities)),
        ];
        let grazing = grazing.into_iter().flatten().reduce(f64::min);

        let first = |kind| {
            let mut events = z2?.events().iter();
            events.find(|event| event.kind == kind && !event.is_transversal).map(|event| event.time)
        };
        // A grazing jump can trap z₂ as well, and has its own warning.
        let trapped = z2.filter(|z2| z2.ending() == Ending::Stopped).map(Solution::end);
        let sliding = first(EventKind::Slide).or(trapped.filter(|_| grazing.is_none()));
        let lingering = (sliding.is_none() && system.has_average(Average::SecondOrder))
            .then(|| first_lingering(system, &samples, &mut singularities));
        let prefers_resolved = errors.resolved < errors.lifted;
        let error = quadrature_error(system, eps, averages)?;
        let warnings = [
            run.resonance(eps, &Vec::from_iter(samples.iter().map(|sample| &sample.state[..]))),
            measured.sticking,
            sliding.map(|time| Warning::Sliding { time, prefers_resolved }),
            first(EventKind::Cross).map(|time| Warning::Tangential { time, prefers_resolved }),
            lingering.flatten().map(|time| Warning::Lingering { time, prefers_resolved }),
            grazing.map(|time| Warning::Grazing { time, prefers_resolved }),
            (run.horizon.order() > 1 && !is_g1_zero).then_some(Warning::NonzeroG1),
            inaccuracy(measured),
            (error > errors.noise).then_some(Warning::Quadrature { error }),
            (system.evidence(Fact::Surfaces) == Evidence::Unknown).then_some(Warning::Unsearched),
        ];
        let mut warnings: Vec<Warning> = warnings.into_iter().flatten().collect();
        for warning in zk.warnings().iter().copied().chain(of_the_series(run, eps, zk)) {
            if warnings.iter().all(|known| known.kind() != warning.kind()) {
                warnings.push(warning);
            }
        }
        let is_transversal = z2.is_some_and(Solution::is_transversal) && trapped.is_none();
        Ok(Self { is_g1_zero, is_transversal, warnings })
    }
}

/// z₂ at one time, with its ripple at equally spaced phases.
struct Sample {
    time: f64,
    state: Vec<f64>,
    lifts: Vec<Vec<f64>>,
    index: usize,
}

impl Sample {
    fn along(
        system: &Periodic,
        z2: Option<&Solution>,
        zk: &Bridged,
        end: f64,
        eps: f64,
    ) -> Result<Vec<Self>, Error> {
        let mut cursor = z2.map(Cursor::new);
        let sample = |k: u32| {
            let time = end * f64::from(k) / f64::from(TIMES);
            let mut state = zk.at(time);
            cursor.iter_mut().for_each(|z2| z2.write(time, &mut state));
            Ok(Self { time, lifts: system.lifts(&state, PHASES, eps)?, state, index: k as usize })
        };
        (0..=TIMES).map(sample).collect()
    }

    /// Each state costs a quadrature, so these are z₂ and two of its lifts, other ones each time.
    fn some_states(&self) -> impl Iterator<Item = &Vec<f64>> {
        let stride = self.lifts.len().div_ceil(2);
        [&self.state].into_iter().chain(self.lifts.iter().skip(self.index % stride).step_by(stride))
    }
}

/// When the number of jumps in a period first differed from that at the start.
fn first_birth(system: &Periodic, eps: f64, samples: &[Sample]) -> Option<f64> {
    let mut first = None;
    let mut differs = |state: &Vec<f64>| {
        let pairs = system.with_terms(|terms| terms.jump_pairs(state));
        pairs.is_some_and(|pairs| *first.get_or_insert(pairs) != pairs)
    };
    let has_shifting_jumps = system.with_terms(|terms| terms.has_shifting_jumps());
    let found = samples.iter().filter(|_| has_shifting_jumps).find(|sample| {
        // Where z₂ stalls short of a new pair of jumps, a period of drift carries x there.
        let drifted = system.g1(&sample.state).ok().map(|g1| {
            let drift = g1.scaled(eps * system.period()).value;
            sample.state.iter().zip(drift).map(|(z, drift)| z + drift).collect()
        });
        drifted.iter().chain(sample.some_states()).any(&mut differs)
    });
    found.map(|sample| sample.time)
}

/// When the ripple of z₂ first covered the standstill of a jump. A passage takes only about a
/// period, but the solver must shorten its steps there, so it is sought at those.
fn first_standstill(
    system: &Periodic,
    eps: f64,
    z2: &Solution,
    singularities: &mut Singularities,
) -> Option<f64> {
    let has_shifting_jumps = system.with_terms(|terms| terms.has_shifting_jumps());
    z2.steps().filter(|_| has_shifting_jumps).find_map(|step| {
        let state: Vec<f64> = step.state_at(step.start()).collect();
        let radius = singularities.radius(&state, &system.lifts(&state, PHASES, eps).ok()?);
        singularities.has_standstill(&state, radius).then(|| step.start())
    })
}

/// When z₂ began to stay in the ripple of a fixed kink or an apex, if it stayed for long.
fn first_lingering(
    system: &Periodic,
    samples: &[Sample],
    singularities: &mut Singularities,
) -> Option<f64> {
    let (mut surfaces, intervals) = (system.own_surfaces(), SLOW_PASSAGE * f64::from(TIMES));
    let mut heights_at = |state: &[f64]| -> Vec<f64> {
        surfaces.visit(state);
        (0..surfaces.count()).map(|surface| surfaces.value(surface)).collect()
    };
    let lingers = |[before, now]: &&[Sample; 2]| {
        let (old, new) = (heights_at(&before.state), heights_at(&now.state));
        let lifted: Vec<Vec<f64>> = now.lifts.iter().map(|lift| heights_at(lift)).collect();
        let straddles = |surface: usize| {
            let heights = || lifted.iter().map(|heights| heights[surface]);
            let (low, high) =
                (heights().fold(new[surface], f64::min), heights().fold(new[surface], f64::max));
            low < 0.0 && 0.0 < high && high - low > intervals * (new[surface] - old[surface]).abs()
        };
        // An apex has no sides, so a passage is slow if z₂, at its pace, stays near it.
        let pace =
            now.state.iter().zip(&before.state).map(|(z, old)| z + 0.5 * intervals * (z - old));
        let radius = singularities.radius(&now.state, &now.lifts);
        (0..new.len()).any(straddles)
            || [&now.state, &pace.collect()]
                .iter()
                .all(|state| singularities.has_apex(state, radius))
    };
    let times: Vec<f64> =
        samples.array_windows().filter(lingers).map(|[_, now]| now.time).collect();
    (times.len() as f64 >= LINGERING * f64::from(TIMES)).then(|| times[0])
}

/// Whether the terms along the average of order K vanish where the horizon needs it, and fall.
fn of_the_series(run: &Run, eps: f64, zk: &Bridged) -> impl Iterator<Item = Warning> {
    let (order, end) = (run.order.max(run.horizon.order() - 1), run.horizon.end(eps));
    let times = (0..=TIMES).step_by(4).map(|k| end * f64::from(k) / f64::from(TIMES));
    // At each time where the series exists, the order and the size of each term that is not zero.
    let series: Vec<Vec<(usize, f64)>> = times
        .filter(|_| order > 2 || run.horizon.order() > 2)
        .filter_map(|time| {
            let terms = run.system.g(&zk.at(time), order).ok()?.into_iter().zip(weights(eps));
            let terms = (1..).zip(terms).filter(|(_, (g, _))| !g.is_zero());
            Some(terms.map(|(k, (g, weight))| (k, weight * largest(&g.value))).collect())
        })
        .collect();
    let orders = series.iter().flatten().map(|&(k, _)| k);
    let nonzero = orders.filter(|k| (2..run.horizon.order()).contains(k)).min();
    // Every other term may be small by a symmetry, so the last is held against the two before it.
    let grows = |terms: &&Vec<(usize, f64)>| match terms[..] {
        [.., (_, a), (_, b), (_, last)] => last > a.max(b),
        [(_, first), (_, last)] => last > first,
        _ => false,
    };
    let growing: Vec<_> = series.iter().filter(grows).collect();
    let smallest = growing.first().filter(|_| run.order > 2 && 2 * growing.len() > series.len());
    let smallest = smallest.and_then(|terms| terms.iter().min_by(|a, b| a.1.total_cmp(&b.1)));
    let nonzero = nonzero.map(|order| Warning::NonzeroTerm { order });
    nonzero.into_iter().chain(smallest.map(|&(smallest, _)| Warning::Diverging { smallest }))
}

fn inaccuracy(measured: &Measured) -> Option<Warning> {
    let share = |state: &PerState, average: usize| {
        let error = state.errors[average];
        if error > measured.distances.noise { error / state.range.width() } else { 0.0 }
    };
    let states = || measured.states.iter().enumerate();
    let (state, worst) = states().max_by(|a, b| share(a.1, 0).total_cmp(&share(b.1, 0)))?;
    (share(worst, 0) > INACCURATE).then(|| Warning::Inaccurate {
        state,
        error: worst.errors[0],
        range: worst.range.width(),
        is_resolved_close: states().all(|(_, state)| share(state, 1) <= INACCURATE),
    })
}

/// The most that any average has drifted through quadratures that missed their tolerance.
fn quadrature_error(
    system: &Periodic,
    eps: f64,
    solutions: &[(Average, &Solution)],
) -> Result<f64, Error> {
    let mut worst = 0.0_f64;
    for &(average, solution) in solutions.iter().filter(|(own, _)| system.has_average(*own)) {
        let averaged = system.averaged(average, eps)?;
        // A mean over a torus is dear, and is about as good at one step as at the next.
        let stride = if system.has_period() { 1 } else { 1 + solution.steps().len() / TORUS_STEPS };
        let drifts = solution.steps().step_by(stride).filter_map(|step| {
            let state: Vec<f64> = step.state_at(0.5 * (step.start() + step.end())).collect();
            let missed = averaged.estimate(&state).ok().filter(|rate| !rate.meets_tolerance)?;
            Some(missed.error * (step.end() - step.start()))
        });
        worst = worst.max(stride as f64 * drifts.sum::<f64>());
    }
    Ok(worst)
}
