//! How far the solution strays between two firings of one switch.
//!
//! On the way into a Zeno point these excursions shrink without end. Errors as large as the
//! tolerance would feed them once they are that small, and the solution would chatter for ever. So
//! the tolerance shrinks with them.

/// The errors of a step are kept below this fraction of the next excursion.
const FIDELITY: f64 = 1e-3;
/// One excursion tightens the tolerance by no more than this, for it may be a mere graze.
const MAX_TIGHTENING: f64 = 1e-4;
/// A switch has calmed down if it stays quiet for this many times its last excursion.
const CALM: f64 = 16.0;

/// The arrival at a surface, in the units of its switching function.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arrival {
    /// Toward the surface. It is not positive if only errors have brought the state there.
    pub speed: f64,
    pub tolerance: f64,
    pub rounding: f64,
}

#[derive(Debug, Clone, Copy)]
struct Firing {
    ordinal: usize,
    time: f64,
    /// Of the excursion that it ended.
    depth: f64,
}

/// A factor on the tolerance, which one switch asks for until some time.
#[derive(Debug, Clone, Copy)]
struct Tightening {
    switch: usize,
    factor: f64,
    until: f64,
}

pub(super) struct Excursions {
    firings: usize,
    last: Vec<Option<Firing>>,
    tightening: Option<Tightening>,
}

impl Excursions {
    pub fn new(switch_count: usize) -> Self {
        Self { firings: 0, last: vec![None; switch_count], tightening: None }
    }

    pub fn forget(&mut self) {
        self.last.fill(None);
        (self.firings, self.tightening) = (0, None);
    }

    /// Notes a firing, and says whether the excursion that it ends stayed within the tolerance.
    pub fn note_firing(&mut self, switch: usize, time: f64, arrival: Arrival) -> bool {
        self.firings += 1;
        let last = self.last[switch];
        let duration = last.map_or(0.0, |last| time - last.time);
        // The height of a parabola that ends with this slope.
        let depth = duration * arrival.speed.abs() / 4.0;
        self.last[switch] = Some(Firing { ordinal: self.firings, time, depth });
        let Some(last) = last else { return false };
        let next_depth = depth * (depth / last.depth).min(1.0);

        let current = self.tightening.filter(|tightening| time <= tightening.until);
        let factor = ((FIDELITY * next_depth).max(arrival.rounding) / arrival.tolerance)
            .max(MAX_TIGHTENING * self.tolerance_factor(time));
        let is_tighter = current
            .is_none_or(|tightening| tightening.switch == switch || factor < tightening.factor);
        if is_tighter && arrival.speed > 0.0 {
            // A single short excursion must not cut the time that is left to nothing.
            let remaining = current.map_or(0.0, |tightening| tightening.until - time);
            let until = time + (CALM * duration).max(remaining / 4.0);
            self.tightening = (factor < 1.0).then_some(Tightening { switch, factor, until });
        }
        depth <= arrival.tolerance
    }

    /// Returns to the caller's tolerance, and says whether that is a change.
    pub fn relax(&mut self) -> bool {
        self.tightening.take().is_some()
    }

    #[inline]
    pub fn tolerance_factor(&self, time: f64) -> f64 {
        self.tightening
            .filter(|tightening| time <= tightening.until)
            .map_or(1.0, |tightening| tightening.factor)
    }

    /// The switches that fired recently enough to be part of a cycle through all of them.
    pub fn recent(&self) -> Vec<bool> {
        let window = 4 * self.last.len();
        let is_recent = |firing: Firing| self.firings - firing.ordinal <= window;
        self.last.iter().map(|last| last.is_some_and(is_recent)).collect()
    }
}
