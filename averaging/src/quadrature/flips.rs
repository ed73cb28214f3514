//! The flips of the moving switches, and the limits of a search for them.

use super::accuracy::Fault;
use super::probe::Probe;
use super::progress::Progress;
use crate::lexi_diff::Side;

/// The most kinks in one integral. An oscillation may cross 10⁵ knots of a table four times.
const MAX_FLIPS: usize = 500_000;
/// The most times that a function is examined, which takes about two seconds.
pub(super) const MAX_LOOKS: u64 = 20_000_000;
/// Flips of one switch that are closer than this fraction of the span may be nearly tangent.
const CLOSE_PAIR: f64 = 1e-3;

/// A moving switch changes sides.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flip {
    pub time: f64,
    pub switch: usize,
    pub side: Side,
    /// How far rounding may have moved the time. It is measured only where it can matter: at a
    /// jump, and for a derivative at a kink that is nearly tangent.
    pub time_error: f64,
}

/// What the sweep and the scanner share as they take turns over a span.
pub(super) struct Search {
    /// The rounding of a time.
    pub resolution: f64,
    close: f64,
    max_looks: u64,
    progress: Progress,
}

impl Search {
    #[inline]
    pub fn new(span @ [from, end]: [f64; 2], is_derivative: bool, max_looks: u64) -> Self {
        Self {
            resolution: 2.0 * f64::EPSILON * from.abs().max(end.abs()),
            close: if is_derivative { CLOSE_PAIR * (end - from) } else { 0.0 },
            max_looks,
            progress: Progress::new("kinks", span),
        }
    }

    /// Counts some functions that were examined at this `time`.
    #[inline]
    pub fn count(&mut self, looks: usize, time: f64) -> Result<(), Fault> {
        self.progress.add(looks, time)?;
        if self.progress.work <= self.max_looks { Ok(()) } else { Err(Fault::TooManyKinks(time)) }
    }

    /// Appends a flip, and measures the error of its time if that can matter.
    #[inline]
    pub fn add<const N: usize>(
        &mut self,
        flips: &mut Vec<Flip>,
        mut flip: Flip,
        may_jump: bool,
        probe: &mut Probe<N>,
    ) -> Result<(), Fault> {
        if flips.len() == MAX_FLIPS {
            return Err(Fault::TooManyKinks(flip.time));
        }
        let mut recent = flips.iter_mut().rev().take_while(|own| flip.time - own.time < self.close);
        let twin = recent.find(|own| own.switch == flip.switch);
        if twin.is_some() || may_jump {
            flip.time_error = probe.time_error(flip.switch, flip.time);
            twin.into_iter()
                .for_each(|twin| twin.time_error = twin.time_error.max(flip.time_error));
        }
        flips.push(flip);
        self.count(1, flip.time)
    }
}
