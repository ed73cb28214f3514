//! The models, each written once: on `f64` they are the peers' compiled code, and on `Var` ours.

use lexi_diff::Real;

/// A field with a kink that moves with t.
pub fn moving_kink<T: Real>(y: T, t: T) -> T {
    (y - t.sin()).abs() - y + y * t.cos()
}

/// A field with a kink that stands still.
pub fn fixed_kink<T: Real>(y: T, t: T) -> T {
    y.abs() * t.cos() + t.sin() + 1.0
}

/// A smooth field that is not a sum of products b(y) u(t).
pub fn smooth<T: Real>(y: T, t: T) -> T {
    (y * t.sin()).exp() * t.cos().powi(2)
}

/// A kink under two tones.
pub fn two_tones<T: Real>(y: T, [first, second]: [T; 2]) -> T {
    (y - first.sin() - second.sin() * 0.5).abs()
}

/// The gain c of [`diverging`].
pub const DIVERGING_GAIN: f64 = 0.3;

/// The paper's diverging example, whose kinks are fixed.
pub fn diverging<T: Real>([x1, x2]: [T; 2], t: T) -> [T; 2] {
    let j = (x1.abs() + x2.abs()) * DIVERGING_GAIN;
    [j * t.sin() + t.cos(), t.sin() - j * t.cos()]
}

/// The paper's first objective.
pub fn j1<T: Real>(x: T) -> T {
    (x + 1.0).abs() + (x - 2.0).abs() + (x - 5.0).abs()
}

/// The paper's second objective.
pub fn j2<T: Real>(x: T) -> T {
    (x - 2.0).powi(4).min((x - 2.0).abs()) * 5.0 + (x - 2.0).min(0.0) * 3.0 + x * 0.25
}

/// A mass on a moving belt, with dry friction.
pub fn belt<T: Real>([x, v]: [T; 2], t: T) -> [T; 2] {
    [v, (t * 0.7).cos() - x - v * 0.4 - (v - t.cos() - 0.7).sign() * 0.4]
}

/// `count` points spread over `[low, high]` by the golden ratio, so that none is special.
pub fn spread(count: u32, [low, high]: [f64; 2]) -> Vec<f64> {
    (1..=count)
        .map(|k| low + (high - low) * (f64::from(k) * 0.618_033_988_749_895).fract())
        .collect()
}
