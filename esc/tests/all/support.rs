use esc::{Design, Dither, Law, Real, Var};

pub const LAWS: [Law; 5] = [Law::One, Law::Two, Law::Three, Law::Bounded, Law::SuttnerDashkovskiy];
pub const VANISHING: [Law; 2] = [Law::Three, Law::SuttnerDashkovskiy];
pub const DITHERS: [Dither; 3] = [Dither::Sine, Dither::Square, Dither::Triangle];

/// In one state.
pub fn classic(amplitude: f64) -> Design {
    Design::new(Law::Classic).amplitudes(&[amplitude])
}

/// Least at 2, where it is 6.
pub fn j1<T: Real>(x: T) -> T {
    (x + 1.0).abs() + (x - 2.0).abs() + (x - 5.0).abs()
}

pub fn j2(x: Var) -> Var {
    let offset = x - 2.0;
    5.0 * offset.powi(4).min(offset.abs()) + 3.0 * offset.min(0.0) + 0.25 * x
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    esc::lexi_diff::norm(a.iter().zip(b).map(|(a, b)| a - b))
}
