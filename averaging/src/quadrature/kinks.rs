//! Splitting an interval of time at the zeros of the moving switches.

use super::Fault;
use super::locked::{Layout, Locked};
use super::running::{Panel, Path};
use super::sides::{Switching, TieBreak};
use super::staged::Pace;
use crate::lexi_diff::eval::{Interval, Simd};
use crate::lexi_diff::{Pieces, Side, fsign};
use crate::nonsmooth_ode::scan::{Guards, Outcome, Reading, SAMPLES, Samples, Scanner};

/// The most scans, and so the most kinks, in one integral.
const MAX_SCANS: usize = 100_000;
/// The most subintervals that the scans of one integral may examine.
const MAX_CELLS: u64 = 1_000_000;

/// A moving switch changes sides.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flip {
    pub time: f64,
    pub switch: usize,
    pub side: Side,
}

#[derive(Debug, Clone)]
pub(crate) struct Splitter {
    /// The parameters, the time and the sides, at the start of the last split.
    pub start: Vec<f64>,
    pub flips: Vec<Flip>,
    pub switching: Switching,
    /// The switches whose functions do and do not change with time.
    pub moving: Vec<usize>,
    pub fixed: Vec<usize>,
    pub evaluations: u64,
    pieces: Pieces,
    locked: Locked<SAMPLES>,
    scanner: Scanner,
    standings: Vec<Standing>,
}

/// What a guard on a moving switch watches.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Standing {
    /// The switching function itself.
    Value,
    /// It is identically zero on this piece, so its derivative in this direction decides.
    Slope(usize),
    /// It is identically zero, nothing decides, and the side should become [`Side::On`].
    Flat,
    /// It is undefined, in a branch that is not taken.
    Dead,
}

impl Splitter {
    /// Also lays out the inputs. The first `on_path` parameters will follow a path.
    pub fn new(pieces: &Pieces, on_path: usize, simd: Simd) -> (Self, Layout) {
        let (functions, count) = (pieces.switching(), pieces.switch_count());
        let time = functions.input_count() - count - 1;
        let mut paces = vec![Pace::Uniform; time + 1 + count];
        paces[..on_path].fill(Pace::Varying);
        paces[time] = Pace::Time;
        // A switch also moves if it depends on the side of one that does.
        loop {
            let moves = functions.depends_on(|input| paces[input] != Pace::Uniform);
            let found =
                moves.into_iter().map(|moves| if moves { Pace::Varying } else { Pace::Uniform });
            if found.clone().eq(paces[time + 1..].iter().copied()) {
                break;
            }
            paces.splice(time + 1.., found);
        }
        let (moving, fixed) =
            (0..count).partition(|switch| paces[time + 1 + switch] == Pace::Varying);
        let layout = Layout { paces, time, first_on_path: 0 };
        let splitter = Self {
            start: vec![0.0; layout.paces.len()],
            flips: Vec::new(),
            switching: Switching::new(functions),
            moving,
            fixed,
            evaluations: 0,
            pieces: pieces.clone(),
            locked: Locked::new(functions, &layout, simd),
            scanner: Scanner::new(),
            standings: vec![Standing::Value; count],
        };
        (splitter, layout)
    }

    /// Sets the parameters and the fixed switches, and returns whether any of those is tied.
    pub fn fix(&mut self, parameters: &[f64], ties: Option<TieBreak>) -> bool {
        self.start[..parameters.len()].copy_from_slice(parameters);
        self.evaluations = 0;
        let mut is_tied = false;
        if !self.fixed.is_empty() {
            self.switching.settle(&mut self.start, &self.fixed, |gradient| {
                is_tied = true;
                ties.map_or(Side::On, |ties| {
                    Side::of(fsign(ties.slopes(&gradient[..parameters.len()])))
                })
            });
        }
        is_tied
    }

    /// Whether a fixed switching function is NaN, which its locked branch would hide.
    pub fn has_undefined_fixed(&self) -> bool {
        self.fixed.iter().any(|&switch| self.switching.evaluator.output(switch).is_nan())
    }

    /// Finds the flips over `span`. With `ties`, a switch that stays at zero is decided as an
    /// LD-derivative would decide it.
    pub fn split(
        &mut self,
        [mut from, end]: [f64; 2],
        mut path: Option<&mut Path>,
        ties: Option<TieBreak>,
    ) -> Result<(), Fault> {
        self.flips.clear();
        if self.moving.is_empty() {
            return Ok(());
        }
        place(&mut self.start, self.locked.time, from, path.as_deref_mut());
        self.switching.settle(&mut self.start, &self.moving, |_| Side::Positive);
        self.locked.load(&self.start);
        self.standings.fill(Standing::Value);

        let mut watch = Watch {
            locked: &mut self.locked,
            switching: &mut self.switching,
            moving: &self.moving,
            jumps: self.pieces.jumps(),
            standings: &mut self.standings,
            path,
            ties,
            resolution: 2.0 * f64::EPSILON * from.abs().max(end.abs()),
            cell_width: 0.25 * (end - from),
            cells: 0,
            tied_jump: None,
        };
        for _ in 0..MAX_SCANS {
            let width = watch.cell_width;
            let outcome = self.scanner.scan_in_cells(&mut watch, from, end, width);
            if let Some(time) = watch.tied_jump {
                return Err(Fault::NonFinite(time));
            }
            match outcome {
                Outcome::Clear => {
                    self.evaluations += watch.cells * SAMPLES as u64;
                    return Ok(());
                }
                Outcome::Violation(violation) => {
                    from = violation.time;
                    self.flips.push(watch.flip(violation.guard, from));
                }
                Outcome::Paused(time) if watch.cells < MAX_CELLS => from = time,
                Outcome::Paused(time) => return Err(Fault::NotConverged(time)),
                Outcome::NonFinite(time) if watch.retire_dead(&self.pieces) => {
                    watch.cell_width = end - time
                }
                Outcome::NonFinite(time) => return Err(Fault::NonFinite(time)),
            }
        }
        Err(Fault::NotConverged(from))
    }

    /// The smooth pieces of `span` after the last split.
    pub fn pieces(&self, [start, end]: [f64; 2]) -> impl Iterator<Item = Panel> {
        let boundary = |flip: Option<&Flip>, otherwise| flip.map_or(otherwise, |flip| flip.time);
        let piece = move |flips: usize| {
            let before = flips.checked_sub(1).map(|last| &self.flips[last]);
            Panel { span: [boundary(before, start), boundary(self.flips.get(flips), end)], flips }
        };
        (0..=self.flips.len()).map(piece).filter(|piece| piece.span[0] < piece.span[1])
    }

    /// Brings a program that has seen `*applied` flips up to `piece`.
    pub fn lock<const N: usize>(&self, locked: &mut Locked<N>, applied: &mut usize, piece: Panel) {
        for flip in &self.flips[std::mem::replace(applied, piece.flips)..piece.flips] {
            locked.set_side(flip.switch, flip.side.sign());
        }
    }
}

pub(super) fn place(inputs: &mut [f64], time_index: usize, time: f64, path: Option<&mut Path>) {
    inputs[time_index] = time;
    if let Some(path) = path {
        (0..path.dimension()).for_each(|i| inputs[i] = path.at(i, time));
    }
}

/// Guard 2j says that switching function j is not negative, and guard 2j + 1 that it is not
/// positive.
struct Watch<'a, 'p> {
    locked: &'a mut Locked<SAMPLES>,
    switching: &'a mut Switching,
    moving: &'a [usize],
    jumps: &'a [bool],
    standings: &'a mut [Standing],
    path: Option<&'a mut Path<'p>>,
    ties: Option<TieBreak<'a>>,
    resolution: f64,
    cell_width: f64,
    cells: u64,
    /// A time at which a derivative was needed on a jump.
    tied_jump: Option<f64>,
}

fn switch_and_sign(guard: usize) -> (usize, f64) {
    (guard / 2, if guard.is_multiple_of(2) { 1.0 } else { -1.0 })
}

impl Watch<'_, '_> {
    fn side(&self, switch: usize) -> Side {
        Side::of(self.locked.inputs[self.locked.time + 1 + switch])
    }

    fn flip(&mut self, guard: usize, time: f64) -> Flip {
        let (switch, sign) = switch_and_sign(guard);
        let side =
            if self.standings[switch] == Standing::Flat { Side::On } else { Side::of(-sign) };
        self.locked.set_side(switch, side.sign());
        self.standings.fill(Standing::Value);
        Flip { time, switch, side }
    }

    /// Stops watching the switches that do not matter on this piece, and says if there were any.
    fn retire_dead(&mut self, pieces: &Pieces) -> bool {
        let sides: Vec<Side> = (0..self.standings.len()).map(|switch| self.side(switch)).collect();
        let live = pieces.live(&sides).unwrap_or_default();
        let dead = self
            .standings
            .iter_mut()
            .zip(live)
            .filter(|(standing, live)| !live && **standing != Standing::Dead);
        dead.map(|(standing, _)| *standing = Standing::Dead).count() > 0
    }

    fn run_at(&mut self, time: f64) {
        let inputs = self.switching.evaluator.inputs_mut();
        inputs.copy_from_slice(&self.locked.inputs);
        place(inputs, self.locked.time, time, self.path.as_deref_mut());
        self.switching.evaluator.run();
    }

    fn slopes(&mut self, switch: usize, time: f64) -> Vec<f64> {
        self.run_at(time);
        let gradient = &self.switching.evaluator.gradient(switch)[..self.locked.time];
        self.ties.map(|ties| ties.slopes(gradient).collect()).unwrap_or_default()
    }

    /// What to watch instead of a switching function that is zero at all of `times`.
    #[cold]
    fn stand_in(&mut self, switch: usize, sign: f64, times: &Samples) -> Samples {
        let slopes = times.map(|time| self.slopes(switch, time));
        let deciding = (0..slopes[0].len()).find(|&k| slopes.iter().any(|slopes| slopes[k] != 0.0));
        match deciding {
            Some(_) if self.jumps[switch] => self.tied_jump = Some(times[0]),
            Some(direction) => {
                self.standings[switch] = Standing::Slope(direction);
                return slopes.map(|slopes| sign * slopes[direction]);
            }
            None if self.jumps[switch] && self.side(switch) != Side::On => {
                self.standings[switch] = Standing::Flat;
                return [-1.0; SAMPLES];
            }
            None => {}
        }
        [0.0; SAMPLES]
    }
}

impl Guards for Watch<'_, '_> {
    fn screen(&mut self, times: Interval, suspects: &mut Vec<usize>) -> bool {
        (self.cell_width, self.cells) = (times.width(), self.cells + 1);
        for &switch in
            self.moving.iter().filter(|&&switch| self.standings[switch] != Standing::Dead)
        {
            let side = self.side(switch);
            suspects.extend((side != Side::Negative).then_some(2 * switch));
            suspects.extend((side != Side::Positive).then_some(2 * switch + 1));
        }
        !self.locked.may_hide_pulse(times, self.path.as_deref_mut())
    }

    fn sample(&mut self, times: &Samples, suspects: &[usize], values: &mut [Samples]) {
        if let Some(path) = &mut self.path {
            (0..path.dimension())
                .for_each(|i| path.at_times(i, times, self.locked.staged.input_mut(i)));
        }
        self.locked.staged.run(times);
        for (&guard, samples) in suspects.iter().zip(values) {
            let (switch, sign) = switch_and_sign(guard);
            self.standings[switch] = Standing::Value;
            *samples = self.locked.staged.output(switch).map(|value| sign * value);
            if *samples == [0.0; SAMPLES] {
                *samples = self.stand_in(switch, sign, times);
            }
        }
    }

    fn read(&mut self, guard: usize, time: f64) -> Reading {
        let (switch, sign) = switch_and_sign(guard);
        match self.standings[switch] {
            Standing::Flat => Reading { value: -1.0, noise: 0.0 },
            Standing::Slope(direction) => {
                // The spread over the resolution of time stands in for an enclosure.
                let nearby = [-4.0, 0.0, 4.0].map(|steps| time + steps * self.resolution);
                let [before, value, after] =
                    nearby.map(|time| self.slopes(switch, time)[direction]);
                Reading { value: sign * value, noise: (after - before).abs() }
            }
            Standing::Value | Standing::Dead => {
                self.run_at(time);
                let bounds = self.locked.rounding(time, self.resolution, self.path.as_deref_mut());
                Reading::within(
                    sign * self.switching.evaluator.output(switch),
                    bounds.output(switch),
                )
            }
        }
    }
}
