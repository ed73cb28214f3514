//! The values of an outer angle at which the kinks within it change, or a norm has its apex.
//!
//! The *signature* of an inner turn is the cyclic order of its flips, with the sides of the switches that have
//! none. It is sampled along the outer angle, and bisected where it changes. With three angles, the cyclic order
//! of those signatures is in turn that of the outermost.

use std::f64::consts::TAU;

use super::nested::{Nested, TURN};
use super::scramble;
use crate::Error;
use crate::nonsmooth_ode::Monitor;

/// The samples in a turn of the highest harmonic.
const SAMPLES: f64 = 16.0;
/// Flips that are closer than this may be one root, found twice, and have no order.
const SIMULTANEOUS: f64 = 1e-9;
/// Apexes that are closer than this share a cut.
const SAME_APEX: f64 = 1e-7;
/// The halvings in the search for two flips that meet and part again, as they do at a saddle.
const APPROACHES: u32 = 24;
/// A signature that changes more often than this is noise.
const MAX_CUTS: usize = 100_000;

#[derive(Debug, Clone, Copy)]
struct Sample {
    place: f64,
    signature: u64,
    /// The least distance between two flips, or [clearance](super::islands::Islands::clearances) at one.
    gap: f64,
}

fn within_turn(angle: f64) -> f64 {
    TURN[0] + (angle - TURN[0]).rem_euclid(TAU)
}

/// A hash of a sequence, whichever item it begins with.
fn cyclic(items: impl Iterator<Item = u64> + Clone) -> u64 {
    let pairs = items.clone().zip(items.cycle().skip(1));
    pairs.map(|(a, b)| scramble(scramble(a) ^ b)).fold(0, u64::wrapping_add)
}

impl Nested {
    /// The cuts of the input `angle` in rising order, each with the signature after it, and one signature. It is
    /// also sampled at the `further` places.
    pub(super) fn cuts(
        &mut self,
        angle: usize,
        further: &[f64],
    ) -> Result<(Vec<(f64, u64)>, u64), Error> {
        if self.islands.is_smooth() {
            return Ok((Vec::new(), 0));
        }
        let harmonics = &self.harmonics[angle - self.first..];
        let count = (SAMPLES * harmonics[0]).ceil();
        let [mut places, apexes] = self.islands.find(&self.point[..angle], harmonics);
        places.extend(further);
        places.extend((0..count as u32).map(|k| TURN[0] + TAU * f64::from(k) / count));
        let samples = places.into_iter().map(|place| self.sample(angle, place));
        let mut samples = samples.collect::<Result<Vec<_>, _>>()?;
        for is_closed in [false, true] {
            samples.iter_mut().for_each(|own| own.place = within_turn(own.place));
            samples.sort_by(|a, b| a.place.total_cmp(&b.place));
            let turned = |own: Sample, turns: f64| Sample { place: own.place + turns * TAU, ..own };
            if is_closed {
                samples.push(turned(samples[0], 1.0));
                break;
            }
            let around = [turned(samples[samples.len() - 1], -1.0), turned(samples[0], 1.0)];
            for &three in [&around[..1], &samples, &around[1..]].concat().array_windows() {
                samples.extend(self.closest_approach(angle, three)?);
            }
        }

        let resolution = self.resolution();
        let (mut pending, mut cuts) =
            (Vec::from_iter(samples.array_windows().rev().copied()), Vec::new());
        while let Some([low, high]) = pending.pop() {
            let middle = low.place.midpoint(high.place);
            if low.signature == high.signature {
                continue;
            } else if cuts.len() == MAX_CUTS {
                return Err(Error::NotConverged { time: middle });
            } else if high.place - low.place <= resolution {
                cuts.push((middle, high.signature));
            } else {
                let middle = self.sample(angle, middle)?;
                pending.extend([[middle, high], [low, middle]]);
            }
        }
        for place in apexes.into_iter().map(within_turn) {
            let next = cuts.partition_point(|&(own, _)| own < place);
            if cuts.iter().all(|(own, _)| (own - place).abs() > SAME_APEX) {
                cuts.insert(
                    next,
                    (place, cuts[..next].last().map_or(samples[0].signature, |own| own.1)),
                );
            }
        }
        Ok((cuts, samples[0].signature))
    }

    /// How closely a cut is located. A misplaced kink costs the square of its distance, and a jump the distance itself.
    pub(super) fn resolution(&self) -> f64 {
        let is_sharp = self.engine.model.switches().iter().any(|own| own.may_jump || own.has_root);
        let tolerance = self.accuracy.tolerance;
        if is_sharp {
            (0.01 * tolerance).max(2.0 * f64::EPSILON * TURN[1])
        } else {
            0.1 * tolerance.sqrt()
        }
    }

    /// Where two flips come close about the middle one of three samples, a place at which they have met.
    fn closest_approach(
        &mut self,
        angle: usize,
        mut three: [Sample; 3],
    ) -> Result<Option<Sample>, Error> {
        for _ in 0..APPROACHES {
            let [a, b, c] = three;
            let is_alike = a.signature == b.signature && b.signature == c.signature;
            if !(is_alike && b.gap <= a.gap.min(c.gap) && 1.5 * b.gap < a.gap.max(c.gap)) {
                break;
            }
            let before = self.sample(angle, a.place.midpoint(b.place))?;
            let after = self.sample(angle, b.place.midpoint(c.place))?;
            if let Some(other) =
                [before, after].into_iter().find(|own| own.signature != b.signature)
            {
                return Ok(Some(other));
            }
            let choices = [[a, before, b], [before, b, after], [b, after, c]].into_iter();
            three = choices.min_by(|x, y| x[1].gap.total_cmp(&y[1].gap)).unwrap_or(three);
        }
        Ok(None)
    }

    fn sample(&mut self, angle: usize, place: f64) -> Result<Sample, Error> {
        self.point[angle] = place;
        let mut sample = Sample { place, signature: 0, gap: f64::INFINITY };
        if angle + 1 < self.point.len() {
            Monitor::current().check()?;
            let (cuts, any) = self.cuts(angle + 1, &[])?;
            let signatures = Vec::from_iter(cuts.into_iter().map(|(_, signature)| signature));
            return Ok(Sample {
                signature: if signatures.is_empty() { any } else { cyclic(signatures.into_iter()) },
                ..sample
            });
        }
        let splitter = &mut self.engine.splitter;
        splitter.fix(&self.point, None);
        let is_split = splitter.split(TURN, None, None).is_ok();
        self.evaluations += splitter.evaluations;
        if !is_split {
            // If it matters, the quadrature will say why.
            return Monitor::current().check().map(|()| sample).map_err(Error::from);
        }
        sample.signature = self.signature();
        let flips = &self.engine.splitter.flips;
        let mut visit = |gap: f64| {
            sample.gap = sample.gap.min(if gap >= SIMULTANEOUS { gap } else { f64::INFINITY })
        };
        flips
            .iter()
            .zip(flips.iter().cycle().skip(1))
            .for_each(|(a, b)| visit((b.time - a.time).rem_euclid(TAU)));
        self.islands.clearances(&self.point, flips, visit);
        Ok(sample)
    }

    /// That of the last inner turn.
    pub(super) fn signature(&self) -> u64 {
        let (flips, sides) =
            (&self.engine.splitter.flips, &self.engine.splitter.start[self.point.len() + 1..]);
        let code = |switch: usize, sign: f64| scramble(4 * switch as u64 + (sign + 1.0) as u64);
        let groups = || flips.chunk_by(|a, b| b.time - a.time < SIMULTANEOUS);
        let events = groups()
            .map(|all| all.iter().fold(0, |sum, own| sum ^ code(own.switch, own.side.sign())));
        let still = sides
            .iter()
            .enumerate()
            .filter(|&(switch, _)| flips.iter().all(|own| own.switch != switch));
        still.fold(cyclic(events), |sum, (switch, &sign)| sum ^ code(switch, sign))
    }
}
