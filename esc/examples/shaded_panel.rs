//! Tracks the maximum power of a partly shaded solar string, from noisy measurements alone.
//!
//! The inverter cannot draw more than its rated current, and the power peaks at the voltage where
//! that limit meets the string's falling curve. The optimum is thus a kink, and it drifts as the
//! shade deepens. The voltage lags behind its set-point.

use esc::{Controller, Design, Error, Law};

const SAMPLE_TIME: f64 = 1e-3;
const SECONDS: u32 = 20;
const RATED_CURRENT: f64 = 5.0;
/// The time constant of the voltage. At the dither's frequency it makes a lag of 17°.
const LAG: f64 = 3e-3;
const OMEGA: f64 = 100.0;
/// Of the dither, in volts.
const AMPLITUDE: f64 = 0.3;
/// The meter is off by up to this many watts, and drops this fraction of its readings.
const NOISE: f64 = 0.5;
const DROPOUT: f64 = 1e-3;

/// Two modules in series, one of them in the shade.
struct Plant {
    /// The short-circuit current of each module, in amperes.
    photocurrents: [f64; 2],
}

impl Plant {
    fn at(time: f64) -> Self {
        Self { photocurrents: [8.0, 7.0 - 1.7 * time / f64::from(SECONDS)] }
    }

    /// The voltage of the string at a current. A bypass diode carries what a module cannot.
    fn voltage(&self, current: f64) -> f64 {
        let module = |light: &f64| (1.2 * ((light - current).max(1e-12) / 1e-7).ln()).max(-0.5);
        self.photocurrents.iter().map(module).sum()
    }

    fn power(&self, voltage: f64) -> f64 {
        let (mut low, mut high) = (0.0, RATED_CURRENT);
        for _ in 0..40 {
            let current = f64::midpoint(low, high);
            *if self.voltage(current) > voltage { &mut low } else { &mut high } = current;
        }
        voltage * low
    }
}

/// How one second went. The controller never sees the optimum.
#[derive(Debug, Default)]
struct Second {
    /// Of the best power.
    share: f64,
    /// Of the estimate from the kink, in volts.
    offset: f64,
}

fn track() -> Result<Vec<Second>, Error> {
    // The washout removes the 200 W on which the dither's 2 W ride, and the low-pass the noise.
    let design = Design::new(Law::Classic).maximise().amplitudes(&[AMPLITUDE]).gains(&[0.3]);
    let mut controller = Controller::new(design.washout(10.0).lowpass(20.0), &[37.0], OMEGA)?
        .with_bounds(&[[25.0, 44.0]])?;
    let (mut random, mut voltage) = (fastrand::Rng::with_seed(1), 37.0);
    let mut seconds = Vec::new();
    for whole in 0..SECONDS {
        let mut second = Second::default();
        for sample in 0..(1.0 / SAMPLE_TIME) as u32 {
            let plant = Plant::at(f64::from(whole) + f64::from(sample) * SAMPLE_TIME);
            let (power, kink) = (plant.power(voltage), plant.voltage(RATED_CURRENT));
            second.share += SAMPLE_TIME * power / (RATED_CURRENT * kink);
            second.offset += SAMPLE_TIME * (controller.estimate()[0] - kink);

            let noise = NOISE * (2.0 * random.f64() - 1.0);
            let reading = if random.f64() < DROPOUT { f64::NAN } else { power + noise };
            // A refused reading leaves the controller as it was, so the set-point just holds.
            if let Err(error) = controller.step(reading, SAMPLE_TIME) {
                eprintln!("skipped a reading: {error}");
            }
            voltage -= (-SAMPLE_TIME / LAG).exp_m1() * (controller.set_point()[0] - voltage);
        }
        seconds.push(second);
    }
    for warning in controller.warnings() {
        eprintln!("warning: {warning}");
    }
    Ok(seconds)
}

fn main() -> Result<(), Error> {
    for (whole, Second { share, offset }) in track()?.into_iter().enumerate() {
        println!(
            "{whole:2} s: {:.2}% of the best power, {offset:+.2} V from the kink",
            100.0 * share
        );
    }
    Ok(())
}

#[test]
fn the_dither_stays_on_the_kink_and_wins_nearly_all_of_the_power() {
    // The way there is 4 V, at 1.5 V a second.
    for second in &track().unwrap()[4..] {
        assert!(second.share > 0.99 && second.offset.abs() < AMPLITUDE, "{second:?}");
    }
}
