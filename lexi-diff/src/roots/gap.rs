//! What happens between two samples of a function whose curvature is bounded, and where its zero is.

/// What a bound on the curvature proves of a function between two samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gap {
    /// It stays positive.
    Positive,
    /// It is not shown to stay positive, but it does not turn.
    Monotone,
    /// Neither, until the gap is divided.
    Undecided,
}

impl Gap {
    /// Judges a gap by the values at its ends, which are good to `margin`. The `bend` bounds the second
    /// derivative times the square of its width.
    #[inline(always)]
    pub fn between([a, b]: [f64; 2], bend: f64, margin: f64) -> Self {
        if a > bend / 8.0 + margin && b > bend / 8.0 + margin {
            Self::Positive
        } else if (a - b).abs() > bend / 2.0 + margin {
            Self::Monotone
        } else {
            Self::Undecided
        }
    }
}

/// Newton's method for a zero between two places in [−1, 1], with bisection whenever it would leave
/// them. The caller takes each step, so that it can interleave several searches.
///
/// ```
/// use lexi_diff::roots::Bracket;
///
/// let mut bracket = Bracket::new((0.0, -0.5), (1.0, 0.5), 2.0);
/// while !bracket.is_exact {
///     bracket.step([bracket.place.powi(2) - 0.5, 2.0 * bracket.place]);
/// }
/// assert!((bracket.place - 0.5_f64.sqrt()).abs() < 1e-15);
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Bracket {
    /// Where the function is wanted next, and in the end its zero.
    pub place: f64,
    /// Its slope at the last step.
    pub slope: f64,
    /// Whether the place is good to rounding.
    pub is_exact: bool,
    ends: [f64; 2],
    is_rising: bool,
    curvature: f64,
}

impl Bracket {
    /// Takes the two places, each with its value, and a bound on the second derivative between them.
    #[inline(always)]
    pub fn new((low, a): (f64, f64), (high, b): (f64, f64), curvature: f64) -> Self {
        let place = (low + (high - low) * a / (a - b)).max(low).min(high);
        Self { place, slope: 0.0, is_exact: false, ends: [low, high], is_rising: a < b, curvature }
    }

    /// Takes the value and the slope at the [`place`](Self::place), and moves that.
    #[inline(always)]
    pub fn step(&mut self, [value, slope]: [f64; 2]) {
        let [low, high] = &mut self.ends;
        *(if (value < 0.0) == self.is_rising { low } else { high }) = self.place;
        let ([low, high], step) = (self.ends, value / slope);
        let is_exact = step * step * self.curvature <= f64::EPSILON * slope.abs()
            || high - low <= f64::EPSILON;
        let next = self.place - step;
        let is_inside = is_exact || (low < next && next < high);
        self.place = if is_inside { next.max(low).min(high) } else { 0.5 * (low + high) };
        (self.slope, self.is_exact) = (slope, is_exact);
    }
}
