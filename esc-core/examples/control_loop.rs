//! The control loop of a solar charger, as it runs on a microcontroller.
//!
//! `Tracker` is the firmware, and uses nothing of `std`: a timer calls its `tick` every millisecond. The
//! rest stands in for the hardware, with a 12-bit meter and a panel whose peak drifts as it warms up.

use esc_core::{Axis, Const, Controller, Design, Error};

const TICK: f32 = 1e-3;
const WATTS_PER_COUNT: f32 = 250.0 / 4096.0;

trait Board {
    /// The power in counts of the converter, unless the conversion failed.
    fn read_power(&mut self) -> Option<u16>;
    fn set_voltage(&mut self, volts: f32);
}

struct Tracker(Controller<f32, Const<1>>);

impl Tracker {
    fn new() -> Result<Self, Error> {
        // The voltage lags by 3 ms, which is 0.29 radians at the dither's frequency.
        let design = Design::classic(100.0).maximise().washout(10.0).lowpass(20.0);
        let voltage = Axis::new(25.0).amplitude(0.4).gain(0.5).phase(0.29).bounds(15.0, 40.0);
        Controller::new(design, [voltage]).map(Self)
    }

    fn tick(&mut self, board: &mut impl Board) {
        // Without a reading, or with one that is refused, the set-point just holds.
        if let Some(counts) = board.read_power()
            && let Ok(&[volts]) = self.0.step(f32::from(counts) * WATTS_PER_COUNT, TICK)
        {
            board.set_voltage(volts);
        }
    }
}

struct Bench {
    ticks: u32,
    voltage: f32,
}

impl Bench {
    fn power_at(&self, voltage: f32) -> f32 {
        let open_circuit = 38.0 - 0.1 * TICK * self.ticks as f32;
        voltage * 6.0 * (1.0 - ((voltage - open_circuit) / 2.0).exp()).max(0.0)
    }

    /// The power now, as a share of the most that the panel could give.
    fn share(&self) -> f32 {
        let powers = (150..400).map(|tenths| self.power_at(0.1 * tenths as f32));
        self.power_at(self.voltage) / powers.fold(0.0, f32::max)
    }
}

impl Board for Bench {
    fn read_power(&mut self) -> Option<u16> {
        self.ticks += 1;
        (!self.ticks.is_multiple_of(997))
            .then(|| (self.power_at(self.voltage) / WATTS_PER_COUNT) as u16)
    }

    fn set_voltage(&mut self, volts: f32) {
        self.voltage -= (-TICK / 3e-3).exp_m1() * (volts - self.voltage);
    }
}

/// The share of the best power after each of 20 seconds.
fn shares() -> Result<[f32; 20], Error> {
    let (mut tracker, mut bench) = (Tracker::new()?, Bench { ticks: 0, voltage: 25.0 });
    Ok(std::array::from_fn(|_| {
        (0..1000).for_each(|_| tracker.tick(&mut bench));
        bench.share()
    }))
}

fn main() -> Result<(), Error> {
    for (second, share) in (1..).zip(shares()?) {
        println!("{second:2} s: {:.2}% of the best power", 100.0 * share);
    }
    Ok(())
}

#[test]
fn it_stays_on_the_drifting_peak() {
    let shares = shares().unwrap();
    assert!(shares[0] < 0.95 && shares[5..].iter().all(|&share| share > 0.995), "{shares:?}");
}
