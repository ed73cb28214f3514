//! Branch-free `sin`, `cos`, `exp` and `ln` that the compiler can vectorise.
//!
//! Each reduces its argument to a short interval and sums a Taylor series there. Lanes outside the
//! range where the reduction is exact are redone by the standard library.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

/// Adding this rounds a number to a whole one, and leaves that in the low bits of the sum.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The 33 leading bits, whose product with a whole number below 2²⁰ is exact.
const fn head(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & !((1 << 20) - 1))
}

/// π/2 and ln 2 in parts that carry more digits than one `f64` holds.
const HALF_PI: [f64; 3] = [head(FRAC_PI_2), 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];
const LN_TWO: [f64; 2] = [head(LN_2), LN_2 - head(LN_2) + 2.319_046_813_846_299_6e-17];

/// 1/first!, sign/(first + stride)!, sign²/(first + 2·stride)!, …
const fn taylor<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let mut coefficients = [0.0; N];
    let (mut factorial, mut n, mut term, mut numerator) = (1.0, 1, 0, 1.0);
    while term < N {
        factorial *= n as f64;
        if n == first + term * stride {
            coefficients[term] = numerator / factorial;
            numerator *= sign;
            term += 1;
        }
        n += 1;
    }
    coefficients
}

/// Even and odd terms are summed apart, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    const { assert!(N.is_multiple_of(2)) };
    let square = x * x;
    let (mut even, mut odd) = (coefficients[N - 2], coefficients[N - 1]);
    for pair in (0..N / 2 - 1).rev() {
        even = even * square + coefficients[2 * pair];
        odd = odd * square + coefficients[2 * pair + 1];
    }
    even + x * odd
}

/// A function with a fast formula on part of the line. A trait, since closures may not be inlined.
trait Kernel {
    fn in_range(x: f64) -> bool;
    fn fast(x: f64) -> f64;
    fn exact(x: f64) -> f64;
}

#[inline(always)]
fn apply<K: Kernel, const N: usize>(x: &[f64; N], out: &mut [f64; N]) {
    let mut all_in_range = true;
    for lane in 0..N {
        out[lane] = K::fast(x[lane]);
        all_in_range &= K::in_range(x[lane]);
    }
    if !all_in_range {
        for (out, &x) in out.iter_mut().zip(x).filter(|&(_, &x)| !K::in_range(x)) {
            *out = K::exact(x);
        }
    }
}

/// An angle as a number of quarter turns, and the sine and cosine of the rest.
#[derive(Clone, Copy)]
struct Reduced {
    quarters: u64,
    sine: f64,
    cosine: f64,
}

impl Reduced {
    #[inline(always)]
    fn of(x: f64) -> Self {
        let rounded = x * FRAC_2_PI + ROUNDER;
        let turns = rounded - ROUNDER;
        let r = x - turns * HALF_PI[0] - turns * HALF_PI[1] - turns * HALF_PI[2];
        let square = r * r;
        let sine = r - r * square * polynomial(&const { taylor::<8>(3, 2, -1.0) }, square);
        let cosine = 1.0 - square * polynomial(&const { taylor::<8>(2, 2, -1.0) }, square);
        Self { quarters: rounded.to_bits(), sine, cosine }
    }

    /// The sine of the angle that is further on by this many quarter turns.
    #[inline(always)]
    fn sine(self, quarters: u64) -> f64 {
        let quadrant = self.quarters.wrapping_add(quarters);
        let magnitude = if quadrant & 1 == 0 { self.sine } else { self.cosine };
        f64::from_bits(magnitude.to_bits() ^ ((quadrant & 2) << 62))
    }
}

/// sin(x + QUARTERS · π/2).
struct Sine<const QUARTERS: u64>;

impl<const QUARTERS: u64> Kernel for Sine<QUARTERS> {
    #[inline(always)]
    fn in_range(x: f64) -> bool {
        x.abs() < 1e6
    }

    #[inline(always)]
    fn fast(x: f64) -> f64 {
        Reduced::of(x).sine(QUARTERS)
    }

    fn exact(x: f64) -> f64 {
        if QUARTERS == 0 { x.sin() } else { x.cos() }
    }
}

struct Exponential;

impl Kernel for Exponential {
    #[inline(always)]
    fn in_range(x: f64) -> bool {
        x.abs() < 708.0
    }

    #[inline(always)]
    fn fast(x: f64) -> f64 {
        let rounded = x * LOG2_E + ROUNDER;
        let twos = rounded - ROUNDER;
        let r = x - twos * LN_TWO[0] - twos * LN_TWO[1];
        let reduced = 1.0 + (r + r * r * polynomial(&const { taylor::<12>(2, 1, 1.0) }, r));
        reduced * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
    }

    fn exact(x: f64) -> f64 {
        x.exp()
    }
}

struct Logarithm;

impl Kernel for Logarithm {
    #[inline(always)]
    fn in_range(x: f64) -> bool {
        (f64::MIN_POSITIVE..=f64::MAX).contains(&x)
    }

    #[inline(always)]
    fn fast(x: f64) -> f64 {
        const ATANH: [f64; 10] = {
            let (mut coefficients, mut k) = ([0.0; 10], 0);
            while k < 10 {
                coefficients[k] = 2.0 / (2 * k + 3) as f64;
                k += 1;
            }
            coefficients
        };
        // x = 2^twos · (1 + f), with 1 + f between √½ and √2.
        let biased = x.to_bits().wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
        let twos = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + 1023.0);
        let f = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52)) - 1.0;
        // ln(1 + f) = 2 atanh s, and 2s = f − s·f.
        let s = f / (2.0 + f);
        let correction = s * (f - s * s * polynomial(&ATANH, s * s));
        twos * LN_TWO[0] + (f - (correction - twos * LN_TWO[1]))
    }

    fn exact(x: f64) -> f64 {
        x.ln()
    }
}

#[inline(always)]
pub(super) fn sin<const N: usize>(x: &[f64; N], out: &mut [f64; N]) {
    apply::<Sine<0>, N>(x, out);
}

#[inline(always)]
pub(super) fn cos<const N: usize>(x: &[f64; N], out: &mut [f64; N]) {
    apply::<Sine<1>, N>(x, out);
}

/// Both for the price of one, with the bits of [`sin`] and [`cos`].
#[inline(always)]
pub(super) fn sin_cos<const N: usize>(x: &[f64; N], sines: &mut [f64; N], cosines: &mut [f64; N]) {
    let mut all_in_range = true;
    for lane in 0..N {
        let angle = Reduced::of(x[lane]);
        (sines[lane], cosines[lane]) = (angle.sine(0), angle.sine(1));
        all_in_range &= Sine::<0>::in_range(x[lane]);
    }
    if !all_in_range {
        for lane in (0..N).filter(|&lane| !Sine::<0>::in_range(x[lane])) {
            (sines[lane], cosines[lane]) = (x[lane].sin(), x[lane].cos());
        }
    }
}

#[inline(always)]
pub(super) fn exp<const N: usize>(x: &[f64; N], out: &mut [f64; N]) {
    apply::<Exponential, N>(x, out);
}

#[inline(always)]
pub(super) fn ln<const N: usize>(x: &[f64; N], out: &mut [f64; N]) {
    apply::<Logarithm, N>(x, out);
}
