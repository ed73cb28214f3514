//! Tracks the maximum power of a partly shaded solar string, from noisy measurements alone.
//!
//! The inverter cannot draw more than its rated current, and the power peaks at the voltage where
//! that limit meets the string's falling curve. The optimum is thus a kink, and it moves when the
//! shade deepens.

use esc::{Controller, Design, Error, Law};

const SAMPLE_TIME: f64 = 1e-3;
const OMEGA: f64 = 400.0;
const RATED_CURRENT: f64 = 5.0;
/// The meter is off by up to this many watts, and drops this fraction of its readings.
const NOISE: f64 = 0.5;
const DROPOUT: f64 = 1e-3;

/// Two modules in series, one of them in the shade.
struct Plant {
    /// The short-circuit current of each module, in amperes.
    photocurrents: [f64; 2],
}

impl Plant {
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

    /// For the report only: the controller never sees it.
    fn best_power(&self) -> f64 {
        (0..5000).map(|k| self.power(0.01 * f64::from(k))).fold(0.0, f64::max)
    }
}

/// Runs four seconds under each shade, and returns the share of the best power won in the last.
fn track() -> Result<Vec<f64>, Error> {
    let design = Design::new(Law::Bounded).gains(&[25.0]).sensitivity(0.1);
    let mut controller = Controller::new(design, &[28.0], OMEGA)?.with_bounds(&[[25.0, 44.0]])?;
    let mut random = fastrand::Rng::with_seed(1);
    let mut shares = Vec::new();
    for shaded in [7.0, 5.3] {
        let plant = Plant { photocurrents: [8.0, shaded] };
        let mut harvest = 0.0;
        for sample in 0..4000 {
            let power = plant.power(controller.set_point()[0]);
            harvest += if sample >= 3000 { power / 1000.0 } else { 0.0 };
            let noise = NOISE * (2.0 * random.f64() - 1.0);
            let reading = if random.f64() < DROPOUT { f64::NAN } else { power + noise };
            // A refused reading leaves the controller as it was, so the set-point just holds.
            if let Err(error) = controller.step(-reading, SAMPLE_TIME) {
                eprintln!("skipped a reading: {error}");
            }
        }
        let (voltage, share) = (controller.set_point()[0], harvest / plant.best_power());
        println!(
            "{shaded} A in the shade: {voltage:.1} V, {:.1}% of the best power",
            100.0 * share
        );
        shares.push(share);
    }
    for warning in controller.warnings() {
        eprintln!("warning: {warning}");
    }
    Ok(shares)
}

fn main() -> Result<(), Error> {
    track().map(drop)
}

#[test]
fn nearly_all_of_the_best_power_is_won() {
    let shares = track().unwrap();
    assert!(shares.iter().all(|&share| share > 0.99), "{shares:?}");
}
