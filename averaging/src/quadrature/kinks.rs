//! Splitting an interval of time at the zeros of the moving switches.
//!
//! Simple zeros of smooth functions are all found in one [`sweep`](super::sweep). That leaves the stretch about a
//! tangency to the scanner, which finds zeros one after another, and likewise all that follows a tie or a point
//! where a function is rough or undefined.

use super::accuracy::Fault;
use super::flips::{Flip, MAX_LOOKS, Search};
use super::locked::{Layout, Locked};
use super::nodal::NODES;
use super::probe::Probe;
use super::running::{Panel, Path, place};
use super::staged::Pace;
use super::sweep::{Doubt, Sweep, Workspace};
use super::ties::TieBreak;
use super::watch::{Watch, Watched};
use crate::lexi_diff::eval::{Simd, Switching};
use crate::lexi_diff::roots::{Outcome, SAMPLES, Scanner, Violation};
use crate::lexi_diff::{Model, Side, fsign};

/// The most subintervals that the scans of one stretch may examine.
const MAX_CELLS: u64 = 1_000_000;

/// How the states change during an integral.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum States {
    Constant,
    /// They follow a [`Path`], so every switch that depends on them moves.
    OnPath,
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
    /// For each switch, whether it is known to vanish for a stretch of time at some states.
    pub can_stay_zero: Vec<bool>,
    pub evaluations: u64,
    pub(super) max_looks: u64,
    model: Model,
    at_nodes: Locked<NODES>,
    workspace: Workspace,
    locked: Locked<SAMPLES>,
    scanner: Scanner,
    watched: Vec<Watched>,
}

impl Splitter {
    /// Also lays out the inputs.
    pub fn new(model: &Model, states: States, simd: Simd) -> (Self, Layout) {
        let (functions, blocks) = (model.pieces().switching(), model.blocks());
        let (time, count, on_path) =
            (blocks.time(), model.switches().len(), states == States::OnPath);
        let (moving, fixed): (Vec<usize>, _) = (0..count).partition(|&switch| {
            let switch = model.switches()[switch];
            switch.on_time || (switch.on_state && on_path)
        });
        let mut paces = vec![Pace::Uniform; functions.input_count()];
        paces[blocks.states()].fill(if on_path { Pace::Varying } else { Pace::Uniform });
        paces[time] = Pace::Time;
        moving.iter().for_each(|&switch| paces[blocks.side(switch)] = Pace::Varying);
        let layout = Layout { paces, time, first_on_path: 0 };
        let splitter = Self {
            start: vec![0.0; layout.paces.len()],
            flips: Vec::new(),
            switching: Switching::new(functions),
            workspace: Workspace::new(model.switches(), &moving, simd),
            moving,
            fixed,
            can_stay_zero: vec![false; count],
            evaluations: 0,
            max_looks: MAX_LOOKS,
            model: model.clone(),
            at_nodes: Locked::new(functions, &layout.with_late_sides(), simd),
            locked: Locked::new(functions, &layout, simd),
            scanner: Scanner::new(),
            watched: vec![Watched::Value; count],
        };
        (splitter, layout)
    }

    /// Sets the parameters and the fixed switches, and returns whether any of those is tied.
    pub fn fix(&mut self, parameters: &[f64], ties: Option<TieBreak>) -> bool {
        self.start[..parameters.len()].copy_from_slice(parameters);
        self.evaluations = 0;
        let mut is_tied = false;
        if !self.fixed.is_empty() {
            self.switching.settle(&mut self.start, self.fixed.iter().copied(), |gradient| {
                is_tied = true;
                ties.map_or(Side::On, |ties| Side::of(fsign(ties.slopes(gradient))))
            });
        }
        is_tied
    }

    /// Finds the flips over one period at a `point` of the model, and says whether that succeeded.
    pub fn split_period(&mut self, point: &[f64], period: f64) -> bool {
        self.fix(&point[..self.locked.time], None);
        self.split([0.0, period], None, None).is_ok()
    }

    /// Whether a fixed switching function is NaN, which its locked branch would hide.
    pub fn has_undefined_fixed(&self) -> bool {
        self.fixed.iter().any(|&switch| self.switching.value(switch).is_nan())
    }

    /// Finds the flips over `span`. With `ties`, a switch that stays at zero is decided as an
    /// LD-derivative would decide it.
    pub fn split(
        &mut self,
        [from, end]: [f64; 2],
        path: Option<&Path>,
        ties: Option<TieBreak>,
    ) -> Result<(), Fault> {
        self.flips.clear();
        if self.moving.is_empty() {
            return Ok(());
        }
        place(&mut self.start, self.locked.time, from, path);
        self.switching.settle(&mut self.start, self.moving.iter().copied(), |_| Side::Positive);

        self.at_nodes.load(&self.start);
        let mut search = Search::new([from, end], ties.is_some(), self.max_looks);
        let mut first = Some([from, end]);
        loop {
            let (locked, switching) = (&mut self.at_nodes, &mut self.switching);
            let sweep = Sweep {
                probe: Probe { locked, switching, path, resolution: search.resolution },
                switches: self.model.switches(),
                moving: &self.moving,
                is_derivative: ties.is_some(),
                search: &mut search,
                flips: &mut self.flips,
                evaluations: &mut self.evaluations,
                work: &mut self.workspace,
            };
            let Some(doubt) = sweep.go_on(first.take())? else { return Ok(()) };
            self.locked.load(&self.at_nodes.inputs);
            self.scan(doubt, path, ties, &mut search)?;
            self.at_nodes.load(&self.locked.inputs);
        }
    }

    fn scan(
        &mut self,
        Doubt { stretch: [start, until], horizon: end }: Doubt,
        path: Option<&Path>,
        ties: Option<TieBreak>,
        search: &mut Search,
    ) -> Result<(), Fault> {
        let mut from = start;
        self.watched.fill(Watched::Value);
        let (locked, switching) = (&mut self.locked, &mut self.switching);
        let mut watch = Watch {
            probe: Probe { locked, switching, path, resolution: search.resolution },
            moving: &self.moving,
            jumps: self.model.pieces().jumps(),
            can_stay_zero: &self.can_stay_zero,
            watched: &mut self.watched,
            ties,
            cell_width: 0.25 * (end - from),
            cells: 0,
            search,
            fault: None,
        };
        loop {
            let width = watch.cell_width;
            let outcome = self.scanner.scan_in_cells(&mut watch, from, end, width);
            watch.fault.map_or(Ok(()), Err)?;
            match outcome {
                Outcome::Clear => break,
                Outcome::Violation(Violation { time, .. })
                | Outcome::Paused(time)
                | Outcome::NonFinite(time)
                    if time > until =>
                {
                    break;
                }
                Outcome::Violation(Violation { guard, time, .. }) => {
                    // One that starts at a tangency, as cos t − 1 does, was never on its first side.
                    if from != start || time == start || !watch.stays_zero(guard, [start, time]) {
                        from = time;
                    }
                    watch.flip(guard, from, &mut self.flips)?;
                }
                Outcome::Paused(time) if watch.cells < MAX_CELLS => from = time,
                Outcome::Paused(time) => return Err(Fault::NotConverged(time)),
                Outcome::NonFinite(time) if watch.drop_unused(self.model.pieces()) => {
                    watch.cell_width = end - time
                }
                Outcome::NonFinite(time) => return Err(Fault::NonFinite(time)),
            }
        }
        self.evaluations += watch.cells * SAMPLES as u64;
        Ok(())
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

    /// Whether no state has set the time of any flip, so that other states will have the same pieces.
    pub fn recurs(&self) -> bool {
        self.flips.iter().all(|flip| !self.model.switches()[flip.switch].can_shift())
    }

    /// How far rounding may have moved the ends of `panel`. Values feel that only at a jump.
    pub fn time_error(&self, panel: Panel, is_derivative: bool) -> f64 {
        let (before, after) = self.flips.split_at(panel.flips);
        let at_start = before.iter().rev().take_while(|flip| flip.time == panel.span[0]);
        let at_end = after.iter().take_while(|flip| flip.time == panel.span[1]);
        let felt = at_start
            .chain(at_end)
            .filter(|flip| is_derivative || self.model.pieces().jumps()[flip.switch]);
        felt.map(|flip| flip.time_error).sum()
    }

    /// How many pairs of flips a switch had in the last split. One on the boundary of a period may
    /// go unseen.
    pub fn pairs_of(&self, switch: usize) -> usize {
        self.flips.iter().filter(|flip| flip.switch == switch).count().div_ceil(2)
    }

    /// As many for all the jumps together.
    pub fn jump_pairs(&self) -> usize {
        let jumping = self.moving.iter().filter(|&&switch| self.model.switches()[switch].may_jump);
        jumping.map(|&switch| self.pairs_of(switch)).sum()
    }

    /// Brings a program that has seen `*applied` flips up to `piece`.
    pub fn lock<const N: usize>(&self, locked: &mut Locked<N>, applied: &mut usize, piece: Panel) {
        for flip in &self.flips[std::mem::replace(applied, piece.flips)..piece.flips] {
            locked.set_side(flip.switch, flip.side.sign());
        }
    }
}
